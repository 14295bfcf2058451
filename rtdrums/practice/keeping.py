"""Finds whether a drummer kept with the click, and how far ahead of it or behind.

Any stroke is near some line of a fine enough grid, so the drummer's own beat is found first, and
that is compared with the click.
"""

from collections.abc import Sequence
from dataclasses import replace
from enum import StrEnum
from typing import NamedTuple

import numpy as np

from rtdrums.formats.metre import Metre
from rtdrums.hits import Hit
from rtdrums.rhythm.bars import Bars, Counting
from rtdrums.rhythm.evidence import has_beat, repetition
from rtdrums.rhythm.feel import FEELS, with_feel, with_measured_swing
from rtdrums.rhythm.grid import Feel, Grid
from rtdrums.rhythm.stretches import SAME_OCTAVE, best_reading
from rtdrums.rhythm.strokes import Strokes, onset_shares
from rtdrums.rhythm.tempo import find_bars

# With fewer onsets, no fit means nothing.
FEWEST_TO_FAULT = 12
# The click's tempo was not chosen to suit the strokes, so chance reaches lower log odds on it.
CHANCE_LOG_ODDS, CHANCE_LOG_ODDS_A_STROKE = 7.0, 0.03
# What a grid that bends gains on one that does not, with no drift to follow. In log odds a beat.
BENDING_GAIN = 0.15
# A beat is with the click if its lag is this near to the usual one, and the run if this many are.
HELD_BEATS, HELD_SHARE = 0.22, 0.7
# A short run at another tempo has not yet slid far. These are the least that count.
OTHER_TEMPO, SLID_BEATS = 0.015, 0.3
# At these ratios of tempo every stroke is on some line of the click, and only the pattern tells.
# It must repeat this much better, in log odds an onset.
CROSS_RATIOS, CROSSING_GAIN = (3 / 2, 4 / 3, 3 / 4, 2 / 3), 0.2
# Playing that is steadily farther from the click than both is meant to be on the off-beats.
OFF_BEAT_BEATS, OFF_BEAT_S = 0.375, 0.14


class Keeping(StrEnum):
    KEPT = "kept"  # to the click or the given tempo, or with neither to a beat of the drummer's own
    OTHER_TEMPO = "other_tempo"
    NO_BEAT = "no_beat"
    TOO_LITTLE = "too_little"


class ClickFit(NamedTuple):
    keeping: Keeping
    #: If kept, the click's beats moved to where the drummer has them, with the drummer's feel.
    lagged: Grid
    #: The drummer's own bars, at another tempo.
    own: Bars | None = None


def without_beat(seconds: np.ndarray) -> Keeping:
    is_little = onset_shares(seconds).sum() < FEWEST_TO_FAULT
    return Keeping.TOO_LITTLE if is_little else Keeping.NO_BEAT


def fit_to_click(hits: Sequence[Hit], click: Grid, beats_per_bar: int) -> ClickFit:
    strokes = Strokes.of(hits)
    seconds = strokes.seconds
    if not len(seconds):
        return ClickFit(Keeping.TOO_LITTLE, click)
    counting = Counting(metre=Metre(beats_per_bar))
    steady = _steadily_lagged(strokes, click, counting)
    steady_odds = steady.log_odds(seconds).sum()
    own = _own_bars(hits, click, counting, _crosses_bars(steady, strokes, beats_per_bar))
    if own and has_beat(own.grid, strokes, beats_per_bar):
        beats = np.unique(click.within_beats(seconds)[0])
        gain = own.grid.log_odds(seconds).sum() - steady_odds
        lags_s = _held_lags_s(own.grid, click, beats)
        # At 3 beats to 2 the click's triplets fit as well, so another tempo need not fit better.
        if lags_s is None and gain > -BENDING_GAIN * len(beats):
            if without_beat(seconds) is Keeping.TOO_LITTLE and gain < CHANCE_LOG_ODDS:
                return ClickFit(Keeping.TOO_LITTLE, click)
            return ClickFit(Keeping.OTHER_TEMPO, click, own)
        if lags_s is not None and gain > BENDING_GAIN * len(beats):
            moves_s = np.interp(np.arange(len(click.beats_s)), beats, lags_s)
            return ClickFit(Keeping.KEPT, _felt(click.beats_s + moves_s, strokes))
    is_on_lines = steady_odds > CHANCE_LOG_ODDS + CHANCE_LOG_ODDS_A_STROKE * len(seconds)
    if is_on_lines or has_beat(steady, strokes, beats_per_bar):
        return ClickFit(Keeping.KEPT, steady)
    return ClickFit(without_beat(seconds), click)


