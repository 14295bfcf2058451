from dataclasses import replace

import drumming
import mir_eval
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rtdrums import Drum, Hit
from rtdrums.evaluation.matching import compare
from rtdrums.evaluation.plot import draw
from rtdrums.evaluation.scores import Scores, score


def played(**times):
    return [Hit(seconds, Drum(drum)) for drum, listed in times.items() for seconds in listed]


def test_f3_pools_three_families_and_f5_all_five():
    truth = played(kick=[1, 2], sidestick=[3], hihat_open=[4], tom=[5], ride=[6], other=[7])
    found = played(kick=[1.04, 2.06], snare=[3], hihat_closed=[4, 4.01], crash=[6], other=[9])
    scores = score(truth, found)
    assert scores.counts(["hihat"]) == (1, 2, 1)
    assert (scores.f3, scores.f5) == (2 * 3 / (4 + 5), 2 * 4 / (6 + 6))


def test_kit_f_weighs_the_played_families_alike_and_leaves_out_the_others():
    truth = played(hihat_closed=range(1, 9), tom=[9], crash=[10], ride=[11])
    scores = score(truth, played(hihat_closed=range(1, 9), snare=[9], crash=[10]))
    assert scores.kit_f == pytest.approx((1 + 0 + 2 / 3) / 3)
    assert score([], played(kick=[1])).kit_f == 0


times = st.lists(st.floats(0, 1), min_size=1, max_size=20).map(sorted)


@given(times, times)
def test_one_drum_scores_as_in_mir_eval(truth, found):
    scores = score(played(snare=truth), played(snare=found))
    counts = scores.counts()
    expected = mir_eval.onset.f_measure(np.array(truth), np.array(found))
    assert (counts.f, counts.precision, counts.recall) == pytest.approx(expected)
    assert (np.abs(scores.time_errors_ms()) < 50.001).all()


def test_the_strokes_of_a_flam_are_paired_in_order():
    scores = score(played(snare=[1, 1.03]), played(snare=[1.002, 1.032]))
    assert scores.time_errors_ms() == pytest.approx([2, 2])


def test_the_confusion_table_tells_swaps_from_misses_and_extras():
    table = score(played(kick=[1, 2, 3]), played(kick=[1], snare=[2], ride=[1])).confusion()
    cells = {(a, b): count for a, row in table.items() for b, count in row.items() if count}
    pairs = [("kick", "kick"), ("kick", "snare"), ("kick", "nothing"), ("nothing", "cymbal")]
    assert cells == dict.fromkeys(pairs, 1)


def test_velocity_is_judged_only_where_it_is_annotated():
    truth = [Hit(second, Drum.SNARE, 20 * second) for second in range(1, 6)]
    scores = score(truth, [replace(hit, velocity=hit.velocity // 2) for hit in truth])
    scores.add(played(snare=range(1, 6)), truth)
    assert scores.velocity_r("snare") == pytest.approx(1)
    assert scores.velocity_r("kick") is None


def test_hi_hats_are_judged_as_open_or_not():
    truth = played(hihat_open=[1, 2], hihat_closed=[3, 4])
    scores = score(truth, played(hihat_open=[1], hihat_closed=[2, 3], hihat_pedal=[4]))
    assert [scores.named_rightly(d) for d in (Drum.HIHAT_OPEN, Drum.HIHAT_CLOSED)] == [0.5, 1]


def test_false_notes_are_counted_in_recordings_without_drums():
    scores = Scores()
    scores.add(played(kick=[1]), played(kick=[1, 2]), seconds=100)
    assert scores.false_notes_a_minute is None
    scores.add([], played(kick=[1], other=[2]), seconds=30)
    assert scores.false_notes_a_minute == 4


def test_the_plot_marks_the_worst_stretch_of_a_long_recording(tmp_path):
    truth = played(kick=[1, 58, 61])
    path = drumming.write_take(tmp_path / "long.wav", truth, rate_hz=8000)
    axes = draw(path, compare(truth, played(kick=[1], snare=[60.5]))).axes[-1]
    assert axes.get_xlim() == (60, 70)
    marks = {dots.get_label(): dots.get_offsets()[:, 0].tolist() for dots in axes.collections}
    assert marks == {"hit (1)": [1], "miss (2)": [58, 61], "extra (1)": [60.5]}
