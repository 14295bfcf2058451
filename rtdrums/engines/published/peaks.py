"""The one peak picker (Wu et al. 2018, equations 1 and 2), for a stream or a whole file."""

from typing import NamedTuple

import numpy as np

from rtdrums.dsp.arrays import Floats
from rtdrums.dsp.compiling import kernel


class Picking(NamedTuple):
    """All in frames. A peak is known `ahead` frames after it."""

    behind: int  # it must top these frames, which is also the least gap between peaks,
    ahead: int  # and these,
    mean_behind: int  # and the mean from this far back, by the threshold


class Peak(NamedTuple):
    frame: int
    column: int
    height: float  # above the local mean, in thresholds
    level: float


@kernel
def _mark_peaks(values: Floats, picking: Picking, thresholds: Floats, heights: Floats) -> int:
    count = 0
    for row in range(len(heights)):
        frame = row + picking.mean_behind
        for column in range(values.shape[1]):
            value = values[frame, column]
            if not value > thresholds[column]:
                continue
            is_highest, total = True, 0.0
            for other in range(row, frame + picking.ahead + 1):
                total += values[other, column]
                if frame - picking.behind <= other < frame:
                    is_highest &= value > values[other, column]
                elif other > frame:
                    is_highest &= value >= values[other, column]
            excess = value - total / (picking.mean_behind + picking.ahead + 1)
            if is_highest and excess > thresholds[column]:
                heights[row, column] = excess / thresholds[column]
                count += 1
    return count


class PeakPicker:
    def __init__(self, picking: Picking, thresholds: np.ndarray) -> None:
        self._picking, self._thresholds = picking, thresholds.astype(np.float32)
        self._kept = picking.mean_behind + picking.ahead
        self._values = self._levels = np.zeros((self._kept, len(thresholds)), np.float32)
        self._next_frame = -picking.ahead

    def push(self, values: Floats, levels: Floats) -> list[Peak]:
        """The peaks in each column of `values`, each with the highest of `levels` just after it."""
        heights = np.zeros(values.shape, np.float32)
        values = np.concatenate((self._values, values), dtype=np.float32)
        levels = np.concatenate((self._levels, levels), dtype=np.float32)
        peaks = []
        if _mark_peaks(values, self._picking, self._thresholds, heights):
            for row, column in np.argwhere(heights).tolist():
                level = levels[row + self._picking.mean_behind : row + self._kept + 1, column].max()
                height = float(heights[row, column])
                peaks.append(Peak(self._next_frame + row, column, height, float(level)))
        self._values, self._levels = values[-self._kept :], levels[-self._kept :]
        self._next_frame += len(heights)
        return peaks
