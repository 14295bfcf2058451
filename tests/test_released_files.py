"""A version 1 file of each format, as the first release wrote or read it, still opens whole."""

import csv
import shutil

import numpy as np
import pytest
from surface import RELEASED

from rtdrums import Drum, Hit
from rtdrums.formats.annotations import read_hits
from rtdrums.formats.note_maps import read_note_map
from rtdrums.formats.presets import read_preset
from rtdrums.hits import FAMILIES
from rtdrums.kits.kit_file import read_kit
from rtdrums.practice.history import History


def test_a_kit():
    sounds = read_kit(RELEASED / "drums.kit").sounds
    assert [(s.name, s.note) for s in sounds] == [
        ("tom_floor", None),
        ("ignore", None),
        ("cajón", 60),
    ]
    ramp = np.linspace(1, 0, 1024)
    for place, sound in enumerate(sounds):
        np.testing.assert_allclose(sound.strokes, [ramp / 2, ramp / (4 + place)], atol=1e-6)


def test_a_preset():
    preset = read_preset(RELEASED / "preset.toml")
    assert (preset.decision, preset.sensitivity, preset.velocity_curve) == ("fastest", 0.6, 1.5)
    sensitivities = [preset.sensitivity_of(family) for family in FAMILIES]
    assert sensitivities == pytest.approx([0.2, 0.3, 0.4, 0.8, 0.9])


def test_a_note_map():
    note_map = read_note_map(RELEASED / "map.toml")
    hits = [Hit(0, drum) for drum in (Drum.KICK, Drum.SNARE, Drum.RIDE)]
    hits += [Hit(0, Drum.TOM, variant="floor"), Hit(0, Drum.OTHER, variant="cowbell", own_note=56)]
    assert [note_map.note_of(hit) for hit in hits] == [35, 40, 51, 47, 60]
    assert note_map.sound_of(38) == "snare"


@pytest.mark.parametrize("suffix", ["csv", "jsonl", "txt", "mid"])
def test_the_notes_of_a_take(suffix):
    with (RELEASED / "hits.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    hits = read_hits(RELEASED / f"hits.{suffix}")
    assert sorted((hit.drum, hit.velocity) for hit in hits) == sorted(
        (row["drum"], int(row["velocity"])) for row in rows
    )
    seconds = [float(row["seconds"]) for row in rows]
    assert [hit.seconds for hit in hits] == pytest.approx(seconds, abs=1e-3)


@pytest.fixture
def history(tmp_path):
    """A copy, since opening it may migrate it."""
    shutil.copy(RELEASED / "history.sqlite", tmp_path)
    return History(tmp_path / "history.sqlite")


def test_a_history_lists_its_runs_and_latencies(history):
    listed = [(run["id"], run["title"], run["duration_s"]) for run in history.listing()]
    assert listed == [(2, "cajón.wav", 3), (1, "doubles", 6)]
    assert history.listing()[1]["timing"]["snare"][0] == 6
    assert history.round_trip_ms("USB Audio") == 12.5


def test_a_run_to_the_click_keeps_its_click_and_exercise(history):
    run = history.read(1)
    click = {"bpm": 120, "beats_per_bar": 2, "subdivision": 2, "swing": 0.5, "count_in_bars": 1}
    click |= {"sounding_bars": 3, "silent_bars": 1, "ramp_to_bpm": 140, "ramp_bars": 8}
    assert {name: getattr(run.click, name) for name in click} == click
    assert (run.started_at, run.tempo_changes, len(run.hits)) == (1.7e9, [(8, 110)], 9)
    exercise = run.exercise
    assert (exercise.beats, exercise.beats_per_bar, exercise.bpm) == (2, 2, 120)
    notes = [(note.beat, note.drum, note.hand) for note in exercise.notes]
    assert notes == [(0, "snare", "R"), (0.5, "snare", "R"), (1, "kick", "")]


def test_a_judged_take_keeps_its_hits(history):
    run = history.read(2)
    assert (run.click, run.exercise, run.given_bpm) == (None, None, 100)
    assert run.hits == [
        Hit(0.5, Drum.TOM, 64, 0.5, "floor"),
        Hit(1.1, Drum.OTHER, 127, 1.0, "cowbell", 56),
    ]
