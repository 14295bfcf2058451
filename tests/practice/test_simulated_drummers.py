"""No sentence may contradict what a drummer really did, and random playing is never praised."""

import re
from dataclasses import replace

import numpy as np
import pytest
from drummers import Drummer, judged, paces_while_playing, random_hits
from hypothesis import given, settings
from hypothesis import strategies as st
from verdicts import PRAISE, any_drummer, contradictions

from rtdrums.hits import Drum, Hit
from rtdrums.practice.click import Click
from rtdrums.practice.coach import Coach
from rtdrums.practice.exercises import BUILT_IN
from rtdrums.practice.marks import timed_mark
from rtdrums.practice.runs import Run
from rtdrums.practice.timing import timing_of

seeds, tempos_bpm = st.integers(0, 10**6), st.floats(50, 200)


@given(seeds)
def test_every_sentence_is_true(seed):
    drummer, click_bpm = any_drummer(seed)
    _, said = judged(drummer.hits(), click_bpm)
    assert said and not contradictions(drummer, click_bpm, said)


@pytest.mark.parametrize(
    ("click_bpm", "lie"),
    [
        (110, "You are on the click, with a spread of 3 ms."),
        (100, "You are on the click, with a spread of 3 ms."),
        (100, "You play 14 ms behind the click, with a spread of 3 ms."),
        (100, "You were at 110, and the click at 100."),
        (None, "Your snare lands 19 ms ahead of your kick."),
        (None, "You swing your eighths at 54%."),
        (None, "You drag, from 100 to 90 bpm."),
        (None, "You hold 133 bpm, with a spread of 3 ms."),
    ],
)
def test_a_lie_would_be_caught(click_bpm, lie):
    assert contradictions(Drummer(lag_ms=-48), click_bpm, [lie]) == [lie]


@settings(max_examples=20)
@given(tempos_bpm, st.floats(-100, 100), st.floats(0.5, 0.7), st.floats(0, 8), seeds)
def test_the_lag_and_the_swing_are_measured(bpm, lag_ms, swing, jitter_ms, seed):
    exact = Drummer(bpm=bpm, bars=16, lag_ms=lag_ms, swing=swing, seed=seed)
    summary, _ = judged(replace(exact, jitter_ms=jitter_ms).hits(), bpm)
    chance_ms = 3 * jitter_ms / np.sqrt(summary.overall.count)
    assert summary.overall.mean_offset_ms == pytest.approx(lag_ms, abs=1 + chance_ms)
    assert summary.swing == pytest.approx(swing, abs=0.01)


@pytest.mark.parametrize("click_bpm", [70, 74, 83, 90, 100, 105, 108, 113, 120, 132, 147, 165])
def test_a_wrong_tempo_is_named(click_bpm):
    _, said = judged(Drummer(bpm=110, jitter_ms=8, faults=0.05).hits(), click_bpm)
    assert said == [f"You were at 110, and the click at {click_bpm}."]


@settings(max_examples=25)
@given(st.integers(0, 200), st.none() | tempos_bpm, st.sampled_from([None, "singles"]), seeds)
def test_random_strokes_and_silence_are_never_praised(count, click_bpm, exercise, seed):
    hits = random_hits(count, 5, 25, seed)
    summary, said = judged(hits, click_bpm, exercise=BUILT_IN.get(exercise))
    assert summary.keeping != "kept" and not summary.score
    assert len(said) and not any(praise in " ".join(said) for praise in PRAISE)


@pytest.mark.parametrize("click", [None, Click(120)])
def test_the_page_never_calls_random_strokes_steady(click):
    paces = paces_while_playing(Coach(Run(click=click), 0), random_hits(70, 2, 14, seed=0))
    assert "steady" not in {pace.word for _, pace in paces}
    assert paces[-1][1].word == "no_beat"


def test_the_page_never_calls_a_wrong_tempo_steady():
    hits = Drummer(bpm=110, bars=4, start_s=2.4, jitter_ms=6).hits()
    paces = [pace for _, pace in paces_while_playing(Coach(Run(click=Click(100)), 0), hits)]
    assert "steady" not in {pace.word for pace in paces}
    assert (paces[-1].word, round(paces[-1].played_bpm)) == ("other_tempo", 110)


