"""The latest audio, by frame number. A ring's last axis is time, and 2**n frames long."""

import numpy as np

from rtdrums.dsp.arrays import Floats


def new_ring(rows: int, fewest_frames: int) -> Floats:
    return np.full((rows, 1 << fewest_frames.bit_length()), 0, np.float32)  # touches every page


def span(ring: np.ndarray, start: int, end: int) -> np.ndarray:
    """A copy of these frames."""
    length = ring.shape[-1]
    start, end = start % length, start % length + end - start
    return np.concatenate([ring[..., start:end], ring[..., : max(end - length, 0)]], axis=-1)
