from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rtdrums import RtdrumsError
from rtdrums.formats.presets import read_preset
from rtdrums.formats.settings import MOST_SETTINGS_BYTES, read_settings

CLEAN = 'version = 1\ndecision = "live"\nsensitivity = 0.6 # more\nnotes = [36,35]\n'


@pytest.fixture
def saved(tmp_path):
    def save(content):
        path = tmp_path / "mine.toml"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return save


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.replace("\n", "\r\n").encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.replace("more", "größer").encode("cp1252"),
        CLEAN.replace("0.6", "0,6"),
        CLEAN.replace(" ", "\xa0"),
        CLEAN.replace('"live"', "\u201clive\u201d"),
    ],
    ids=["Notepad", "UTF-16", "code page", "decimal comma", "hard spaces", "curly quotes"],
)
def test_settings_read_alike_however_they_were_saved(saved, content):
    expected = {"decision": "live", "sensitivity": 0.6, "notes": [36, 35]}
    assert read_settings(saved(content), 1) == expected


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("version = 2", "newer version"),
        ('version = "1"', "Write version = 1"),
        ("version = 1\ndecision = live", "line 2.*'decision = live'"),
        ("sensitivty = 0.6", "Did you mean 'sensitivity'"),
        ("a = " + "[" * 5000, "not valid TOML"),
        ("sensitivity = " + "9" * 5000, "not valid TOML"),
        ("#" * (MOST_SETTINGS_BYTES + 1), "limit of 1 MB"),
    ],
    ids=["newer", "quoted version", "no quotes", "typing mistake", "deep", "long", "large"],
)
def test_a_mistake_is_named(saved, content, message):
    with pytest.raises(RtdrumsError, match=rf"mine\.toml.*{message}"):
        read_preset(saved(content))


def test_the_suffix_that_notepad_adds_is_pointed_out(tmp_path):
    (tmp_path / "mine.toml.txt").touch()
    with pytest.raises(RtdrumsError, match=r"saved as .*mine\.toml\.txt"):
        read_preset(tmp_path / "mine.toml")


KEYS = ["version", "decision", "sensitivity", "velocity_curve", "drum_sensitivity", "kick"]
VALUES = ["1", "0,5", "nan", "true", '"live"', "[]", "{}", "{kick = 2}", "2020-01-01", "", '"']
lines = st.builds("{} = {}".format, st.sampled_from(KEYS), st.sampled_from(VALUES))


@settings(max_examples=200)
@given(content=st.binary() | st.lists(lines, max_size=3).map("\n".join))
def test_any_content_gives_a_valid_preset_or_a_message(saved, content):
    with suppress(RtdrumsError):
        assert 0 <= read_preset(saved(content)).sensitivity <= 1


def test_a_key_deep_enough_to_fill_the_memory_is_refused(tmp_path):
    (tmp_path / "a.toml").write_text("# " + "." * 99 + "\nsensitivity = 0.7")
    assert read_preset(tmp_path / "a.toml").sensitivity == 0.7
    (tmp_path / "a.toml").write_text("a." * 5000 + "a = 1")
    with pytest.raises(RtdrumsError, match="too many dots"):
        read_preset(tmp_path / "a.toml")


def test_a_preset_takes_any_name_of_a_drum_and_a_curve_for_each(saved):
    text = 'decision = "Fastest"\n[drum_sensitivity]\nHH = 0.7\n[drum_velocity_curve]\ntoms = 2'
    preset = read_preset(saved(text))
    assert preset.decision == "fastest" and preset.drum_sensitivity == {"hihat": 0.7}
    assert (preset.velocity_curve_of("tom"), preset.velocity_curve_of("kick")) == (2, 1)
