"""Lays beats under a passage of one tempo, which may drift."""

from dataclasses import replace

import numpy as np
from scipy.linalg import solveh_banded

from rtdrums.rhythm.feel import with_feel, with_measured_swing
from rtdrums.rhythm.grid import Feel, Grid
from rtdrums.rhythm.strokes import FAMILY_NAMES, Strokes

FRAME_S, SLACK_S = 0.01, 0.02
# How much a stroke of each of FAMILY_NAMES suggests a beat.
ACCENTS = np.array([1.0, 1.0, 0.7, 0.7, 0.7, 0.5])
# Strokes between the beats count nearly as much, or a long syncopation would pull the chain over.
DUPLE_STEPS = {1 / 4: 0.9, 1 / 2: 1.0, 3 / 4: 0.9}
TRIPLE_STEPS = {1 / 3: 0.9, 2 / 3: 0.9}
TIGHTNESS = 500.0
# The grid bends over about this many beats: with the drummer's tempo, but not with one stroke.
STIFFNESS_BEATS = 3.0
FITTING_ROUNDS = 4


def track_pulse(strokes: Strokes, at_s: np.ndarray, lengths_s: np.ndarray) -> Grid:
    """Beats of about these lengths at these times. They may all be on an off-beat."""
    grid = Grid(_likeliest_beats_s(strokes, at_s, lengths_s), Feel())
    every_beat = np.arange(len(grid.beats_s), dtype=float)
    return Grid(_smooth_beats_s(grid, every_beat, grid.beats_s, STIFFNESS_BEATS / 2), Feel())


def fitted(grid: Grid, strokes: Strokes) -> Grid:
    """The grid with its feel, moved as near to the strokes as it can bend."""
    for number in range(FITTING_ROUNDS):
        if number % 2 == 0:
            grid = with_feel(grid, strokes)
        grid = _refitted(with_measured_swing(grid, strokes), strokes)
    return grid


def _likeliest_beats_s(strokes: Strokes, at_s: np.ndarray, lengths_s: np.ndarray) -> np.ndarray:
    """The chain that gathers the most accents and bends the least, by dynamic programming."""
    margin_s = 1.5 * lengths_s.max()
    frames_s = np.arange(strokes.seconds[0] - margin_s, strokes.seconds[-1] + margin_s, FRAME_S)
    lengths = np.interp(frames_s, at_s, lengths_s) / FRAME_S
    accents = _accents(strokes, frames_s, lengths * FRAME_S)
    steps = np.arange(max(int(0.88 * lengths.min()), 1), int(1.12 * lengths.max()) + 2)
    totals, previous = accents.copy(), np.full(len(frames_s), -1)
    # No frame depends on one nearer than the shortest step, so that many are done at once.
    for first in range(int(lengths[0]) + 1, len(frames_s), steps[0]):
        frames = np.arange(first, min(first + steps[0], len(frames_s)))
        sources = np.maximum(frames[:, None] - steps, 0)
        bends = np.log((frames[:, None] - sources) / lengths[frames, None])
        options = totals[sources] - TIGHTNESS * bends**2
        previous[frames] = sources[np.arange(len(frames)), options.argmax(axis=1)]
        totals[frames] += options.max(axis=1)
    last_beat = len(totals) - int(lengths[-1])
    chain = [last_beat + int(totals[last_beat:].argmax())]
    while previous[chain[-1]] >= 0:
        chain.append(previous[chain[-1]])
    return frames_s[chain[::-1]]


def _accents(strokes: Strokes, frames_s: np.ndarray, beat_s: np.ndarray) -> np.ndarray:
    frames = np.rint((strokes.seconds - frames_s[0]) / FRAME_S).astype(int)
    weights = strokes.force * ACCENTS[strokes.family]
    spikes = np.bincount(frames, weights / weights.mean(), len(frames_s))
    window = np.exp(-0.5 * (np.arange(-6, 7) * FRAME_S / SLACK_S) ** 2)
    accents = np.convolve(spikes, window, "same")
    between = [
        sum(w * np.interp(frames_s + part * beat_s, frames_s, accents) for part, w in steps.items())
        for steps in (DUPLE_STEPS, TRIPLE_STEPS)
    ]
    return accents + np.max(between, axis=0)


def _refitted(grid: Grid, strokes: Strokes) -> Grid:
    *_, lines, late_s = grid.place(strokes.seconds)
    timed = ~np.isnan(late_s)
    if not timed.any():
        return grid
    family, late_s = strokes.family[timed], late_s[timed]
    # A drum that always lags must not bend the grid wherever it plays.
    counts = np.bincount(family, minlength=len(FAMILY_NAMES))
    habits_s = np.bincount(family, late_s - late_s.mean(), len(counts)) / np.maximum(counts, 1)
    seconds = strokes.seconds[timed] - habits_s[family]
    return replace(grid, beats_s=_smooth_beats_s(grid, lines[timed], seconds, STIFFNESS_BEATS))


def _smooth_beats_s(
    grid: Grid, beats: np.ndarray, seconds: np.ndarray, stiffness_beats: float
) -> np.ndarray:
    """Beat times that pass near these points, by least squares with a cost on changes of tempo."""
    count = len(grid.beats_s)
    left = np.clip(np.floor(beats).astype(int), 0, count - 2)
    share = beats - left
    # The normal equations: two diagonals above the main one, which is last.
    bands, target = np.zeros((3, count)), np.zeros(count)
    for index, weight in ((left, 1 - share), (left + 1, share)):
        np.add.at(bands[2], index, weight**2)
        np.add.at(target, index, weight * seconds)
    np.add.at(bands[1], left + 1, share * (1 - share))
    if count > 2:
        costs = np.full(count - 2, len(beats) / count * stiffness_beats**4)
        bands[2] += np.convolve(costs, [1, 4, 1])
        bands[1, 1:] += np.convolve(costs, [-2, -2])
        bands[0, 2:] += costs
    # A slight pull to the old beats settles what too few strokes leave open.
    anchor = 1e-3
    bands[2] += anchor
    return solveh_banded(bands, target + anchor * grid.beats_s)