def as_asked(lagged: Grid, strokes: Strokes, feels: Sequence[Feel]) -> Grid:
    """The grid with a feel that the click allows, if the click divides its beat."""
    if feels == FEELS:
        return lagged
    asked = with_feel(lagged, strokes, feels)
    apart = np.abs(lagged.feel.lines()[:, None] - asked.feel.lines())
    agrees = min(apart.min(axis=0).max(), apart.min(axis=1).max()) < 0.05
    # A fill may leave the click's feel, but a whole run in another is not what was asked for.
    return asked if agrees else replace(asked, other_subdivisions=())


def _felt(beats_s: np.ndarray, strokes: Strokes) -> Grid:
    return with_measured_swing(with_feel(Grid(beats_s, Feel()), strokes), strokes)


def _steadily_lagged(strokes: Strokes, click: Grid, counting: Counting) -> Grid:
    first, last = click.within_beats(strokes.seconds[[0, -1]])[0]
    beat_s = 60 / click.bpm_between(first, last + 1)
    pulse = Grid(click.seconds_at(np.arange(first, last + 2)), Feel())
    lag = _meant_lag(best_reading(strokes, pulse, counting, click).phase, beat_s)
    grid = _felt(click.beats_s + lag * beat_s, strokes)
    late_s = grid.place(strokes.seconds).late_s
    return grid if np.isnan(late_s).all() else _felt(grid.beats_s + np.nanmedian(late_s), strokes)


def _meant_lag(phase: float, beat_s: float) -> float:
    lag = (phase + 0.5) % 1 - 0.5
    is_off_beat = abs(lag) > max(OFF_BEAT_BEATS, OFF_BEAT_S / beat_s)
    return lag - np.copysign(0.5, lag) if is_off_beat else lag


def _crosses_bars(grid: Grid, strokes: Strokes, beats_per_bar: int) -> bool:
    """Whether the pattern repeats far better at some other length than in the click's bars."""
    others = (repetition(grid, strokes, beats_per_bar * ratio) for ratio in CROSS_RATIOS)
    margin = CHANCE_LOG_ODDS + CROSSING_GAIN * onset_shares(strokes.seconds).sum()
    return bool(max(others) > repetition(grid, strokes, beats_per_bar) + margin)


def _own_bars(
    hits: Sequence[Hit], click: Grid, counting: Counting, crosses_bars: bool
) -> Bars | None:
    """Sought with the click's ramps and changes taken out, so that one tempo is expected."""
    beats = click.beats_at(np.array([hit.seconds for hit in hits]))
    beat_s = 60 / click.bpm_between(beats.min(), beats.max() + 1)
    evened = [replace(h, seconds=s) for h, s in zip(hits, (beats * beat_s).tolist(), strict=True)]
    steady = Grid(np.array([0, beat_s]), Feel())
    bars = find_bars(evened, Counting()) if crosses_bars else None
    if bars is None or _is_in_octave(bars.tempos()[0][1] * beat_s / 60):
        bars = find_bars(evened, counting._replace(bpm=60 / beat_s), steady)
    if bars is None:
        return None
    return replace(
        bars, grid=replace(bars.grid, beats_s=click.seconds_at(bars.grid.beats_s / beat_s))
    )


def _is_in_octave(ratio: float) -> bool:
    return bool(abs(np.log(ratio / 2.0 ** round(np.log2(ratio)))) < SAME_OCTAVE)


def _held_lags_s(own: Grid, click: Grid, beats: np.ndarray) -> np.ndarray | None:
    """How late the drummer is at these beats of the click, or None if they slide past it."""
    clicks_s = click.seconds_at(beats)
    beat_s = 60 / click.bpm_between(beats[0], beats[-1] + 1)
    own_beats = own.beats_at(clicks_s)
    apart = np.diff(beats)
    if len(beats) > 2:
        faster = np.diff(own_beats)[apart <= 2].sum() / max(apart[apart <= 2].sum(), 1) - 1
        if (apart <= 2).any() and abs(faster) > max(OTHER_TEMPO, SLID_BEATS / len(beats)):
            return None
    usual = float(np.angle(np.exp(-2j * np.pi * own_beats).sum()) / (2 * np.pi))
    strays = (-own_beats - usual + 0.5) % 1 - 0.5
    held = np.abs(strays) < HELD_BEATS
    if held.mean() < HELD_SHARE:
        return None
    return np.interp(beats, beats[held], _meant_lag(usual, beat_s) + strays[held]) * beat_s
