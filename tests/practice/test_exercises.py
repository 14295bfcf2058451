from dataclasses import replace

import mido
import pytest

from rtdrums.errors import RtdrumsError
from rtdrums.hits import Drum, Hit
from rtdrums.practice.click import Click
from rtdrums.practice.coach import Coach
from rtdrums.practice.exercises import BUILT_IN, Note, find_exercise
from rtdrums.practice.marking import mark_run
from rtdrums.practice.runs import Run
from rtdrums.practice.summary import summarise


def perfect(exercise, first_s, beat_s=0.5, times=2):
    return [
        Hit(first_s + beat_s * (exercise.beats * turn + note.beat), note.drum)
        for turn in range(times)
        for note in exercise.notes
    ]


def flawed_rock():
    """After a count-in at 120 bpm."""
    hits = perfect(BUILT_IN["rock"], 2)
    hits.remove(Hit(3.0, Drum.KICK))
    moves_s = {Hit(2.5, Drum.SNARE): 0.03, Hit(4.0, Drum.KICK): -0.04}
    hits = [replace(hit, seconds=hit.seconds + moves_s.get(hit, 0)) for hit in hits]
    return sorted([*hits, Hit(4.44, Drum.SNARE), Hit(5.0, Drum.TOM)], key=lambda hit: hit.seconds)


FLAWS = [(2.53, "late"), (3.0, "missed"), (3.96, "early"), (4.44, "extra"), (5.0, "extra")]


def flaws_in(marks, origin_s=0):
    return [(round(m.hit.seconds - origin_s, 3), m.verdict) for m in marks if m.verdict != "hit"]


def test_each_note_is_marked_and_the_nearer_of_two_strokes_has_it():
    run = Run(click=Click(120), exercise=BUILT_IN["rock"], hits=flawed_rock(), duration_s=7)
    assert flaws_in(mark_run(run).marks) == FLAWS


def test_the_marks_while_playing_are_the_final_ones():
    coach, marks = Coach(Run(click=Click(120), exercise=BUILT_IN["rock"]), origin_s=10), []
    waiting = [replace(hit, seconds=hit.seconds + 10) for hit in flawed_rock()]
    assert coach.add(Hit(11, Drum.SIDESTICK)) is None, "sticks in the count-in"
    for tick in range(200, 326):
        while waiting and waiting[0].seconds + 0.1 < tick / 20:
            coach.add(waiting.pop(0))
        marks += coach.advance(tick / 20)
    assert flaws_in(marks, 10) == FLAWS
    assert len(marks) == len(flawed_rock()) + 1


@pytest.mark.parametrize("name", BUILT_IN)
def test_a_take_of_a_built_in_exercise_is_aligned_with_no_tempo_given(name):
    exercise = BUILT_IN[name]
    hits = perfect(exercise, 1.234, 60 / exercise.bpm, times=4)
    summary = summarise(mark_run(Run(exercise=exercise, hits=hits)))
    assert summary.exercise == {"hit": len(hits), "early": 0, "late": 0, "missed": 0, "extra": 0}
    assert summary.tempo_bpm == pytest.approx(exercise.bpm, abs=0.2)


def test_the_swing_of_the_click_moves_an_exercises_offbeats():
    coach = Coach(Run(click=Click(60, swing=0.7, count_in_bars=0), exercise=BUILT_IN["disco"]), 0)
    assert [due_s for due_s, _ in coach.notes(0, 0.9)] == pytest.approx([0, 0.7])


def midi_file(path, *messages):
    mido.MidiFile(ticks_per_beat=100, tracks=[mido.MidiTrack(messages)]).save(path)
    return str(path)


def test_a_song_gives_its_drums_tempo_and_metre_without_its_empty_bars(tmp_path):
    exercise = find_exercise(
        midi_file(
            tmp_path / "song.mid",
            mido.MetaMessage("set_tempo", tempo=500_000),
            mido.MetaMessage("time_signature", numerator=6, denominator=8),
            mido.Message("note_on", note=38, channel=0),
            mido.Message("note_on", note=36, channel=9, time=600),
            mido.Message("note_on", note=36, channel=9, velocity=0, time=50),
            mido.Message("note_on", note=38, channel=9, time=100),
        )
    )
    assert exercise.notes == (Note(0, Drum.KICK), Note(1, Drum.SNARE))
    assert (exercise.bpm, exercise.beats_per_bar, exercise.beats) == (80, 2, 2)


def test_a_bad_exercise_is_named(tmp_path):
    (tmp_path / "text.mid").write_text("hello")
    reasons = {
        "rokc": "Did you mean 'rock'",
        str(tmp_path / "text.mid"): "not a MIDI file",
        midi_file(tmp_path / "empty.mid"): "0 General MIDI drum notes",
    }
    for name, reason in reasons.items():
        with pytest.raises(RtdrumsError, match=reason):
            find_exercise(name)
