"""Cuts a take at its pauses, and where its tempo changes at once."""

from itertools import pairwise

import numpy as np

from rtdrums.rhythm.bars import Counting
from rtdrums.rhythm.grid import Grid
from rtdrums.rhythm.periodicity import MOST_DRIFT_STEPS, Tempogram
from rtdrums.rhythm.stretches import Stretch, count_stretch
from rtdrums.rhythm.strokes import TOGETHER_S, Strokes

FEWEST_STROKES, SHORTEST_PASSAGE_S = 4, 1.0
PAUSE_S = 3.0
# A change is first placed to within this, and each side of it is heard for this long.
ROUGHLY_S, HEARD_S = 2.0, 20.0
SMALLEST_CHANGE = 0.05
# The new tempo must explain the strokes after the change, and the old one those before it, this
# well. In log odds a stroke.
CLEAR_TEMPO = 0.2


def passages(strokes: Strokes) -> list[Strokes]:
    """The playing between pauses, where there is enough of it to have a tempo."""
    starts_s = strokes.seconds[np.diff(strokes.seconds, prepend=-np.inf) > PAUSE_S]
    spans = (strokes.between(*span_s) for span_s in pairwise([*starts_s, np.inf]))
    return list(filter(_is_enough, spans))


def split_at_tempo_changes(passage: Strokes) -> list[Strokes]:
    tempogram = Tempogram.of(passage)
    jumps = np.flatnonzero(np.abs(np.diff(tempogram.ridge(may_jump=True))) > MOST_DRIFT_STEPS)
    rough_s = [-np.inf, *(tempogram.centres_s[jumps] + tempogram.centres_s[jumps + 1]) / 2, np.inf]
    cuts_s = [-np.inf]
    for earlier_s, at_s, later_s in zip(rough_s, rough_s[1:], rough_s[2:], strict=False):
        near = passage.between(max(earlier_s, at_s - HEARD_S), min(later_s, at_s + HEARD_S))
        cut_s = _change_s(near, at_s)
        if cut_s is not None and all(
            _is_enough(passage.between(*span_s))
            for span_s in ((cuts_s[-1], cut_s), (cut_s, np.inf))
        ):
            cuts_s.append(cut_s)
    return [passage.between(*span_s) for span_s in pairwise([*cuts_s, np.inf])]


def _is_enough(strokes: Strokes) -> bool:
    seconds = strokes.seconds
    return len(seconds) >= FEWEST_STROKES and seconds[-1] - seconds[0] >= SHORTEST_PASSAGE_S


def _change_s(strokes: Strokes, rough_s: float) -> float | None:
    """Just before the first stroke at the new tempo, or None if only the pattern has changed."""
    sides = (
        strokes.between(-np.inf, rough_s - ROUGHLY_S),
        strokes.between(rough_s + ROUGHLY_S, np.inf),
    )
    if not all(map(_is_enough, sides)):
        return None
    longer, shorter = sorted(sides, key=lambda side: -len(side.seconds))
    first = count_stretch(longer, Counting())
    second = count_stretch(shorter, Counting(first.bpm))
    old, new = (first, second) if longer is sides[0] else (second, first)
    is_clear = all(s.grid.log_odds(s.strokes.seconds).mean() > CLEAR_TEMPO for s in (old, new))
    if abs(np.log(new.bpm / old.bpm)) < SMALLEST_CHANGE or not is_clear:
        return None
    seconds = strokes.between(rough_s - 2 * ROUGHLY_S, rough_s + 2 * ROUGHLY_S).seconds
    old_grid, new_grid = (_run_on(stretch, rough_s) for stretch in (old, new))
    gains = np.cumsum(old_grid.log_odds(seconds) - new_grid.log_odds(seconds))
    # A tempo changes on a beat that both tempos have.
    beats_s = new_grid.seconds_at(np.unique(np.ceil(new_grid.beats_at(seconds) - 0.1)))
    _, parts, beat_s = old_grid.within_beats(beats_s)
    shared = -np.minimum(0.5 * (np.minimum(np.abs(parts), 1 - parts) * beat_s / TOGETHER_S) ** 2, 3)
    totals = np.append(0, gains)[np.searchsorted(seconds, beats_s - TOGETHER_S)] + shared
    return float(beats_s[totals.argmax()] - TOGETHER_S) if len(beats_s) else None


def _run_on(stretch: Stretch, towards_s: float) -> Grid:
    """A steady grid through the beats of the stretch, but for the few nearest to this time."""
    first_s, last_s = stretch.strokes.seconds[[0, -1]]
    beats = np.flatnonzero((stretch.grid.beats_s >= first_s) & (stretch.grid.beats_s <= last_s))
    if len(beats) < 6:
        return stretch.grid
    beats = beats[np.argsort(np.abs(stretch.grid.beats_s[beats] - towards_s))][2:12]
    beat_s, start_s = np.polyfit(beats, stretch.grid.beats_s[beats], 1)
    return Grid(start_s + beat_s * np.arange(2), stretch.grid.feel)
