import numpy as np
import pytest
from drumming import RATE_HZ, stroke
from hypothesis import given
from hypothesis import strategies as st

from rtdrums.errors import RtdrumsError
from rtdrums.hits import Drum, Hit
from rtdrums.practice.click import Click, Rank
from rtdrums.practice.click_filter import ClickFilter
from rtdrums.practice.metronome import Metronome, Schedule, click_sounds


@given(st.lists(st.integers(1, 3000), min_size=1, max_size=9))
def test_each_click_starts_on_its_frame_whatever_the_blocks(sizes):
    first, starts, ranks = 2**33, np.array([0, 777, 9001]), np.array([0, 2, 1])
    metronome, out = Metronome(RATE_HZ), np.zeros((15000, 2), np.float32)
    metronome.schedule = Schedule(first + starts, ranks)
    edges = np.cumsum([0, *sizes]).tolist()
    for start, end in zip(edges, [*edges[1:], len(out)], strict=True):
        metronome.add_to(out[start:end], first + start)
    expected = np.zeros_like(out)
    for start, sound in zip(starts, click_sounds(RATE_HZ)[ranks], strict=True):
        expected[start : start + len(sound)] += sound[:, None]
    np.testing.assert_array_equal(out, expected)


def test_an_awkward_tempo_has_not_drifted_by_a_frame_after_five_hours():
    assert Click(97.3).beats_s()[30000] == pytest.approx(30000 * 60 / 97.3, abs=0.1 / RATE_HZ)


def test_the_count_in_has_plain_beats_and_then_the_subdivision_swings():
    click = Click(beats_per_bar=2, subdivision=2, swing=0.6)
    beats = click.sounding(0, 4)
    assert beats == pytest.approx([0, 1, 2, 2.6, 3, 3.6])
    assert click.ranks(beats).tolist() == [0, 1, 0, 2, 1, 2], "bar, beat and step"


def test_silent_bars_come_round_after_the_count_in():
    click = Click(beats_per_bar=1, count_in_bars=2, sounding_bars=1, silent_bars=2)
    assert click.sounding(0, 9).tolist() == [0, 1, 2, 5, 8]


def test_a_ramp_starts_after_the_count_in_and_then_holds_until_a_change():
    click = Click(60, beats_per_bar=2, ramp_to_bpm=120, ramp_bars=2)
    bpm = 60 / np.diff(click.beats_s([(8, 80)])[:11])
    assert bpm == pytest.approx([60, 60, 60, 75, 90, 105, 120, 120, 80, 80])


@pytest.mark.parametrize(
    "bad", [{"bpm": 0}, {"bpm": float("nan")}, {"bpm": None}, {"subdivision": 2.5}, {"swing": "x"}]
)
def test_a_bad_setting_is_refused(bad):
    with pytest.raises(RtdrumsError, match="Give a"):
        Click(**bad)


def passes_the_guard(sounds, guarding=True):
    audio = np.random.default_rng(0).normal(0, 1e-4, RATE_HZ).astype(np.float32)
    for seconds, sound in sounds:
        audio[round(seconds * RATE_HZ) :][: len(sound)] += sound
    click_filter, hit, passed = ClickFilter(RATE_HZ), Hit(0.4, Drum.SNARE), []
    click_filter.guarding, refined = guarding, []
    for end in range(240, RATE_HZ, 240):
        reported = [hit] if end == 0.405 * RATE_HZ // 240 * 240 else []
        passed += click_filter.hear(audio[end - 240 : end], end, reported)
        refined += click_filter.without_clicks(reported)
    assert refined == passed
    return passed == [hit]


@pytest.mark.parametrize("click", click_sounds(RATE_HZ), ids=[rank.name for rank in Rank])
class TestClickInTheMicrophone:
    def test_it_is_no_hit_even_from_an_overdriven_speaker(self, click):
        assert passes_the_guard([(0.4, click)], guarding=False)
        assert not passes_the_guard([(0.4, click)])
        assert not passes_the_guard([(0.4, np.tanh(click))])

    def test_it_is_no_hit_while_a_drum_rings(self, click):
        assert not passes_the_guard([(0.2, stroke("snare")), (0.4, click / 10)])

    @pytest.mark.parametrize("drum", ["kick", "snare", "hihat"])
    @pytest.mark.parametrize("click_s", [0.39, 0.4, 0.405])
    def test_a_stroke_on_it_is_kept(self, click, drum, click_s):
        assert passes_the_guard([(0.4, stroke(drum) / 2), (click_s, click / 2)])
