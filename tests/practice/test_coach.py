from dataclasses import replace

import numpy as np
import pytest
from drumming import groove

from rtdrums.hits import Drum, Hit
from rtdrums.practice.click import Click
from rtdrums.practice.coach import Coach
from rtdrums.practice.marking import mark_run
from rtdrums.practice.runs import Run
from rtdrums.practice.summary import summarise


def play(coach, hits):
    """The pace and the first mark at each stroke."""
    seen = []
    for hit in hits:
        coach.advance(hit.seconds)
        seen.append((coach.pace(hit.seconds), coach.glance(hit)))
        coach.add(hit)
    return seen


@pytest.mark.parametrize(("end_bpm", "word"), [(100, "steady"), (108, "rushing"), (93, "dragging")])
def test_free_play_is_followed(end_bpm, word):
    beats_s = np.cumsum(60 / np.interp(np.arange(42), (12, 40), (100, end_bpm)))
    hits = [
        replace(hit, seconds=float(np.interp(hit.seconds, np.arange(42), beats_s)))
        for hit in groove(10, 60, 0)
    ]
    pace, mark = play(Coach(Run(), 0), hits)[-1]
    assert (pace.word, pace.bpm) == (word, pytest.approx(end_bpm, abs=2.5))
    assert abs(mark.offset_ms) < 25


def test_a_new_tempo_after_a_pause_is_not_rushing():
    pace, _ = play(Coach(Run(), 0), groove(4, 90) + groove(6, 130, start_s=16))[-1]
    assert (pace.word, pace.bpm) == ("steady", pytest.approx(130, abs=0.5))


def test_playing_ahead_of_the_click_is_rushing():
    pace, mark = play(Coach(Run(click=Click(100)), 5), groove(2, 100, 7.4 - 0.03))[-1]
    assert (pace.word, pace.bar, pace.beat) == ("rushing", 2, 4)
    assert (mark.verdict, mark.offset_ms) == ("early", pytest.approx(-30))


def test_a_change_of_tempo_starts_on_the_next_beat_and_is_not_the_drummers_drift():
    run = Run(click=Click(60, count_in_bars=0), duration_s=60)
    coach = Coach(run, 100)
    coach.change_tempo(120, 139.3)
    clicks_s, _ = coach.clicks(100, 160)
    assert clicks_s[38:43] == pytest.approx([138, 139, 140, 140.5, 141])
    run.hits = [coach.add(Hit(seconds + 0.02, Drum.SNARE)) for seconds in clicks_s]
    summary = summarise(mark_run(run))
    assert (summary.start_bpm, summary.end_bpm) == pytest.approx((60, 120))
    assert summary.drift_bpm == pytest.approx(0, abs=1e-6)
    assert summary.drums["snare"].mean_offset_ms == pytest.approx(20)
