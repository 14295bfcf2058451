"""Template adaptation and matching (Yoshii et al. 2007, sections IV and V).

Templates are (frames, bins) and segments (candidates, frames, bins), in dB and weighted by the
drum's filter.
"""

from typing import NamedTuple

import numpy as np

from rtdrums.dsp.arrays import Floats

SELECTED_SHARE = 0.1
MOST_ADAPTATIONS = 10
SMOOTHED_FRAMES = 2
CHARACTERISTIC_SHARE = 0.5
MOST_WEAK_FRAMES = 5
# Otsu's method splits the candidates even if all are strokes, so these always pass.
NEAR_DB = -10.0
NEAR_SHARE = 0.1


class Matching(NamedTuple):
    characteristic_bins: int
    tolerance_db: float
    power_balance: float
    distance_balance: float


def otsu_threshold(values: np.ndarray) -> float:
    """The split of the values that leaves the least variance within the two classes."""
    ordered = np.sort(values).astype(float)
    if len(ordered) < 2 or ordered[0] == ordered[-1]:
        return float(ordered[0])
    below = np.arange(1, len(ordered))
    between = np.cumsum(ordered - ordered.mean())[:-1] ** 2 / (below * below[::-1])
    split = int(np.argmax(between))
    return float(ordered[split : split + 2].mean())


def smoothed(spectrograms: Floats, bins: int) -> Floats:
    """The mean of each sector of `SMOOTHED_FRAMES` by `bins`, over the last two axes."""
    *leading, frames, width = spectrograms.shape
    sectors = (frames // SMOOTHED_FRAMES, SMOOTHED_FRAMES, width // bins, bins)
    whole = spectrograms[..., : width // bins * bins]
    return whole.reshape(*leading, *sectors).mean(axis=(-3, -1))


def distances(template: Floats, segments: Floats) -> Floats:
    return np.linalg.norm(segments - template, axis=(1, 2))


def adapt(seed: Floats, segments: Floats, first_smoothing_bins: int) -> Floats:
    """The median of the segments nearest to the template, until the same ones are chosen again."""
    count = max(round(SELECTED_SHARE * len(segments)), 1)
    apart = distances(*(smoothed(array, first_smoothing_bins) for array in (seed, segments)))
    template, chosen = seed, np.zeros(0, int)
    for _ in range(MOST_ADAPTATIONS):
        previous, chosen = chosen, np.sort(np.argsort(apart)[:count])
        if np.array_equal(previous, chosen):
            break
        template = np.median(segments[chosen], axis=0)
        apart = distances(template, segments)
    return template


def match(template: Floats, segments: Floats, matching: Matching, widening: float = 1) -> Floats:
    """How surely each segment includes the template, from 0.5 to 1, or 0 if it does not."""

    def least_db(values_db: np.ndarray) -> float:
        return widening * min(otsu_threshold(values_db), NEAR_DB)

    differences, weights = _power_differences(template, segments, matching.characteristic_bins)
    is_strong = differences >= [least_db(column) for column in differences.T]
    counted = np.where(is_strong | ~is_strong.any(axis=1, keepdims=True), weights, 0) + 1e-9
    power = np.average(differences, axis=1, weights=counted)  # equation 20
    is_lasting = (~is_strong).sum(axis=1) <= MOST_WEAK_FRAMES
    is_loud = power >= matching.power_balance * least_db(power)

    adjusted = segments - power[:, None, None].astype(np.float32)
    distance = np.einsum("ijk,jk->i", adjusted - template < matching.tolerance_db, template)
    furthest = max(otsu_threshold(distance), NEAR_SHARE * float(template.sum()), 1e-9)
    furthest *= widening * matching.distance_balance
    return np.where(is_lasting & is_loud & (distance <= furthest), 1 - distance / furthest / 2, 0)


def _power_differences(template: Floats, segments: Floats, count: int) -> tuple[Floats, Floats]:
    """For each segment and frame, equation 18's quartile, and the template's weight at its bin."""
    differences, weights = np.empty((2, *segments.shape[:2]), np.float32)
    for frame, row in enumerate(template):
        around = np.pad(row, 1)
        is_peak = (row >= around[:-2]) & (row >= around[2:])
        peaks = np.flatnonzero(is_peak & (row >= CHARACTERISTIC_SHARE * row.max()))
        peaks = peaks[np.argsort(-row[peaks])[:count]]
        local = segments[:, frame, peaks] - row[peaks]
        quartile = np.argsort(local, axis=1)[:, (len(peaks) - 1) // 4]
        differences[:, frame] = local[np.arange(len(local)), quartile]
        weights[:, frame] = row[peaks[quartile]]
    return differences, weights
