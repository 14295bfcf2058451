"""Counts one stretch of playing: its tempo, its beats and its bar line."""

from typing import NamedTuple

import numpy as np

from rtdrums.rhythm.bars import Counting
from rtdrums.rhythm.beats import fitted, track_pulse
from rtdrums.rhythm.downbeats import Reading, crash_log_odds, log_odds, readings
from rtdrums.rhythm.grid import Feel, Grid
from rtdrums.rhythm.periodicity import (
    BPM_RANGE,
    TEMPO_STEP,
    TEMPOS_BPM,
    Tempogram,
    likely_tempos_bpm,
)
from rtdrums.rhythm.strokes import Strokes

PEAK_COUNT, SAME_TEMPO = 4, 0.025
# A long stretch has its tempo chosen on this much of its middle.
EXCERPT_S = 60.0
# In log odds: for the expected tempo or its half or double, for tempos in its region, and for
# the best periodicity.
EXPECTED_BONUS, NEARBY_BONUS, FIT_BONUS = 6.0, 3.0, 4.0
NEARBY, SAME_OCTAVE = 0.2, 0.07
# How far from a given beat the drummer's own is likely to be.
BEAT_DOUBT_S = 0.045


class Stretch(NamedTuple):
    strokes: Strokes
    grid: Grid
    beats_per_bar: int
    #: Any beat of the grid that is a 1.
    downbeat: int

    @property
    def bpm(self) -> float:
        return 60 / float(np.median(np.diff(self.grid.beats_s)))


def count_stretch(strokes: Strokes, counting: Counting, click: Grid | None = None) -> Stretch:
    """A given tempo is kept unless the playing is clearly at another.

    Of the places in the beat that could be the beat itself, one near the `click` is preferred.
    """
    tempogram = Tempogram.of(strokes)
    ridge = tempogram.ridge(may_jump=False)
    fits, drift = tempogram.fits_along(ridge), np.exp(TEMPO_STEP * (ridge - np.median(ridge)))
    beats_per_bar = counting.metre and counting.metre.beats_per_bar
    middle_s = strokes.seconds[len(strokes.seconds) // 2]
    excerpt = strokes.between(middle_s - EXCERPT_S / 2, middle_s + EXCERPT_S / 2)

    def pulse_at(bpm: float, played: Strokes) -> Grid:
        return track_pulse(played, tempogram.centres_s, 60 / bpm / drift)

    def likelihood(bpm: float) -> float:
        _, features = readings(excerpt, pulse_at(bpm, excerpt), beats_per_bar)
        fit = FIT_BONUS * float(np.interp(bpm, TEMPOS_BPM, fits))
        return float(np.logaddexp.reduce(log_odds(features))) + fit + _bonus(bpm, counting.bpm)

    if counting.is_sure and counting.bpm:
        bpm = _peak_near(counting.bpm, fits, SAME_OCTAVE)
    else:
        bpm = in_octave_of(counting.bpm, max(_tempos_bpm(fits, counting.bpm), key=likelihood))
    pulse = pulse_at(bpm, strokes)
    reading = best_reading(strokes, pulse, counting, click)
    beats_s = pulse.seconds_at(np.arange(-1, len(pulse.beats_s)) + reading.phase)
    grid = fitted(Grid(beats_s, Feel()), strokes)
    return Stretch(strokes, grid, reading.beats_per_bar, reading.downbeat + 1)


def _tempos_bpm(fits: np.ndarray, expected_bpm: float | None) -> list[float]:
    peaks = likely_tempos_bpm(fits, PEAK_COUNT)
    related = [peaks[0] * ratio for ratio in (2, 1 / 2, 3 / 2, 2 / 3, 4 / 3, 3 / 4)]
    expected = [_peak_near(expected_bpm, fits, SAME_OCTAVE)] if expected_bpm else []
    tempos: list[float] = []
    for bpm in (*peaks, *related, *expected):
        is_new = all(abs(np.log(bpm / other)) > SAME_TEMPO for other in tempos)
        if is_new and BPM_RANGE[0] <= bpm <= BPM_RANGE[1]:
            tempos.append(float(bpm))
    return tempos


def _peak_near(bpm: float, fits: np.ndarray, within: float) -> float:
    apart = np.abs(np.log(TEMPOS_BPM / bpm)) / within
    near = np.where(apart <= 1, fits * (1 - 0.1 * apart**2), 0)
    return float(TEMPOS_BPM[near.argmax()]) if near.any() else bpm


def _bonus(bpm: float, expected_bpm: float | None) -> float:
    if not expected_bpm:
        return 0
    is_expected = abs(np.log(in_octave_of(expected_bpm, bpm) / expected_bpm)) < SAME_TEMPO
    nearness = np.exp(-0.5 * (np.log(bpm / expected_bpm) / NEARBY) ** 2)
    return float(EXPECTED_BONUS * is_expected + NEARBY_BONUS * nearness)


def in_octave_of(expected_bpm: float | None, bpm: float) -> float:
    """The half or double of a tempo, if that is about the expected one."""
    moved_bpm = bpm * 2.0 ** round(np.log2((expected_bpm or bpm) / bpm))
    return moved_bpm if abs(np.log(moved_bpm / (expected_bpm or bpm))) < SAME_OCTAVE else bpm


def best_reading(strokes: Strokes, pulse: Grid, counting: Counting, click: Grid | None) -> Reading:
    found, features = readings(strokes, pulse, counting.metre and counting.metre.beats_per_bar)
    odds = log_odds(features) + crash_log_odds(strokes, pulse, found)
    phases = np.array([reading.phase for reading in found])
    known_s = np.array([] if counting.downbeat_s is None else [counting.downbeat_s])
    if click:
        first, last = np.rint(click.beats_at(strokes.seconds[[0, -1]]))
        known_s = click.seconds_at(np.arange(first, last + 1))
    if len(known_s):
        turns = np.exp(2j * np.pi * pulse.beats_at(known_s)).mean()
        apart = (phases - np.angle(turns) / (2 * np.pi) + 0.5) % 1 - 0.5
        doubt = BEAT_DOUBT_S / np.median(np.diff(pulse.beats_s))
        # A pulse that slides past the click has no place to prefer, and `turns` is then small.
        odds -= 0.5 * (apart / doubt) ** 2 * abs(turns) ** 4
    return found[int(odds.argmax())]
