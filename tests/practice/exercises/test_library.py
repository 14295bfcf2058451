import json
from dataclasses import asdict

import mido
import pytest
from reading_music import notes_in, valid_score

from rtdrums.errors import RtdrumsError
from rtdrums.formats.notation.musicxml import musicxml_of
from rtdrums.hits import Drum
from rtdrums.practice.click import Click
from rtdrums.practice.exercises import (
    BUILT_IN,
    Exercise,
    Note,
    find_exercise,
    library,
    own_exercises,
    stored_exercise,
)
from rtdrums.practice.exercises.playback import played_strokes
from rtdrums.practice.exercises.staff import engraved_exercise, part_of_exercise

#: The tempo and the number of notes that each had in the first release.
RELEASED = {
    "rock": (90, 13),
    "disco": (115, 10),
    "funk": (80, 23),
    "shuffle": (90, 12),
    "jazz": (120, 8),
    "waltz": (110, 6),
    "singles": (80, 16),
    "doubles": (80, 16),
    "paradiddle": (70, 16),
    "triplets": (90, 12),
    "five-stroke-roll": (80, 10),
}


@pytest.fixture
def own_folder(tmp_path, monkeypatch):
    monkeypatch.setattr(library, "own_folder", lambda: tmp_path)
    return tmp_path


def test_the_released_names_give_the_same_exercises():
    found = {name: find_exercise(name.upper()) for name in RELEASED}
    assert {name: (each.bpm, len(each.notes)) for name, each in found.items()} == RELEASED


@pytest.mark.parametrize("kind", ["rudiment", "groove"])
def test_twenty_of_a_kind_differ_and_run_through_every_grade(kind):
    exercises = [exercise for exercise in BUILT_IN.values() if exercise.kind == kind]
    assert len({exercise.notes for exercise in exercises}) == len(exercises) >= 20
    grades = [exercise.grade for exercise in exercises]
    assert grades == sorted(grades) and set(grades) == {1, 2, 3, 4, 5}
    assert all(exercise.title and exercise.tip for exercise in exercises)
    assert kind == "groove" or all(note.hand for each in exercises for note in each.notes)


def test_each_built_in_exercise_is_written_and_stored_note_for_note():
    for exercise in BUILT_IN.values():
        read = notes_in(valid_score(musicxml_of(part_of_exercise(exercise))))
        beats = [float(note.quarters) / exercise.beat_quarters for note in read]
        assert beats == pytest.approx([note.beat for note in exercise.notes]), exercise.name
        assert stored_exercise(json.loads(json.dumps(asdict(exercise)))) == exercise


def test_an_exercise_from_a_version_1_history_opens_and_is_engraved():
    stored = {"name": "a.mid", "beats": 2, "beats_per_bar": 2, "bpm": 80}
    exercise = stored_exercise(stored | {"notes": [[-0.01, "tom", ""], [1.52, "snare", "R"]]})
    assert exercise == Exercise("a.mid", (Note(-0.01, "tom"), Note(1.52, "snare", "R")), 2, 2, 80)
    svg = engraved_exercise(exercise)
    assert 'data-beat="0.0000"' in svg and 'data-beat="1.5000"' in svg


def test_the_users_folder_is_listed_and_a_broken_file_is_named(own_folder):
    (own_folder / "Warm Up.txt").write_text("snare: R L R L")
    (own_folder / "broken.txt").write_text("snare: x")
    (own_folder / "notes.pdf").write_text("not an exercise")
    (exercise,), (problem,) = own_exercises()
    assert find_exercise("warm up") == exercise == find_exercise(str(own_folder / "Warm Up.txt"))
    assert problem.startswith("broken.txt, line 1")
    with pytest.raises(RtdrumsError, match="Did you mean 'Warm Up'"):
        find_exercise("warm ip")


def test_a_midi_file_keeps_its_flams_accents_toms_and_time_signature(tmp_path):
    strokes = [(0, 38, 60), (47, 38, 40), (3, 38, 120), (50, 38, 60), (50, 43, 60)]
    track = [mido.Message("note_on", time=t, note=n, velocity=v) for t, n, v in strokes]
    track.insert(0, mido.MetaMessage("time_signature", numerator=7, denominator=8))
    mido.MidiFile(ticks_per_beat=100, tracks=[mido.MidiTrack(track)]).save(tmp_path / "a.mid")
    exercise = find_exercise(str(tmp_path / "a.mid"))
    assert exercise.metre == (7, 8)
    assert exercise.notes == (
        Note(0, Drum.SNARE),
        Note(1, Drum.SNARE, accent=True, graces=1),
        Note(2, Drum.SNARE),
        Note(3, Drum.TOM, variant="floor"),
    )


def test_a_demonstration_has_the_grace_notes_the_accents_and_the_clicks_swing():
    grace, accent, tap = played_strokes(BUILT_IN["flam-tap"], Click(swing=0.7))[:3]
    assert grace.velocity < tap.velocity < accent.velocity
    assert (grace.beat, accent.beat, tap.beat) == pytest.approx((0, 0, 0.7))
    assert grace.ahead_s > accent.ahead_s == 0
