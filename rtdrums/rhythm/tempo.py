"""Tempo and beats from hits alone."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from rtdrums.formats.metre import Metre
from rtdrums.hits import Hit
from rtdrums.rhythm.bars import Bars, Counting
from rtdrums.rhythm.beats import track_beats
from rtdrums.rhythm.grid import Feel, Grid
from rtdrums.rhythm.periodicity import FAMILY_NAMES, Strokes, beat_length_s

FEWEST_STROKES, SHORTEST_PASSAGE_S = 4, 1.0
PAUSE_S = 3.0
# Any farther from a steady grid, and sixteenth notes would be matched to the wrong lines.
MOST_STRAY_BEATS = 0.06
# The reference is the first of these that lands together with the median drum.
TIMEKEEPERS = ("kick", "hihat", "cymbal", "snare", "tom", "other")
SMALLEST_SHARE_FOR_REFERENCE, TOGETHER_S = 0.1, 0.005


class Tempo(NamedTuple):
    """A steady tempo. `first_beat_s` is at least 0 and less than one beat."""

    bpm: float
    first_beat_s: float


def estimate_tempo(hits: Sequence[Hit]) -> Tempo | None:
    """The steady tempo that fits the longest passage, or None if too little was played."""
    strokes = Strokes.of(hits)
    passages = _passages(strokes)
    if not passages:
        return None
    longest = max(passages, key=lambda passage: len(passage.seconds))
    grid = _on_reference(track_beats(longest, beat_length_s(strokes)), longest)
    beat_s, first_s = np.polyfit(np.arange(len(grid.beats_s)), grid.beats_s, 1)
    return Tempo(float(60 / beat_s), float(first_s % beat_s))


def follow(hits: Sequence[Hit], near_bpm: float | None = None) -> Grid | None:
    """A grid that bends with the drummer's tempo, or None if too little was played."""
    strokes = Strokes.of(hits)
    passages = _passages(strokes)
    if not passages:
        return None
    beat_s = beat_length_s(strokes, 60 / near_bpm if near_bpm else None)
    beats_s = np.empty(0)
    for passage in passages:
        own_s = beat_length_s(passage, beat_s, 0.2) if len(passages) > 1 else beat_s
        beats_s = _joined(beats_s, track_beats(passage, own_s).beats_s, own_s)
    return _on_reference(Grid(beats_s, Feel()).with_best_feel(strokes.seconds), strokes)


def find_bars(hits: Sequence[Hit], counting: Counting) -> Bars | None:
    """The bars of a take, or None if too little was played."""
    if (grid := follow(hits, counting.bpm)) is None:
        return None
    first = grid.beats_at(np.array([min(hit.seconds for hit in hits)]))[0]
    return Bars(grid, counting.metre or Metre(), round(first))


def steady_grid(hits: Sequence[Hit], followed: Grid, bpm: float) -> Grid | None:
    """An unbending grid at this tempo, or None if the followed beats stray too far from one."""
    strokes = Strokes.of(hits)
    beats_s = np.arange(len(followed.beats_s)) * 60 / bpm
    strays_s = followed.beats_s - beats_s
    centre_s = np.median(strays_s)
    if np.quantile(np.abs(strays_s - centre_s), 0.9) > MOST_STRAY_BEATS * 60 / bpm:
        return None
    return _on_reference(Grid(beats_s + centre_s, followed.feel), strokes)


def _passages(strokes: Strokes) -> list[Strokes]:
    """The stretches of playing between pauses."""
    starts_s = strokes.seconds[np.diff(strokes.seconds, prepend=-np.inf) > PAUSE_S]
    passages = (strokes.between(*span_s) for span_s in pairwise([*starts_s, np.inf]))
    return [
        passage
        for passage in passages
        if len(passage.seconds) >= FEWEST_STROKES and np.ptp(passage.seconds) >= SHORTEST_PASSAGE_S
    ]


def _joined(earlier_s: np.ndarray, later_s: np.ndarray, beat_s: float) -> np.ndarray:
    """Two runs of beats, with even ones across the pause between them."""
    earlier_s = earlier_s[earlier_s < later_s[0] - beat_s / 2]
    if not len(earlier_s):
        return later_s
    count = max(round((later_s[0] - earlier_s[-1]) / beat_s), 1)
    bridge_s = np.linspace(earlier_s[-1], later_s[0], count + 1)[1:-1]
    return np.concatenate([earlier_s, bridge_s, later_s])


def _on_reference(grid: Grid, strokes: Strokes) -> Grid:
    """Move the grid onto one drum, so that another that is late shows all of its lag."""
    _, late_s = grid.place(strokes.seconds)
    timed = ~np.isnan(late_s)
    means_s = {}
    for name in TIMEKEEPERS:
        own = timed & (strokes.family == FAMILY_NAMES.index(name))
        if own.sum() > SMALLEST_SHARE_FOR_REFERENCE * timed.sum():
            means_s[name] = late_s[own].mean()
    if not means_s:
        return grid
    low_s, high_s = (
        np.quantile(list(means_s.values()), 0.5, method=m) for m in ("lower", "higher")
    )
    central = (s for s in means_s.values() if low_s - TOGETHER_S <= s <= high_s + TOGETHER_S)
    return Grid(grid.beats_s + next(central), grid.feel)
