import pytest

from rtdrums import RtdrumsError
from rtdrums.formats.annotations import read_hits
from rtdrums.formats.note_maps import read_note_map
from rtdrums.hits import SOUND_NAMES, parse_sound, sound_named, sound_within, spoken_name

NAMES = {
    "kick": "KD, BD, bass_drum, Drum Bass, kickdrum",
    "snare": "sd, Snare Drum",
    "sidestick": "cross_stick, side stick, rim click, X-Stick, stick, rim",
    "hihat": "HH, hat, hats, Hi-Hat, high hat",
    "hihat_closed": "CHH, closed_hihat, hh closed, HiHatClosed",
    "hihat_open": "OHH, open_hihat, Open Hi-Hat, hat open, hihatopen",
    "hihat_pedal": "PHH, pedal_hihat, hh pedal, hi-hat foot",
    "tom": "TT, toms, tom-tom, rack tom",
    "tom_high": "hi tom, high_tom, TomHi, tom 1, HT",
    "tom_mid": "middle tom, mid_tom, tom2",
    "tom_floor": "floor_tom, low tom, floor, tom 3, FT",
    "ride": "RD, ride cymbal",
    "crash": "CR, crash_cymbal, china",
    "cymbal": "CY, cymbals",
    "other": "OT, cowbell",
}


@pytest.mark.parametrize("sound", SOUND_NAMES)
def test_a_name_means_the_same_alone_and_as_a_files_name(sound):
    for text in (sound, spoken_name(sound), *NAMES[sound].split(", ")):
        assert (text, sound_named(text), sound_within(text)) == (text, sound, sound)


@pytest.mark.parametrize("text", ["", "open", "kick snare", "kick 2", "my snare", "hi", "x" * 999])
def test_a_whole_name_has_one_drum_and_nothing_else(text):
    assert sound_named(text) is None


def test_the_rows_of_a_drum_tab_are_names_but_not_of_files():
    assert [sound_named(text) for text in ("B", "T3", "CC")] == ["kick", "tom_floor", "crash"]
    assert sound_within("b") is None


def test_own_sounds_come_first_and_a_mistake_gets_the_choices():
    assert parse_sound("Block, Wood", ["wood block"]) == "wood block"
    assert parse_sound("China", ["china"]) == "china"
    with pytest.raises(RtdrumsError, match=r"Unknown drum 'snaer'\. Did you mean 'snare'"):
        parse_sound("snaer")
    with pytest.raises(RtdrumsError, match="Choose from: kick, snare"):
        parse_sound("OHH", choices=("kick", "snare"))


@pytest.mark.parametrize(
    ("text", "sound"),
    [
        ("HH (open)", "hihat_open"),
        ("Hi-Hat [open] 2", "hihat_open"),
        ("Hi-Hat Closed (Open Road 14)", "hihat_closed"),
        ("Snare (side stick)", "sidestick"),
        ("Crash (Paiste Crash/Ride)", "crash"),
        ("Tambourine (on the hi-hat)", None),
        ("01 (kick)", "kick"),
        ("Tom (1)", "tom"),
        ("Tom 2 v1", "tom_mid"),
        ("Tom 1 v3", "tom_high"),
        ("tom2_1", "tom_mid"),
        ("tom_v3_rr1", "tom"),
        ("tom_high_3", "tom_high"),
        ("1 Tom", "tom_high"),
        ("snareoff", "snare"),
        ("Kick_OH", "kick"),
        ("808 OH", "hihat_open"),
        ("CR78 Clap", None),
    ],
)
def test_a_drum_is_found_among_other_words(text, sound):
    assert sound_within(text) == sound


def test_annotations_and_note_maps_take_every_name(tmp_path):
    (tmp_path / "a.txt").write_text("1 OHH\n2 hi tom 90\n3\thi tom\n4 tom 2\n5 CY")
    hits = read_hits(tmp_path / "a.txt")
    assert [hit.sound for hit in hits] == ["hihat_open", "tom_high", "tom_high", "tom", "crash"]
    assert [hit.velocity for hit in hits] == [100, 90, 100, 2, 100]
    (tmp_path / "map.toml").write_text('[notes]\nOHH = 1\n"hi tom" = 2\ncymbal = 3')
    notes = read_note_map(tmp_path / "map.toml").notes
    assert [notes[sound][0] for sound in ("hihat_open", "tom_high", "ride")] == [1, 2, 3]
