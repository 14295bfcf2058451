import tracemalloc

import numpy as np
import pytest
from drumming import RATE_HZ, groove, render, take

from rtdrums import Drum, Hit
from rtdrums.engines.default.layout import SNARE
from rtdrums.engines.default.reviewer import StreamReviewer, TakeReviewer, memories
from rtdrums.engines.default.reviewer.strokes import doubt_logits
from rtdrums.evaluation.scores import score

BOTH = pytest.mark.parametrize("kind", [StreamReviewer, TakeReviewer])


def review(reviewer, samples, block_frames=10**9):
    starts = range(0, len(samples), block_frames)
    found = [s for at in starts for s in reviewer.process(samples[at : at + block_frames])]
    return found + reviewer.flush()


def hits_of(strokes):
    return [
        Hit(float(stroke.seconds[index]), stroke.sounds[index].drum)
        for stroke in strokes
        for index in np.flatnonzero(stroke.logits > 0)
    ]


@BOTH
@pytest.mark.parametrize("rate_hz", [22050, 44100, 48000, 96000])
def test_it_finds_a_groove_at_any_rate(kind, rate_hz):
    samples, truth = take(rate_hz)
    scores = score(truth, hits_of(review(kind(rate_hz), samples)))
    assert scores.f5 > 0.9 and np.abs(scores.time_errors_ms()).mean() < 3


@BOTH
def test_block_sizes_and_earlier_streams_change_nothing(kind):
    reviewer, samples = kind(RATE_HZ), take(bars=1)[0]
    whole = review(reviewer, samples)
    assert len(whole) >= 8
    for block_frames in (37, 480, 5000):
        reviewer.reset()
        again = review(reviewer, samples, block_frames)
        assert np.array_equal([s.logits for s in again], [s.logits for s in whole])


def test_a_stream_is_reviewed_a_third_of_a_second_late_and_says_how_far():
    reviewer, samples = StreamReviewer(RATE_HZ), take(bars=1)[0]
    delays_s = []
    for end in range(128, len(samples), 128):
        promised_s = reviewer.reviewed_until_s
        for hit in hits_of(reviewer.process(samples[end - 128 : end])):
            assert hit.seconds >= promised_s
            delays_s.append(end / RATE_HZ - hit.seconds)
    assert 0.25 < min(delays_s) <= max(delays_s) < 0.33
    assert reviewer.reviewed_until_s > len(samples) / RATE_HZ - 0.35


@BOTH
def test_samples_that_are_not_numbers_cost_no_later_stroke(kind):
    samples, truth = take()
    samples[1000:1003] = np.nan, np.inf, 1e30
    assert score(truth, hits_of(review(kind(RATE_HZ), samples))).f5 > 0.9


@BOTH
def test_silence_and_an_empty_stream_give_nothing(kind):
    for frames in (0, 1, RATE_HZ):
        assert not hits_of(review(kind(RATE_HZ), np.zeros(frames, np.float32)))


def test_a_long_take_is_reviewed_in_stretches_with_each_stroke_once(monkeypatch):
    samples, _ = take(bars=6)
    whole = hits_of(review(TakeReviewer(RATE_HZ), samples))
    monkeypatch.setattr(memories, "MOST_OTHERS", 16)
    monkeypatch.setattr(memories, "MARGIN_SLOTS", 4)
    reviewer = TakeReviewer(RATE_HZ)
    early = hits_of(reviewer.process(samples))
    assert len(early) > len(whole) / 2
    assert score(whole, early + hits_of(reviewer.flush())).f5 > 0.97


def test_a_stream_keeps_a_rare_drum_in_bounded_memory(monkeypatch):
    monkeypatch.setattr(memories, "RECENT_SLOTS", 8)
    monkeypatch.setattr(memories, "SLOTS_PER_CLASS", 2)
    reviewer = StreamReviewer(RATE_HZ)
    reviewer.process(take(bars=1)[0])
    no_snare = render([hit for hit in groove(bars=4) if hit.drum is not Drum.SNARE])
    tracemalloc.start()
    reviewer.process(no_snare)
    kept_bytes = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert kept_bytes < 20000
    snare_frames = reviewer._frames[reviewer._slots_of_class[SNARE]]
    assert sorted(snare_frames) == pytest.approx([91, 211], abs=1)


def test_unsure_strokes_are_doubted_until_that_drum_has_surely_been_struck():
    faint = np.array([[-5, 1.5, -5, 1.0, 0.5]], np.float32)
    assert (doubt_logits(faint) > faint).all()
    doubt = doubt_logits(np.vstack([faint, [-5, 8, -5, -5, -5]]))
    assert (faint[0] > doubt).tolist() == [False, True, False, False, True]
