from pathlib import Path

import pytest

from rtdrums import RtdrumsError
from rtdrums.cli.batch_planning import plan


@pytest.fixture(autouse=True)
def recordings(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("a/one.wav", "a/Two.FLAC", "a/._one.wav", "a/notes.txt", "a/deep/one.wav"):
        Path(name).parent.mkdir(exist_ok=True)
        Path(name).touch()


def outputs(*inputs, output="out", file_format=None, recursive=False):
    jobs = plan([Path(name) for name in inputs], output, file_format, recursive).jobs
    return [job.output.as_posix() for job in jobs]


def test_a_folder_gives_its_own_visible_recordings_once():
    assert sorted(outputs("a", "a/one.wav")) == ["out/Two.mid", "out/one.mid"]


def test_subfolders_are_mirrored_when_asked_for():
    assert "out/deep/one.csv" in outputs("a", file_format="csv", recursive=True)


def test_recordings_with_one_stem_do_not_collide():
    names = outputs("x/t.wav", "y/t.wav", "x/T.flac", "x/t.wav.mp3", "x/v1.2.wav")
    assert names == [f"out/{n}.mid" for n in ("t.wav-2", "t.wav-3", "T.flac", "t.wav", "v1.2")]


def test_the_output_is_a_folder_if_it_exists_ends_in_a_slash_or_has_no_suffix():
    Path("v1.0").mkdir()
    for folder in ("v1.0", "v2.0/", "plain"):
        assert outputs("a/one.wav", output=folder) == [f"{folder.rstrip('/')}/one.mid"]
    assert outputs("a/one.wav", output="take.MIDI") == ["take.MIDI"]


@pytest.mark.parametrize(
    ("source", "output", "file_format", "message"),
    [
        ("a", "take.mid", None, "There are 2 recordings"),
        ("a/one.wav", "a/one.wav", "mid", "is an input"),
        ("a/one.wav", "a/Two.FLAC", "mid", "is a name for audio"),
        ("a/one.wav", "take.xls", None, "Unknown format"),
        ("a/one.wav", "take.csv", "mid", "not a name for --format mid"),
        ("a/one.wav", "a/notes.txt/", None, "is a file"),
        ("a/one.wav", None, "mid", "MIDI cannot be printed"),
    ],
)
def test_an_output_that_cannot_be_right_is_refused(source, output, file_format, message):
    with pytest.raises(RtdrumsError, match=message):
        outputs(source, output=output, file_format=file_format)
