"""Takes out a recording's DC offset, which at its first sample would sound like a loud stroke."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

PARTS = 4
SHORTEST_PART_FRAMES = 1024


def without_offset(blocks: Iterator[NDArray[np.float32]]) -> Iterator[NDArray[np.float32]]:
    """The offset is judged on the first block. Where there is none, no sample changes."""
    offset = None
    for block in blocks:
        if offset is None:
            offset = _steady_offset(block)
        yield block - offset


def _steady_offset(block: NDArray[np.float32]) -> NDArray[np.float32]:
    """Low drums also move the mean, but not by the same amount in every part of the block."""
    if len(block) < PARTS * SHORTEST_PART_FRAMES:
        return np.zeros(block.shape[1:], np.float32)
    means = np.array([part.mean(axis=0, dtype=np.float64) for part in np.array_split(block, PARTS)])
    offset = np.median(means, axis=0)
    return np.where(np.ptp(means, axis=0) < np.abs(offset), offset, 0).astype(np.float32)
