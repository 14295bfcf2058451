import json
import shutil
import subprocess
import sys
from unittest.mock import Mock

import drumming
import mido
import pytest
from program import rtdrums
from recordings import TAKE, write_container

from rtdrums import transcribe
from rtdrums.cli.batch_planning import Job
from rtdrums.cli.batch_running import Batch
from rtdrums.engines.listening import Listening
from rtdrums.evaluation.scores import score
from rtdrums.formats.annotations import read_hits
from rtdrums.formats.midi import MidiStyle
from rtdrums.kits.selection import Selection
from rtdrums.rhythm.quantising import Quantising


@pytest.mark.parametrize("suffix", ["mid", "csv", "jsonl", "txt"])
def test_every_format_holds_the_same_hits(take_file, tmp_path, suffix):
    output = tmp_path / "new" / f"take.{suffix}"
    code, out, _ = rtdrums("transcribe", take_file, "-o", output)
    hits = transcribe(take_file)
    assert (code, out) == (0, f"{output}: {len(hits)} hits\n")
    assert score(hits, read_hits(output), tolerance_s=0.0005).f5 == 1


def test_without_an_output_the_hits_are_printed(take_file):
    lines = rtdrums("transcribe", take_file, "--format", "jsonl").out.splitlines()
    assert [json.loads(line)["sound"] for line in lines] == [h.sound for h in transcribe(take_file)]


def test_bad_files_are_named_and_the_batch_goes_on(take_file, tmp_path):
    for name in ("a.wav", "z [red].WAV"):
        shutil.copy(take_file, tmp_path / name)
    (tmp_path / "empty.wav").touch()
    (tmp_path / "cut.wav").write_bytes(take_file.read_bytes()[:30])
    out = tmp_path / "out"
    code, _, err = rtdrums("transcribe", tmp_path, tmp_path / "gone.wav", "-o", out)
    assert code == 1
    assert all(f"{name}.wav" in err for name in ("empty", "cut", "gone"))
    assert sorted(path.name for path in out.iterdir()) == ["a.mid", "z [red].mid"]
    assert (out / "a.mid").read_bytes() == (out / "z [red].mid").read_bytes()


def test_a_folder_run_reads_any_suffix_and_names_what_it_skips(tmp_path, caplog):
    for name, kind in ("memo.xyz", "mov"), ("camera", "mpegts"):
        write_container(tmp_path / name, TAKE, kind=kind)
    (tmp_path / "notes.txt").write_text("Sounds good.")
    (tmp_path / "older").mkdir()
    assert rtdrums("transcribe", tmp_path, "-o", tmp_path / "out").code == 0
    assert sorted(path.name for path in tmp_path.glob("out/*")) == ["camera.mid", "memo.mid"]
    assert [line.rpartition(": ")[2] for line in caplog.messages] == ["notes.txt.", "older."]


def test_the_track_with_the_drums_is_found_or_chosen(tmp_path, caplog):
    video = write_container(tmp_path / "two.mkv", 0 * TAKE, TAKE)
    found = rtdrums("transcribe", video).out
    assert found and "Listening to track 2" in caplog.text
    assert rtdrums("transcribe", video, "--track", 2).out == found
    assert not rtdrums("transcribe", video, "--track", 1).out
    assert caplog.messages[-1].endswith("track 1 has only silence. Try --track 2.")


def test_only_that_leaves_nothing_says_so(take_file, caplog):
    assert rtdrums("transcribe", take_file, "--only", "other")[:2] == (0, "")
    assert "no hits of the drums in --only" in caplog.text


def test_a_plot_and_a_drum_part_are_written(take_file, tmp_path):
    part, plot = tmp_path / "take.musicxml", tmp_path / "take.svg"
    code, out, _ = rtdrums("transcribe", take_file, "-o", part, "--meter", "2/4", "--plot", plot)
    assert code == 0 and "2/4 at 100 bpm" in out
    assert "<beats>2</beats>" in part.read_text()
    assert f"take.wav: {out.split()[1]} hits" in plot.read_text()


def test_a_file_that_runs_out_of_memory_gets_one_line(take_file, monkeypatch):
    monkeypatch.setattr("rtdrums.cli.batch_running.Stream", Mock(side_effect=MemoryError))
    code, _, err = rtdrums("transcribe", take_file)
    assert code == 1 and "take.wav needs more memory" in err


def test_a_folder_without_audio_is_an_error(tmp_path):
    code, _, err = rtdrums("transcribe", tmp_path, "-o", tmp_path / "out")
    assert code == 1 and "holds no audio files" in err


def test_map_channel_and_only_shape_the_notes(take_file, tmp_path):
    (tmp_path / "map.toml").write_text("[notes]\nkick = 12\n")
    options = ["--map", tmp_path / "map.toml", "--midi-channel", 3, "--only", "Kick"]
    rtdrums("transcribe", take_file, "-o", tmp_path, *options)
    notes = {(m.channel, m.note) for m in mido.MidiFile(tmp_path / "take.mid") if not m.is_meta}
    assert notes == {(2, 12)}


def test_a_found_tempo_and_a_grid_reach_the_file(take_file, tmp_path):
    rtdrums("transcribe", take_file, "-o", tmp_path, "--tempo", "auto", "--quantize", "1/8")
    midi, tick, starts = mido.MidiFile(tmp_path / "take.mid"), 0, set()
    for message in midi.tracks[0]:
        tick += message.time
        starts |= {tick % (midi.ticks_per_beat // 2)} if message.type == "note_on" else set()
    tempo = next(message.tempo for message in midi if message.type == "set_tempo")
    assert starts == {0} and mido.tempo2bpm(tempo) == pytest.approx(drumming.BPM, abs=0.5)
    assert score(drumming.groove(), read_hits(tmp_path / "take.mid"), 0.015).f3 > 0.8


@pytest.mark.parametrize(
    ("options", "remedy"),
    [
        (["--preset", "acurate"], "Did you mean 'accurate'"),
        (["--only", "kikc"], "Did you mean 'kick'"),
        (["--format", "xls"], "mid, csv, jsonl, txt"),
        (["--format", "csv", "--quantize", "1/8"], "shape MIDI files"),
        (["--midi-channel", "17"], "16"),
        (["--channel", "2"], "no channel 2"),
        (["--track", "2"], "no sound track 2. Choose from: 1"),
        (["--plot", "take.mid"], "End it in .png"),
    ],
)
def test_a_bad_option_gets_its_remedy_and_writes_nothing(take_file, tmp_path, options, remedy):
    code, out, err = rtdrums("transcribe", take_file, "-o", tmp_path / "out", *options)
    assert code and not out and remedy in err
    assert not list(tmp_path.iterdir())


def test_an_interrupted_batch_leaves_only_whole_files(take_file, tmp_path):
    batch = Batch(Listening(), "mid", MidiStyle(), Quantising(120), Selection())
    results = batch.run([Job(take_file, tmp_path / f"{n}.mid") for n in range(500)], float)
    next(results)
    results.close()
    assert len({path.read_bytes() for path in tmp_path.iterdir()}) == 1
    assert not (tmp_path / "499.mid").exists()


def test_help_loads_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "rtdrums", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "transcribe" in done.stdout and "typer" in loaded
    assert not loaded & {"numpy", "numba", "rich", "mido", "sounddevice", "starlette"}
