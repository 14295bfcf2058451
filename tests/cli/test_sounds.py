from program import rtdrums
from sample_kits import write, write_sfz


def test_each_sound_is_listed_with_its_files_or_as_having_none(tmp_path):
    path = write_sfz(
        tmp_path,
        """<group> key=38 <region> sample=soft.wav hivel=50 <region> sample=room.wav lovel=51
        <group> key=38 lovel=51 seq_length=2 <region> sample=a.wav <region> sample=b.wav
        seq_position=2 <group> <region> key=56 sample=gone.wav""",
        *("soft.wav", "room.wav", "a.wav", "b.wav"),
    )
    code, out, err = rtdrums("sounds", path)
    assert code == 0 and err == f"rtdrums: {path} lacks its sample gone.wav.\n"
    assert out.splitlines()[1:6] == [
        "kick: none",
        "snare: note 38",
        "    1-50   soft.wav",
        "   51-127  room.wav + a.wav | room.wav + b.wav",
        "side stick: none, so the snare plays",
    ]


def test_a_large_kit_is_cut_short_unless_all_is_asked_for(tmp_path):
    names = [f"kick v{layer} rr{take}.wav" for layer in range(1, 8) for take in range(1, 6)]
    for name in names:
        write(tmp_path / name)
    short, whole = rtdrums("sounds", tmp_path).out, rtdrums("sounds", tmp_path, "--all").out
    assert "4 more layers" in short and "kick v7 rr4.wav and 1 more" in short
    assert all(name in whole for name in names)


def test_the_bundled_kit_has_every_drum_and_an_empty_folder_is_refused(tmp_path):
    out = rtdrums("sounds").out
    assert "tom_floor_soft.flac" in out and ": none\n" not in out
    code, _, err = rtdrums("sounds", tmp_path)
    assert code == 1 and "Found no drums" in err
