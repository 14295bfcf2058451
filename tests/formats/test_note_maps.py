import pytest
from hypothesis import given
from hypothesis import strategies as st

from rtdrums import Drum, Hit, RtdrumsError
from rtdrums.formats.note_maps import MAPS_FOLDER, SOUNDS, read_note_map


def own_map(tmp_path, text, encoding="utf-8"):
    (tmp_path / "mine.toml").write_text(text, encoding)
    return read_note_map(tmp_path / "mine.toml")


@pytest.mark.parametrize("name", sorted(path.stem for path in MAPS_FOLDER.glob("*.toml")))
def test_every_sound_of_a_shipped_map_reads_back(name):
    note_map = read_note_map(name)
    for sound, (drum, variant) in SOUNDS.items():
        assert note_map.sound_of(note_map.note_of(Hit(0, drum, variant=variant))) == sound


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_map_changes_only_what_it_lists(tmp_path, encoding):
    note_map = own_map(tmp_path, "[notes]\nkick = 0\nhihat = 7\n[own]\nblock = 9", encoding)
    hits = [Hit(0, drum) for drum in (Drum.KICK, Drum.HIHAT_OPEN, Drum.SNARE)]
    hits += [Hit(0, Drum.OTHER, variant=name, own_note=76) for name in ("block", "bell")]
    assert [note_map.note_of(hit) for hit in hits] == [0, 7, 38, 9, 76]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[notes]\nsnare = 128", "snare is 128"),
        ("[notes]\nsnare = 'D1'", "snare is 'D1'"),
        ("[notes]\nsnair = 38", "Did you mean 'snare'"),
        ("snare = 38", r"\[notes\]"),
        ("version = 2", "newer"),
    ],
)
def test_a_mistake_names_the_file_and_the_entry(tmp_path, text, message):
    with pytest.raises(RtdrumsError, match=f"mine.toml.*{message}"):
        own_map(tmp_path, text)


@given(st.dictionaries(st.sampled_from(list(SOUNDS)), st.integers(-3, 130), min_size=1))
def test_any_map_is_obeyed_or_refused(tmp_path, notes):
    text = "[notes]\n" + "".join(f"{sound} = {note}\n" for sound, note in notes.items())
    if all(0 <= note <= 127 for note in notes.values()):
        read = own_map(tmp_path, text).notes
        assert {sound: read[sound][0] for sound in notes} == notes
    else:
        with pytest.raises(RtdrumsError):
            own_map(tmp_path, text)
