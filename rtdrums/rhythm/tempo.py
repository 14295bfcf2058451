"""Lays a take out in bars, from its hits alone."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from rtdrums.formats.metre import Metre
from rtdrums.hits import Hit
from rtdrums.rhythm.bars import EARLY_FIRST_STROKE_BEATS, Bars, Counting
from rtdrums.rhythm.feel import with_feel, with_measured_swing
from rtdrums.rhythm.grid import Grid
from rtdrums.rhythm.passages import passages, split_at_tempo_changes
from rtdrums.rhythm.stretches import Stretch, count_stretch
from rtdrums.rhythm.strokes import FAMILY_NAMES, Strokes

NEW_TEMPO = 0.05
# Any farther from a steady grid, and sixteenth notes would be matched to the wrong lines.
MOST_STRAY_BEATS = 0.06
# The reference is the first of these that lands together with the median drum.
TIMEKEEPERS = ("kick", "hihat", "cymbal", "snare", "tom", "other")
SMALLEST_SHARE_FOR_REFERENCE, LEVEL_S = 0.1, 0.005


def find_bars(hits: Sequence[Hit], counting: Counting, click: Grid | None = None) -> Bars | None:
    """Bars that bend with the drummer's tempo, or None if too little was played."""
    strokes = Strokes.of(hits)
    unbroken = passages(strokes)
    parts = [
        (part, number > 0)
        for passage in unbroken
        for number, part in enumerate(split_at_tempo_changes(passage))
    ]
    if not parts:
        return None
    stretches = list(_counted([part for part, _ in parts], counting, click))
    main = max(stretches, key=lambda stretch: len(stretch.strokes.seconds))
    beats_s, changes = _beats_of(stretches[0]), []
    for (earlier, later), (_, runs_on) in zip(pairwise(stretches), parts[1:], strict=True):
        beats_s = _joined(beats_s, earlier, later, runs_on)
        if abs(np.log(later.bpm / earlier.bpm)) > NEW_TEMPO:
            changes.append(len(beats_s) - len(_beats_of(later)))
    grid = replace(main.grid, beats_s=beats_s)
    if len(stretches) > 1:
        grid = with_measured_swing(with_feel(grid, strokes), strokes)
    grid = on_reference(grid, strokes)
    any_downbeat_s = counting.downbeat_s
    if any_downbeat_s is None:
        any_downbeat_s = _downbeat_s(main)
    first, any_downbeat = grid.beats_at(np.array([strokes.seconds[0], any_downbeat_s]))
    first_beat = int(np.ceil(first - EARLY_FIRST_STROKE_BEATS))
    downbeat = first_beat + (round(any_downbeat) - first_beat) % main.beats_per_bar
    return Bars(grid, counting.metre or Metre(main.beats_per_bar), downbeat, tuple(changes))


def steady_grid(hits: Sequence[Hit], followed: Grid, bpm: float) -> Grid | None:
    """An unbending grid at this tempo, or None if the followed beats stray too far from one."""
    beats_s = np.arange(len(followed.beats_s)) * 60 / bpm
    strays_s = followed.beats_s - beats_s
    centre_s = np.median(strays_s)
    if np.quantile(np.abs(strays_s - centre_s), 0.9) > MOST_STRAY_BEATS * 60 / bpm:
        return None
    return on_reference(replace(followed, beats_s=beats_s + centre_s), Strokes.of(hits))


def _counted(parts: list[Strokes], counting: Counting, click: Grid | None) -> Iterator[Stretch]:
    """The longest part is counted first, and the others are expected to be like it."""

    def asked_of(part: Strokes) -> Counting:
        at_s = counting.downbeat_s
        holds_it = at_s is not None and part.seconds[0] - 1 <= at_s <= part.seconds[-1]
        return counting if holds_it else counting._replace(downbeat_s=None)

    longest = max(parts, key=lambda part: len(part.seconds))
    main = count_stretch(longest, asked_of(longest), click)
    metre = Metre(main.beats_per_bar)
    for part in parts:
        like_main = asked_of(part)._replace(bpm=main.bpm, metre=metre, is_sure=False)
        yield main if part is longest else count_stretch(part, like_main, click)


def _beats_of(stretch: Stretch) -> np.ndarray:
    """From the beat of its first stroke to the one after its last."""
    first, last = stretch.grid.within_beats(stretch.strokes.seconds[[0, -1]])[0]
    return stretch.grid.seconds_at(np.arange(first, last + 2))


def _downbeat_s(stretch: Stretch) -> float:
    """That of its first whole bar."""
    first = stretch.grid.within_beats(stretch.strokes.seconds[:1])[0]
    downbeat = first + (stretch.downbeat - first) % stretch.beats_per_bar
    return float(stretch.grid.seconds_at(downbeat)[0])


def _joined(beats_s: np.ndarray, earlier: Stretch, later: Stretch, runs_on: bool) -> np.ndarray:
    """The beats so far and the next stretch's. A pause is given as many as keep the bars whole."""
    later_s, beat_s = _beats_of(later), 60 / earlier.bpm
    beats_s = beats_s[: max(np.searchsorted(beats_s, later_s[0] - beat_s / 2), 1)]
    count = max(round((later_s[0] - beats_s[-1]) / beat_s), 1)
    if not runs_on:
        bar = earlier.beats_per_bar
        left = round(earlier.grid.beats_at(beats_s[-1:])[0]) - earlier.downbeat
        joined = round(later.grid.beats_at(later_s[:1])[0]) - later.downbeat
        count += (joined - left - count + bar // 2) % bar - bar // 2
        count += bar * (count < 1)
    bridge_s = np.linspace(beats_s[-1], later_s[0], count + 1)[1:-1]
    return np.concatenate([beats_s, bridge_s, later_s])


def on_reference(grid: Grid, strokes: Strokes) -> Grid:
    """Move the grid onto one drum, so that another that is late shows all of its lag."""
    late_s = grid.place(strokes.seconds).late_s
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
    central = (s for s in means_s.values() if low_s - LEVEL_S <= s <= high_s + LEVEL_S)
    return replace(grid, beats_s=grid.beats_s + next(central))
