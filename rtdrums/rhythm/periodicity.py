"""Finds the length of a beat from the intervals at which each drum repeats itself."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rtdrums.hits import FAMILIES, Hit

BPM_RANGE = (40.0, 260.0)
USUAL_BPM, USUAL_OCTAVES = 115.0, 1.1
LAG_STEP_S, LONGEST_LAG_S = 0.004, 12.0
# Two strokes a beat apart miss that interval by about this much, and by more the longer it is.
SLACK_S, SLACK_PER_S = 0.012, 0.004
# Intervals in beats at which a groove repeats, and how much each says about the beat.
DUPLE = {0.25: 0.3, 0.5: 0.5, 1: 1.0, 2: 1.0, 4: 1.0, 8: 0.7}
SWUNG = {1 / 3: 0.35, 2 / 3: 0.35, 1: 0.9, 2: 0.9, 4: 0.9, 8: 0.6}
WALTZ = {0.25: 0.2, 0.5: 0.35, 1: 0.8, 3: 0.8, 6: 0.8, 12: 0.55}
FAMILY_NAMES = (*FAMILIES, "other")


class Strokes(NamedTuple):
    """Hits as columns, in order of time."""

    seconds: np.ndarray
    family: np.ndarray  # an index into FAMILY_NAMES
    force: np.ndarray  # from 0 to 1

    @classmethod
    def of(cls, hits: Sequence[Hit]) -> "Strokes":
        ordered = sorted(hits, key=lambda hit: hit.seconds)
        return cls(
            np.array([hit.seconds for hit in ordered], float),
            np.array([FAMILY_NAMES.index(hit.drum.family) for hit in ordered], int),
            np.array([hit.velocity / 127 for hit in ordered], float),
        )

    def between(self, from_s: float, until_s: float) -> "Strokes":
        span = slice(*np.searchsorted(self.seconds, [from_s, until_s]))
        return Strokes(self.seconds[span], self.family[span], self.force[span])


def beat_length_s(strokes: Strokes, near_s: float | None = None, within: float = 0.12) -> float:
    """The likeliest beat: at any tempo, or else `within` a share of `near_s`."""
    if near_s is None:
        lengths_s = 60 / np.geomspace(*BPM_RANGE, 940)
        prior = np.exp(-0.5 * (np.log2(60 / lengths_s / USUAL_BPM) / USUAL_OCTAVES) ** 2)
    else:
        change = np.linspace(-within, within, 121)
        lengths_s, prior = near_s * np.exp(change), 1 - 0.1 * (change / within) ** 2
    lags_s, repeats = _repeats(strokes)
    fits = [
        sum(
            weight * np.interp(beats * lengths_s, lags_s, repeats)
            for beats, weight in metre.items()
        )
        for metre in (DUPLE, SWUNG, WALTZ)
    ]
    return float(lengths_s[np.argmax((np.max(fits, axis=0) + 1e-9) * prior)])


def _repeats(strokes: Strokes) -> tuple[np.ndarray, np.ndarray]:
    """How often a stroke is followed by another after each lag: an autocorrelation."""
    lags_s = np.arange(0, LONGEST_LAG_S, LAG_STEP_S)
    counts = np.zeros(len(lags_s))
    # A hi-hat has the most strokes and says the least about which of them are beats.
    weights = strokes.force / np.bincount(strokes.family)[strokes.family] ** 0.25
    for apart in range(1, len(weights)):
        bins = np.rint((strokes.seconds[apart:] - strokes.seconds[:-apart]) / LAG_STEP_S)
        near = bins < len(counts)
        if not near.any():
            break
        alike = np.where(strokes.family[apart:] == strokes.family[:-apart], 1, 0.25)
        products = weights[apart:] * weights[:-apart] * alike
        counts += np.bincount(bins[near].astype(int), products[near], len(counts))
    # Two running sums make a triangular window whose width grows with the lag.
    reach_s = SLACK_S + SLACK_PER_S * lags_s
    for scale in (1, reach_s / SLACK_S):
        total = np.cumsum(counts / scale) - counts / scale / 2
        ahead, behind = (np.interp(lags_s + side * reach_s, lags_s, total) for side in (1, -1))
        counts = ahead - behind
    return lags_s, counts
