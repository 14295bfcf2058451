import pytest
from drummers import Drummer, judged

from rtdrums.hits import Drum, Hit
from rtdrums.practice.exercises import BUILT_IN


def summary_of(exercise="paradiddle", played=None, **habits):
    hits = Drummer(played or exercise, 80, bars=4, **habits).hits()
    return judged(hits, 80, exercise=BUILT_IN[exercise], bars=4)[0]


@pytest.mark.parametrize("exercise", ["paradiddle", "flam-paradiddle", "drag", "ghost-notes"])
def test_a_good_run_is_clean_and_straight(exercise):
    summary = summary_of(exercise, jitter_ms=4)
    assert (summary.score, summary.is_clean, summary.exercise["extra"]) == (100, True, 0)
    assert summary.swing == pytest.approx(0.5, abs=0.01)


@pytest.mark.parametrize(
    "fault",
    [
        {"plays_accents": False},
        {"lag_ms": 30},
        {"jitter_ms": 28},
        {"faults": 0.15},
        {"played": "eighths"},
        {"played": "rock"},
    ],
)
def test_each_kind_of_fault_costs_points(fault):
    summary = summary_of(**fault)
    assert summary.score < 90 and not summary.is_clean


def test_playing_that_has_left_the_click_earns_nothing():
    hits = Drummer("singles", 88, bars=4, start_s=3).hits()
    assert judged(hits, 80, exercise=BUILT_IN["singles"], bars=4)[0].score == 0


@pytest.mark.parametrize(("after_s", "is_clean"), [(0.005, True), (0.09, False)])
def test_a_drum_that_is_heard_within_a_right_note_costs_less_than_a_stray(after_s, is_clean):
    hits = Drummer("singles", 80, bars=4).hits()
    hits += [Hit(hit.seconds + after_s, Drum.HIHAT_CLOSED) for hit in hits[::4]]
    summary, _ = judged(hits, 80, exercise=BUILT_IN["singles"], bars=4)
    assert summary.is_clean == is_clean and summary.score < 100
