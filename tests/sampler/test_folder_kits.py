import pytest
from sample_kits import RATE_HZ, heard, lineup_of, played, stems, write

from rtdrums import RtdrumsError
from rtdrums.sampler.sample_kit import read_sample_kit


def folder_of(folder, names):
    for name in names.split(", "):
        write(folder / f"{name}.wav")
    return lineup_of(folder)


def test_a_folder_gives_layers_and_turns_and_loses_leading_silence(tmp_path):
    write(tmp_path / "Kick.WAV", 1000, silence=4800)
    for name in "snare_soft", "snare_hard_1", "snare_hard_2", "wood block":
        write(tmp_path / f"{name}.flac")
    write(tmp_path / "Hi-Hat" / "a.wav", level=0.5)
    write(tmp_path / "Hi-Hat" / "b.wav", level=0.1)
    lineup = lineup_of(tmp_path, {"wood block": 76})
    assert stems(lineup, "snare", 20) == ["snare_soft"]
    assert stems(lineup, "snare", 120) == ["snare_hard_1", "snare_hard_2"]
    assert stems(lineup, "hihat_closed", 20) + stems(lineup, "hihat_closed", 120) == ["b", "a"]
    assert stems(lineup, "wood block") == ["wood block"]
    kit = read_sample_kit(tmp_path, RATE_HZ)
    assert len(heard(kit, "kick")) == 1010
    assert kit.sounds["hihat_open"] == kit.sounds["hihat_closed"]
    assert "not used: wood block.flac" in kit.remarks[0] and "no sound for: ride" in kit.remarks[1]


def test_brackets_tom_numbers_and_layer_numbers_are_read_together(tmp_path):
    toms = [f"Tom {tom} v{layer}" for tom in (1, 2, 3, 4) for layer in (1, 2, 10)]
    lineup = folder_of(tmp_path, ", ".join([*toms, "HH (open)", "HH (closed)", "HH [pedal] (2)"]))
    for number, sound in enumerate(("tom_high", "tom_mid", "tom_floor"), 1):
        layers = [stems(lineup, sound, velocity) for velocity in (1, 64, 127)]
        assert layers == [[f"Tom {number} v{layer}"] for layer in (1, 2, 10)]
    hihats = [stems(lineup, f"hihat_{kind}") for kind in ("open", "closed", "pedal")]
    assert hihats == [["HH (open)"], ["HH (closed)"], ["HH [pedal] (2)"]]


@pytest.mark.parametrize(
    ("names", "sound", "turns"),
    [
        ("Crash 1 v1, Crash 1 v2, Crash 2 v1, Crash 2 v2", "crash", ["Crash 1 v2"]),
        ("crash choke, crash_1, crash_2, china", "crash", ["crash_1", "crash_2"]),
        ("kick_vl1_rr1, kick_vl2_rr1, kick_vl2_rr2", "kick", ["kick_vl2_rr1", "kick_vl2_rr2"]),
        ("crash-left_1, crash-left_2, crash-right_1", "crash", ["crash-left_1", "crash-left_2"]),
        ("snare-dry_01, snare_01, snare_02_rr1", "snare", ["snare_01", "snare_02_rr1"]),
        ("ride/aridebell_0, ride/bride_0", "ride", ["bride_0"]),
        ("kick, kick_hard", "kick", ["kick", "kick_hard"]),
        ("Snare (rimshot), Snare Rim, Snare_1", "snare", ["Snare_1"]),
        ("Samples/Snare/Soft/a, Samples/Snare/Hard/b", "snare", ["b"]),
        ("Snare and Toms/Tom 2, Snare and Toms/Snare", "tom_mid", ["Tom 2"]),
        ("Open Hats/Hat A, Closed Hats/Hat B", "hihat_open", ["Hat A"]),
        ("Tom 01, Tom 02, Tom 03", "tom_mid", ["Tom 02"]),
        ("Closed Hat/ht_1, Toms/HT", "hihat_closed", ["ht_1"]),
        ("Toms/HT, Toms/LT, Toms/MT", "tom_floor", ["LT"]),
        ("Tom 3, Tom 4", "tom_floor", ["Tom 3"]),
        ("Tom 1, Tom 2, Tom 3, Floor Tom", "tom_floor", ["Floor Tom"]),
        ("tom 10, tom 12, tom 16", "tom_mid", ["tom 12"]),
        ("8 Tom v1, 16 Tom v1, 12 Tom v1", "tom_floor", ["16 Tom v1"]),
    ],
)
def test_different_drums_do_not_take_turns(tmp_path, names, sound, turns):
    assert stems(folder_of(tmp_path, names), sound) == turns


def test_a_file_that_is_not_audio_costs_only_itself(tmp_path):
    (tmp_path / "snare_2.wav").write_text("broken")
    (tmp_path / "ride.wav").touch()
    lineup = folder_of(tmp_path, "kick, snare_1")
    assert played(lineup) == {"kick": "kick", "snare": "snare_1"}
    assert "snare_2.wav is not audio" in lineup.remarks()[0] and "2 faults" in lineup.remarks()[0]


def test_a_download_is_played_from_the_sfz_file_for_the_whole_kit(tmp_path):
    write(tmp_path / "Samples" / "a.wav")
    (tmp_path / "Programs").mkdir()
    for name, key in ("03-snare", 38), ("01-full", 36):
        (tmp_path / "Programs" / f"{name}.sfz").write_text(
            f"<region> key={key} sample=../Samples/a.wav"
        )
    lineup = lineup_of(tmp_path)
    assert list(lineup.sounds) == ["kick"] and "2 SFZ files" in lineup.remarks()[0]
    write(tmp_path / "ride.wav")
    assert list(lineup_of(tmp_path).sounds) == ["ride"]


@pytest.mark.parametrize(
    ("name", "message"),
    [("kit.zip", "Unpack it"), ("kit.sf2", "not a sample kit"), ("", "holds several kits")],
)
def test_what_is_no_kit_is_refused_with_the_remedy(tmp_path, name, message):
    for path in "kit.zip", "kit.sf2", "a/drumkit.xml", "b/drumkit.xml":
        (tmp_path / path).parent.mkdir(exist_ok=True)
        (tmp_path / path).touch()
    with pytest.raises(RtdrumsError, match=message):
        lineup_of(tmp_path / name)
