import json
import shutil

import drumming
import pytest
from program import rtdrums

from rtdrums import transcribe
from rtdrums.engines.listening import Listening
from rtdrums.evaluation import trials
from rtdrums.formats.hit_files import write_hits


@pytest.fixture
def folder(take_file, tmp_path):
    """One recording, annotated with what the engine hears in it."""
    shutil.copy(take_file, tmp_path / "take.wav")
    write_hits(tmp_path / "take.txt", transcribe(take_file))
    return tmp_path


def test_the_report_has_each_drum_the_confusions_and_the_headline(folder):
    code, out, _ = rtdrums("evaluate", folder, "--each")
    assert code == 0
    assert all(text in out for text in ("take.wav", "precision", "heard as"))
    assert "Kit F 1.000  F3 1.000  F5 1.000" in out


def test_json_pools_the_recordings_and_counts_false_notes(folder):
    shutil.copy(folder / "take.wav", folder / "talk.wav")
    (folder / "TALK.TXT").touch()
    (figures,) = json.loads(rtdrums("evaluate", folder, "--json").out)["engines"]
    notes, seconds = len(transcribe(folder / "take.wav")), figures["audio_seconds"] / 2
    assert [figures["kit_f"], figures["f5"]] == pytest.approx([2 / 3, 2 / 3])
    assert figures["recordings"]["talk.wav"]["kit_f"] is None
    assert (figures["drums"]["kick"]["precision"], figures["drums"]["kick"]["recall"]) == (0.5, 1)
    assert figures["false_notes_a_minute"] == pytest.approx(60 * notes / seconds)
    assert figures["recordings"]["take.wav"]["f3"] == 1 and figures["cpu_percent"] > 0


def test_bad_files_are_named_and_the_rest_is_scored(folder):
    for name in ("bare", "typo"):
        shutil.copy(folder / "take.wav", folder / f"{name}.wav")
    (folder / "typo.txt").write_text("1 trumpet")
    for name in ("empty.wav", "empty.txt"):
        (folder / name).touch()
    code, out, err = rtdrums("evaluate", folder)
    assert code == 1 and "F3 1.000" in out
    assert all(name in err for name in ("bare.wav", "typo.txt, line 1", "empty.wav"))


def test_a_folder_with_nothing_to_score_is_an_error(tmp_path):
    assert "no annotated recordings" in rtdrums("evaluate", tmp_path).err
    for name in ("empty.wav", "empty.txt"):
        (tmp_path / name).touch()
    code, out, err = rtdrums("evaluate", tmp_path)
    assert (code, out) == (1, "") and "could be scored" in err


def test_a_plot_is_drawn_whatever_the_name(tmp_path):
    drumming.write_take(tmp_path / "太鼓 $^^$.wav", drumming.groove(1))
    assert rtdrums("evaluate", tmp_path, "--plot", tmp_path / "plots").code == 0
    (plot,) = (tmp_path / "plots").iterdir()
    assert plot.read_bytes().startswith(b"\x89PNG")


def test_all_engines_get_a_row_and_a_broken_one_is_named(folder, monkeypatch):
    monkeypatch.setattr(trials, "METHOD_NAMES", ("broken", "fnmf"))
    code, out, err = rtdrums("evaluate", folder, "--engine", "all")
    headings, knn, fnmf = (line.split() for line in out.splitlines())
    assert headings == ["engine", "Kit", "F", "F3", "F5", "latency", "CPU"]
    assert knn[:2] == ["knn", "1.000"] and fnmf[0] == "fnmf" and fnmf[4:6] == ["whole", "file"]
    assert code == 1 and "broken is left out" in err


def test_a_kit_goes_only_to_engines_that_take_one():
    engines = trials.engines_asked_for(Listening(engine="all", kit="mine.kit"))
    kits = {listening.engine: listening.kit for listening in engines}
    assert (kits["knn"], kits["nmf"], kits["rnn"]) == ("mine.kit", "mine.kit", None)
