"""Changes of tempo, swing, subdivisions, bar lines and metres."""

from dataclasses import replace

import mido
import numpy as np
import pytest
from drummers import Drummer, judged

from rtdrums.formats.metre import Metre
from rtdrums.formats.midi import MidiStyle, MidiWriter
from rtdrums.hits import Drum, Hit
from rtdrums.rhythm.bars import Counting
from rtdrums.rhythm.quantising import parse_timing
from rtdrums.rhythm.tempo import find_bars


def backbeat(bpm, bars, start_s, **habits):
    """Kick on 1 and 3, and snare on 2 and 4."""
    hits = Drummer("rock", bpm, bars, start_s, **habits).hits()
    on_beat = [abs(((hit.seconds - start_s) * bpm / 60 + 0.5) % 1 - 0.5) < 0.2 for hit in hits]
    return [hit for hit, on in zip(hits, on_beat, strict=True) if on or hit.drum != "kick"]


def beats_in_midi(hits, path, **options):
    """For each General MIDI note, the quarter notes of its bars that it is on."""
    laid = parse_timing(None, "1/16", **options).lay_out(hits)
    with path.open("w+b") as file:
        writer = MidiWriter(file, MidiStyle(timeline=laid.timeline))
        for hit in laid.hits:
            writer.add(hit)
        writer.commit()
    tick, places = 0, {}
    for message in mido.MidiFile(path).tracks[0]:
        tick += message.time
        if message.type == "time_signature":
            bar_line, bar = tick, 3840 * message.numerator // message.denominator
        elif message.type == "note_on" and message.velocity:
            places.setdefault(message.note, set()).add(1 + (tick - bar_line) % bar / 960)
    return places


@pytest.mark.parametrize(("first", "second"), [(100, 120), (132, 96)])
def test_a_step_in_tempo_is_named_and_every_note_stays_on_its_beat(first, second, tmp_path):
    hits = backbeat(first, 8, 0.5, jitter_ms=4) + backbeat(second, 8, 0.5 + 1920 / first)
    assert judged(hits)[1][-1] == f"You change tempo, from {first} to {second} bpm."
    places = beats_in_midi(hits, tmp_path / "a.mid")
    assert (places[36], places[38]) == ({1, 3}, {2, 4})


def test_a_light_swing_is_not_a_late_hihat():
    _, said = judged(backbeat(90, 6, 0.5, swing=0.54, jitter_ms=2))
    assert said[:2] == ["Your limbs land together.", "You swing your eighths at 54%."]


def test_a_few_late_sixteenths_are_not_a_swing():
    ghosts = [Hit(2.4 + 0.6 * (8 * n + 3.8), Drum.SNARE, 40) for n in range(7)]
    assert "swing" not in " ".join(judged(Drummer(bars=16, jitter_ms=3).hits() + ghosts)[1])


@pytest.mark.parametrize(("bpm", "pickup"), [(170, []), (100, [1]), (100, [1, 0.5]), (66, [0.5])])
def test_the_kicks_are_on_1_and_3(bpm, pickup, tmp_path):
    hits = [Hit(1.6 - beats * 60 / bpm, Drum.TOM, 100) for beats in pickup]
    places = beats_in_midi(hits + backbeat(bpm, 8, 1.6, jitter_ms=3), tmp_path / "a.mid")
    assert (places[36], places[38]) == ({1, 3}, {2, 4})


def test_crashes_say_which_kick_is_the_1():
    crashes = [Hit(2.2 + 4.8 * n, Drum.CRASH, 115) for n in range(4)]
    assert judged(backbeat(100, 8, 1) + crashes)[0].downbeat_s == pytest.approx(2.2, abs=0.01)


def test_a_triplet_fill_is_not_an_error():
    hits = Drummer("triplet-fill", 90, jitter_ms=3).hits()
    summary, _ = judged(hits)
    assert summary.overall.timed == len(hits) and summary.overall.spread_ms < 4


@pytest.mark.parametrize(("exercise", "metre"), [("waltz", "3/4"), ("five-four", "5/4")])
def test_the_metre_is_found(exercise, metre):
    summary, _ = judged(Drummer(exercise, 120, start_s=1, jitter_ms=6).hits())
    assert (summary.metre, summary.downbeat_s) == (metre, pytest.approx(1, abs=0.02))


def test_a_given_metre_and_downbeat_are_kept(tmp_path):
    hits = backbeat(100, 8, 1)
    assert beats_in_midi(hits, tmp_path / "a.mid", downbeat_s=4.02)[36] == {2, 4}
    assert beats_in_midi(hits, tmp_path / "a.mid", metre="2/4")[36] == {1}
    hits = Drummer("six-eight", 60, start_s=1).hits()
    bars = find_bars(hits, Counting(metre=Metre(6, 8)))
    assert bars.tempos()[0][1] == pytest.approx(60, abs=0.2)
    assert beats_in_midi(hits, tmp_path / "a.mid", metre="6/8")[38] == {2.5}


def test_a_long_passage_on_the_off_beats_does_not_move_the_beat():
    hits = backbeat(100, 40, 1, jitter_ms=5)
    hits = [replace(h, seconds=h.seconds + 0.15 * (48.9 < h.seconds < 77.7)) for h in hits]
    beats = (find_bars(hits, Counting()).grid.beats_s - 1) / 0.6
    assert np.abs(beats - beats.round()).max() < 0.1
