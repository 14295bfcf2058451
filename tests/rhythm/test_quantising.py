from dataclasses import replace

import drumming
import numpy as np
import pytest

from rtdrums import Drum, Hit, RtdrumsError
from rtdrums.rhythm.quantising import parse_timing


def human(hits):
    errors_s = np.random.default_rng(0).normal(0, 0.005, len(hits))
    return [replace(h, seconds=h.seconds + e) for h, e in zip(hits, errors_s, strict=True)]


def ticks_of(laid):
    return np.array([laid.timeline.tick_of(hit.seconds) for hit in laid.hits])


def written_ticks(bars):
    return np.array([round(960 * hit.seconds) for hit in drumming.groove(bars, 60, 0)])


@pytest.mark.parametrize("start_s", [0.02, 0.15, 0.4, 5.3])
def test_a_found_tempo_puts_the_first_stroke_on_a_bar_line(start_s):
    laid = parse_timing("auto", None).lay_out(human(drumming.groove(8, 104, start_s)))
    assert laid.timeline.bpm == pytest.approx(104, abs=0.2)
    assert not laid.timeline.later_beats_s
    ticks = ticks_of(laid) - laid.timeline.lead_in_ticks
    np.testing.assert_allclose(ticks, written_ticks(8), atol=80)


def test_a_drummer_who_speeds_up_is_followed_and_quantized():
    steady = human(drumming.groove(16, 100, 1))
    rushing = [replace(hit, seconds=hit.seconds - 0.001 * hit.seconds**2) for hit in steady]
    laid = parse_timing(None, "1/16").lay_out(rushing)
    assert "tempo map" in laid.remark
    np.testing.assert_array_equal(ticks_of(laid) - laid.timeline.lead_in_ticks, written_ticks(16))


def test_a_take_that_starts_between_two_grid_lines_is_not_torn():
    ticks = ticks_of(parse_timing("120", "1/16").lay_out(human(drumming.groove(4, 120, 0.0625))))
    assert ticks[0] in (0, 240)
    np.testing.assert_array_equal(ticks - ticks[0], written_ticks(4))


@pytest.mark.parametrize("hits", [[], [Hit(0.33, Drum.KICK)]])
def test_too_little_playing_is_left_as_it_is(hits):
    laid = parse_timing("auto", "1/4").lay_out(hits)
    assert "too few hits" in laid.remark and laid.timeline.grid_ticks is None


@pytest.mark.parametrize("tempo", ["0", "nan", "fast", "1e9", ""])
def test_a_bad_tempo_is_refused(tempo):
    with pytest.raises(RtdrumsError, match="auto or a number from 20 to 400"):
        parse_timing(tempo, None)
