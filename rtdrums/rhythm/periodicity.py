"""Finds the length of a beat, moment by moment, from the intervals at which the drums repeat."""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import maximum_filter1d

from rtdrums.rhythm.strokes import Strokes

BPM_RANGE = (28.0, 320.0)
USUAL_BPM, USUAL_OCTAVES = 115.0, 1.1
TEMPO_STEP = 0.004  # as a natural logarithm
TEMPOS_BPM = np.exp(np.arange(np.log(BPM_RANGE[0]), np.log(BPM_RANGE[1]), TEMPO_STEP))
WINDOW_S, HOP_S, LAG_STEP_S = 8.0, 2.0, 0.004
LAGS_S = np.arange(0, WINDOW_S, LAG_STEP_S)
MOST_STROKES_A_WINDOW = 400
# Two strokes a beat apart miss that interval by about this much, and by more the longer it is.
SLACK_S, SLACK_PER_S = 0.012, 0.004
# Intervals in beats at which a groove repeats, and how much each says about the beat.
DUPLE = {0.25: 0.3, 0.5: 0.5, 1: 1.0, 2: 1.0, 4: 1.0, 8: 0.7}
SWUNG = {1 / 3: 0.35, 2 / 3: 0.35, 1: 0.9, 2: 0.9, 4: 0.9, 8: 0.6}
WALTZ = {0.25: 0.2, 0.5: 0.35, 1: 0.8, 3: 0.8, 6: 0.8, 12: 0.55}
# What it costs to drift by one step from one window to the next, and to jump to any tempo.
# A window that fits perfectly gains 1.
DRIFT_COST, JUMP_COST, MOST_DRIFT_STEPS = 0.006, 1.1, 8
PEAK_STEPS = 8


class Tempogram(NamedTuple):
    """`fits` has a row for each window and a column for each of TEMPOS_BPM, and peaks at 1."""

    centres_s: np.ndarray
    fits: np.ndarray

    @classmethod
    def of(cls, strokes: Strokes) -> "Tempogram":
        first_s, last_s = strokes.seconds[[0, -1]]
        margin_s = min(WINDOW_S, last_s - first_s) / 2
        count = int((last_s - first_s - 2 * margin_s) / HOP_S + 1.5)
        centres_s = np.linspace(first_s + margin_s, last_s - margin_s, count)
        reach_s = WINDOW_S / 2 + LAG_STEP_S
        fits = [_fits(strokes.between(at_s - reach_s, at_s + reach_s)) for at_s in centres_s]
        return cls(centres_s, np.array(fits))

    def ridge(self, may_jump: bool) -> np.ndarray:
        """The column that each window takes on the best path through them, by Viterbi."""
        columns = np.arange(len(TEMPOS_BPM))
        moves = np.arange(-MOST_DRIFT_STEPS, MOST_DRIFT_STEPS + 1)
        sources = np.clip(columns[:, None] + moves, 0, columns[-1])
        gains = self.fits * _usualness(TEMPOS_BPM)
        totals, trail = gains[0], []
        for gain in gains[1:]:
            options = totals[sources] - DRIFT_COST * moves**2
            best, source = options.max(axis=1), sources[columns, options.argmax(axis=1)]
            if may_jump:
                source[best < totals.max() - JUMP_COST] = totals.argmax()
                best = np.maximum(best, totals.max() - JUMP_COST)
            totals = best + gain
            trail.append(source.astype(np.int16))
        path = [int(totals.argmax())]
        for source in reversed(trail):
            path.append(int(source[path[-1]]))
        return np.array(path[::-1])

    def fits_along(self, ridge: np.ndarray) -> np.ndarray:
        """The mean fit of each tempo, if it drifts about its median as the ridge does."""
        columns = np.arange(len(TEMPOS_BPM)) + (ridge - int(np.median(ridge)))[:, None]
        return np.take_along_axis(self.fits, np.clip(columns, 0, len(TEMPOS_BPM) - 1), 1).mean(0)


def likely_tempos_bpm(fits: np.ndarray, count: int) -> np.ndarray:
    """The highest peaks among these fits, best first."""
    peaks = np.flatnonzero(fits == maximum_filter1d(fits, 2 * PEAK_STEPS + 1))
    order = np.argsort(-(fits * _usualness(TEMPOS_BPM))[peaks], kind="stable")
    return TEMPOS_BPM[peaks[order[:count]]]


def _usualness(bpm: np.ndarray) -> np.ndarray:
    return np.exp(-0.5 * (np.log2(bpm / USUAL_BPM) / USUAL_OCTAVES) ** 2)


def _fits(strokes: Strokes) -> np.ndarray:
    repeats = _repeats(strokes)
    at = {
        beats: np.interp(beats * 60 / TEMPOS_BPM, LAGS_S, repeats, right=0)
        for beats in DUPLE | SWUNG | WALTZ
    }
    sums = [sum(w * at[beats] for beats, w in feel.items()) for feel in (DUPLE, SWUNG, WALTZ)]
    fits = np.max(sums, axis=0) + 1e-9
    return fits / fits.max()


def _repeats(strokes: Strokes) -> np.ndarray:
    """How often a stroke is followed by another after each lag: an autocorrelation."""
    seconds, family, _, force = (column[:MOST_STROKES_A_WINDOW] for column in strokes)
    # A hi-hat has the most strokes and says the least about which of them are beats.
    weights = force / np.bincount(family)[family] ** 0.25
    early, late = np.triu_indices(len(seconds), 1)
    bins = np.rint((seconds[late] - seconds[early]) / LAG_STEP_S).astype(int)
    products = weights[early] * weights[late] * np.where(family[early] == family[late], 1, 0.25)
    counts = np.bincount(bins, products, len(LAGS_S))[: len(LAGS_S)]
    # Two running sums make a triangular window whose width grows with the lag.
    reach_s = SLACK_S + SLACK_PER_S * LAGS_S
    for scale in (1, reach_s / SLACK_S):
        total = np.cumsum(counts / scale) - counts / scale / 2
        ahead, behind = (np.interp(LAGS_S + side * reach_s, LAGS_S, total) for side in (1, -1))
        counts = ahead - behind
    return counts
