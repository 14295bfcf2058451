"""Finds how the beats of a grid are divided, and measures the swing."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import product
from typing import NamedTuple

import numpy as np

from rtdrums.rhythm.grid import SHORTEST_STEP_S, STRAIGHT, Feel, Grid
from rtdrums.rhythm.strokes import Strokes, onset_shares

FEELS = (
    *(Feel(subdivision) for subdivision in (1, 2, 4, 3, 6)),
    *(Feel(subdivision, swing) for subdivision in (2, 4) for swing in (0.56, 0.61, 2 / 3, 0.72)),
)
SPREADS_S = (0.011, 0.018, 0.028, 0.042)
# A swung feel has a free parameter, so it must fit this much better, in log odds per stroke.
SWING_HANDICAP = 0.1
# Triplets whose middles are struck less often than this, against their last strokes, are a shuffle.
SHUFFLE_MIDDLES = 0.5
SWING_RANGE, FEWEST_FOR_SWING = (0.4, 0.8), 4


class Swing(NamedTuple):
    """The first step's share of a pair, give or take one standard error."""

    share: float
    error: float
    #: The strokes on second steps.
    pairs: int


def with_feel(grid: Grid, strokes: Strokes, feels: Sequence[Feel] = FEELS) -> Grid:
    """The same beats, divided as coarsely as explains these strokes."""
    if not len(strokes.seconds):
        return Grid(grid.beats_s, feels[0])
    _, parts, beat_s = grid.within_beats(strokes.seconds)
    shares, finest = onset_shares(strokes.seconds), np.median(beat_s) / SHORTEST_STEP_S

    def log_odds(option: tuple[Feel, float]) -> float:
        feel, spread_s = option
        mean = shares @ feel.log_odds(parts, beat_s, spread_s) / shares.sum()
        return float(mean) - SWING_HANDICAP * (feel.swing != feels[0].swing)

    playable = [feel for feel in feels if feel.subdivision <= finest] or [feels[0]]
    feel, spread_s = max(product(playable, SPREADS_S), key=log_odds)
    shuffle = Feel(2 * feel.subdivision // 3, 2 / 3)
    if feel.subdivision % 3 == 0 and shuffle in feels:
        _, middles, lasts = np.bincount(feel.nearest(parts)[0] % 3, shares, 3)
        feel = shuffle if middles < SHUFFLE_MIDDLES * lasts else feel
    return Grid(grid.beats_s, feel, spread_s)


def with_measured_swing(grid: Grid, strokes: Strokes) -> Grid:
    swing = measured_swing(grid, strokes)
    return grid if swing is None else replace(grid, feel=Feel(grid.feel.subdivision, swing.share))


def measured_swing(grid: Grid, strokes: Strokes) -> Swing | None:
    """None if too few pairs of steps were played.

    Each drum's late steps are compared with its own early ones, so a drum's lag is not swing.
    """
    subdivision, swing = grid.feel
    placing = grid.place(strokes.seconds)
    own = ~np.isnan(placing.late_s) & (placing.subdivisions == subdivision)
    for number in np.unique(strokes.family):  # a flam's grace note is not early
        drum = np.flatnonzero(strokes.family == number)
        own[drum[:-1][np.diff(strokes.seconds[drum]) < SHORTEST_STEP_S]] = False
    is_second = placing.steps[own] % 2.0
    if subdivision % 2 or min(is_second.sum(), (1 - is_second).sum()) < FEWEST_FOR_SWING:
        return None
    pair_s = 2 / subdivision * grid.within_beats(strokes.seconds[own])[2]
    family, late_s = strokes.family[own], placing.late_s[own]
    contrast = is_second - (np.bincount(family, is_second) / np.bincount(family).clip(1))[family]
    if contrast @ contrast < FEWEST_FOR_SWING / 2:  # no drum plays both steps
        if swing == STRAIGHT:
            return None
        contrast = is_second - is_second.mean()
    lates, weight = late_s / pair_s, contrast @ contrast
    more = contrast @ lates / weight
    error = np.std(lates - more * contrast) / np.sqrt(weight)
    return Swing(float(np.clip(swing + more, *SWING_RANGE)), float(error), int(is_second.sum()))
