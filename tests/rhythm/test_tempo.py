from dataclasses import replace

import numpy as np
import pytest
from drumming import groove
from hypothesis import given
from hypothesis import strategies as st

from rtdrums.hits import Drum, Hit
from rtdrums.practice.exercises import BUILT_IN
from rtdrums.practice.marking import mark_run
from rtdrums.practice.report.exports import EXPORTS
from rtdrums.practice.report.sentences import sentences
from rtdrums.practice.runs import Run
from rtdrums.practice.summary import summarise
from rtdrums.rhythm.bars import Counting
from rtdrums.rhythm.tempo import find_bars


def loosened(hits, spread_s=0.005, **lags_s):
    rng = np.random.default_rng(0)
    return [
        replace(hit, seconds=hit.seconds + rng.normal(0, spread_s) + lags_s.get(hit.drum, 0))
        for hit in hits
    ]


def summary_of(hits, **run):
    return summarise(mark_run(Run(hits=hits, **run)))


@pytest.mark.parametrize("bpm", [72.5, 97.3, 120, 151])
def test_the_tempo_and_the_first_beat_are_found(bpm):
    summary = summary_of(loosened(groove(8, bpm, start_s=2.1)))
    assert summary.tempo_bpm == pytest.approx(bpm, abs=0.2)
    assert summary.downbeat_s == pytest.approx(2.1, abs=0.01)


@pytest.mark.parametrize("count", [0, 1, 3])
def test_too_few_strokes_have_no_tempo(count):
    assert find_bars([Hit(n, Drum.SNARE) for n in range(count)], Counting()) is None


@pytest.mark.parametrize(("drum", "lag_ms"), [("snare", 12), ("snare", -25), ("kick", 20)])
def test_one_late_drum_shows_all_of_its_lag(drum, lag_ms):
    summary = summary_of(loosened(groove(16, 97.3), 0.003, **{drum: lag_ms / 1000}))
    assert summary.tempo_bpm == pytest.approx(97.3, abs=0.1)
    for name, timing in summary.drums.items():
        assert timing.mean_offset_ms == pytest.approx(lag_ms if name == drum else 0, abs=1.5)


def test_a_lag_is_put_into_words():
    said = sentences(summary_of(loosened(groove(8), 0, snare=0.012)))
    assert said[0] == "Your snare lands 12 ms behind your kick."


def test_the_grid_does_not_bend_so_far_that_it_hides_the_spread():
    summary = summary_of(loosened(groove(64), 0.012))
    assert summary.overall.spread_ms == pytest.approx(12, rel=0.08)


@pytest.mark.parametrize(("end_bpm", "verb"), [(115, "rush"), (88, "drag")])
def test_a_drifting_tempo_is_followed_and_reported(end_bpm, verb):
    beats_s = np.cumsum(60 / np.linspace(100, end_bpm, 98))
    hits = [
        replace(hit, seconds=float(np.interp(hit.seconds, np.arange(98), beats_s)))
        for hit in groove(24, 60, 0)
    ]
    summary = summary_of(loosened(hits))
    assert summary.drift_bpm == pytest.approx(0.75 * (end_bpm - 100), abs=1)
    assert summary.overall.spread_ms < 6
    assert sentences(summary)[-1].startswith(f"You {verb}")


def test_a_pause_changes_neither_the_tempo_nor_the_spread():
    summary = summary_of(groove(4) + groove(4, start_s=17.13))
    assert summary.tempo_bpm == pytest.approx(100, abs=0.1)
    assert summary.overall.spread_ms < 1


def test_a_shuffle_is_not_judged_against_straight_eighths():
    notes = BUILT_IN["shuffle"].notes
    hits = [Hit(1 + 0.6 * (4 * bar + note.beat), note.drum) for bar in range(8) for note in notes]
    summary = summary_of(hits)
    assert summary.overall.timed == len(hits)
    assert summary.overall.spread_ms < 1


def test_a_rare_sixteenth_is_timed_against_its_own_line():
    summary = summary_of([*groove(8), Hit(0.3 + 0.6 * 5.75 + 0.02, Drum.TOM)])
    assert summary.drums["tom"].mean_offset_ms == pytest.approx(20, abs=1)


def test_a_given_tempo_is_held_if_the_take_keeps_it_and_followed_if_not():
    held, followed = (summary_of(groove(16, 200), given_bpm=bpm) for bpm in (200, 190))
    assert (held.reference, followed.reference) == ("steady", "followed")
    assert [held.tempo_bpm, followed.tempo_bpm] == pytest.approx([200, 200], abs=0.1)


@given(
    st.lists(
        st.builds(Hit, st.floats(0, 12), st.sampled_from(Drum), st.integers(1, 127)), max_size=40
    ),
    st.sampled_from([None, 30, 300]),
    st.sampled_from([None, BUILT_IN["rock"]]),
)
def test_any_strokes_are_all_counted_and_can_be_exported(hits, bpm, exercise):
    marked = mark_run(Run(hits=hits, given_bpm=bpm, exercise=exercise))
    assert sum(timing.count for timing in summarise(marked).drums.values()) == len(hits)
    for export in EXPORTS.values():
        assert b"NaN" not in export.write(marked)