def test_the_shown_tempo_stays_in_one_octave_through_half_time():
    hits = Drummer("punk", 170, 5, 1, jitter_ms=5).hits()
    hits += Drummer("half-time", 170, 8, 1 + 5 * 240 / 170, jitter_ms=5).hits()
    shown_bpm = [pace.bpm for _, pace in paces_while_playing(Coach(Run(), 0), hits) if pace.bpm]
    assert len(shown_bpm) > 40 and max(shown_bpm) / min(shown_bpm) < 1.05


def test_stopping_in_an_exercise_is_neither_steady_nor_complete():
    run, hits = {"exercise": BUILT_IN["rock"], "bars": 8}, Drummer(bars=4).hits()
    paces = paces_while_playing(Coach(Run(click=Click(100), **run), 0), hits, until_s=17)
    assert [pace.word for now_s, pace in paces if now_s in (11, 16)] == ["steady", "stopped"]
    summary, said = judged(hits, 100, duration_s=17, **run)
    assert said == ["You stopped in bar 4 of 8.", *said[1:]]
    assert summary.exercise["missed"] == summary.exercise["hit"] == len(hits)
    assert (summary.score, summary.is_clean) == (50, False)


def test_a_few_false_kicks_under_a_hihat_are_not_a_limb():
    hats = [Hit(1 + n * 0.15, Drum.HIHAT_CLOSED) for n in range(64)]
    kicks = [Hit(hat.seconds + 0.019, Drum.KICK, 30) for hat in hats[::16]]
    assert "kick" not in " ".join(judged(sorted(hats + kicks, key=lambda h: h.seconds))[1])


def test_a_habit_of_many_strokes_comes_before_a_larger_one_of_few():
    hits = Drummer(bars=24, jitter_ms=1, limb_lags_ms={"snare": 14}).hits()
    hits += [Hit(2.4 + 9.6 * n + 0.04, Drum.HIHAT_PEDAL) for n in range(4)]
    assert re.fullmatch(r"Your snare lands 1[345] ms behind your kick\.", judged(hits)[1][0])


def test_a_groove_that_is_always_off_the_grid_in_one_way_is_not_called_random():
    beat = [(0, Drum.KICK), (0.15, Drum.SNARE), (0.39, Drum.TOM), (0.57, Drum.HIHAT_CLOSED)]
    beat += [(0.88, Drum.SNARE)]
    errors_s = iter(np.random.default_rng(0).normal(0, 0.015, 48 * len(beat)))
    hits = [Hit(2.4 + 0.6 * (n + at) + next(errors_s), d) for n in range(48) for at, d in beat]
    for click_bpm in (None, 100):
        assert judged(hits, click_bpm)[0].tempo_bpm == pytest.approx(100, abs=0.5)


def test_one_bar_gets_a_tempo_but_no_verdict():
    summary, (said,) = judged(Drummer("quarter-rock", bars=1, jitter_ms=8).hits())
    assert summary.tempo_bpm == pytest.approx(100, abs=2) and "too little" in said


@pytest.mark.parametrize("click_bpm", [147, 165])
def test_a_shuffle_whose_strokes_all_fit_a_faster_click_is_still_at_its_own_tempo(click_bpm):
    _, said = judged(Drummer("shuffle", 110, jitter_ms=8).hits(), click_bpm)
    assert said == [f"You were at 110, and the click at {click_bpm}."]


def test_a_waltz_across_the_clicks_bars_is_not_at_another_tempo():
    assert "on the click" in judged(Drummer("waltz", 110, jitter_ms=8).hits(), 110)[1][-1]


@pytest.mark.parametrize(("late_share", "mean_ms"), [(0.03, 0), (0.25, 12.5)])
def test_a_few_strays_do_not_move_the_mean_but_many_late_strokes_do(late_share, mean_ms):
    marks = [timed_mark(Hit(n, Drum.SNARE), n, 0.05 * (n < 100 * late_share)) for n in range(100)]
    assert timing_of(marks).mean_offset_ms == pytest.approx(mean_ms)


def test_hihat_strokes_that_are_heard_as_the_pedal_are_not_a_foot():
    hits = [
        replace(hit, drum=Drum.HIHAT_PEDAL, seconds=hit.seconds - 0.016)
        if hit.drum.family == "hihat" and number % 4 == 0
        else hit
        for number, hit in enumerate(Drummer(jitter_ms=2).hits())
    ]
    assert "pedal" not in " ".join(judged(hits)[1])
