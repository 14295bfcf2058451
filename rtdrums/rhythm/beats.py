"""Lays beats under a passage that was played with no click."""

import numpy as np
from scipy.linalg import solveh_banded

from rtdrums.rhythm.grid import Feel, Grid
from rtdrums.rhythm.periodicity import FAMILY_NAMES, Strokes, beat_length_s

FRAME_S, SLACK_S = 0.01, 0.02
LOCAL_TEMPO_S = 12.0
# How much a stroke of each of FAMILY_NAMES suggests a beat.
ACCENTS = np.array([1.0, 1.0, 0.5, 0.6, 0.7, 0.5])
TIGHTNESS = 250.0
# The grid bends over about this many beats: with the drummer's tempo, but not with one stroke.
STIFFNESS_BEATS = 3.0
FITTING_ROUNDS = 4


def track_beats(strokes: Strokes, beat_s: float) -> Grid:
    """Beats about `beat_s` apart, from before the first stroke until after the last."""
    grid = Grid(_likeliest_beats_s(strokes, beat_s), Feel())
    every_beat = np.arange(len(grid.beats_s), dtype=float)
    grid = Grid(_smooth_beats_s(grid, every_beat, grid.beats_s, STIFFNESS_BEATS / 2), Feel())
    for _ in range(FITTING_ROUNDS):
        grid = _refitted(grid.with_best_feel(strokes.seconds), strokes)
    return grid


def _likeliest_beats_s(strokes: Strokes, beat_s: float) -> np.ndarray:
    """The chain that gathers the most accents and bends the least, by dynamic programming."""
    start_s = strokes.seconds[0] - 1.5 * beat_s
    frames_s = np.arange(start_s, strokes.seconds[-1] + 1.5 * beat_s, FRAME_S)
    accents = _accents(strokes, frames_s, beat_s)
    lengths = _local_beats_s(strokes, frames_s, beat_s) / FRAME_S
    steps = np.arange(max(int(0.85 * lengths.min()), 1), int(1.15 * lengths.max()) + 2)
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


def _accents(strokes: Strokes, frames_s: np.ndarray, beat_s: float) -> np.ndarray:
    frames = np.rint((strokes.seconds - frames_s[0]) / FRAME_S).astype(int)
    weights = strokes.force * ACCENTS[strokes.family]
    spikes = np.bincount(frames, weights / weights.mean(), len(frames_s))
    window = np.exp(-0.5 * (np.arange(-6, 7) * FRAME_S / SLACK_S) ** 2)
    accents = np.convolve(spikes, window, "same")
    # Strokes on the off-beats hold the chain in place through a syncopation.
    return accents + 0.3 * np.interp(frames_s + beat_s / 2, frames_s, accents)


def _local_beats_s(strokes: Strokes, frames_s: np.ndarray, beat_s: float) -> np.ndarray:
    centres_s = np.arange(frames_s[0], frames_s[-1], LOCAL_TEMPO_S / 2)[1:]
    if len(centres_s) < 3:
        return np.full(len(frames_s), beat_s)
    lengths_s = [
        beat_length_s(strokes.between(at_s - LOCAL_TEMPO_S / 2, at_s + LOCAL_TEMPO_S / 2), beat_s)
        for at_s in centres_s
    ]
    # A fill can fool one window, but not its neighbours too.
    padded = np.pad(lengths_s, 1, mode="edge")
    return np.interp(frames_s, centres_s, np.median([padded[:-2], lengths_s, padded[2:]], axis=0))


def _refitted(grid: Grid, strokes: Strokes) -> Grid:
    lines, late_s = grid.place(strokes.seconds)
    timed = ~np.isnan(late_s)
    if not timed.any():
        return grid
    family, late_s = strokes.family[timed], late_s[timed]
    # A drum that always lags must not bend the grid wherever it plays.
    counts = np.bincount(family, minlength=len(FAMILY_NAMES))
    habits_s = np.bincount(family, late_s - late_s.mean(), len(counts)) / np.maximum(counts, 1)
    seconds = strokes.seconds[timed] - habits_s[family]
    return Grid(_smooth_beats_s(grid, lines[timed], seconds, STIFFNESS_BEATS), grid.feel)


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
