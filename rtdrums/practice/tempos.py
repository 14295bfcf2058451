"""Measures the tempo that was played, and how it moved."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rtdrums.practice.marks import Mark
from rtdrums.rhythm.grid import Grid

FEWEST_FOR_DRIFT, STEADYING_STROKES = 16, 32
# The start and end of a run, between which the tempo drifts, are each this share of its strokes.
END_SHARE = 0.25


class PlayedTempo(NamedTuple):
    """The tempo of some strokes, give or take one standard error, and of the grid under them."""

    bpm: float
    error_bpm: float
    grid_bpm: float
    mean_offset_ms: float


def played_tempo(grid: Grid, timed: Sequence[Mark]) -> PlayedTempo:
    """Pauses count for nothing."""
    beats = np.array([mark.beat for mark in timed], float)
    late_s = np.array([mark.offset_ms for mark in timed], float) / 1000
    whole = np.unique(np.floor(beats))
    grid_bpm = 60 / float(np.mean(grid.seconds_at(whole + 1) - grid.seconds_at(whole)))
    mean_ms = 1000 * float(late_s.mean())
    if np.ptp(beats) < 1:
        return PlayedTempo(grid_bpm, grid_bpm, grid_bpm, mean_ms)
    from_middle_s = grid.seconds_at(beats) - grid.seconds_at(beats).mean()
    slowing = float(from_middle_s @ late_s / (from_middle_s @ from_middle_s))
    error = float(late_s.std() / np.linalg.norm(from_middle_s))
    return PlayedTempo(grid_bpm / (1 + slowing), grid_bpm * error, grid_bpm, mean_ms)


def tempos_in_turn(grid: Grid, timed: Sequence[Mark]) -> list[PlayedTempo]:
    """From the start to the end in overlapping parts, or none if there are too few strokes."""
    if len(timed) < FEWEST_FOR_DRIFT:
        return []
    count = max(round(END_SHARE * len(timed)), min(STEADYING_STROKES, len(timed) // 2))
    firsts = np.linspace(0, len(timed) - count, 2 * len(timed) // count - 1).round().astype(int)
    return [played_tempo(grid, timed[first : first + count]) for first in firsts]
