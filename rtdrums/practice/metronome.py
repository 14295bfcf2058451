"""Plays clicks in the audio callback, each from its exact frame."""

from typing import NamedTuple

import numpy as np

from rtdrums.dsp.arrays import Floats
from rtdrums.dsp.compiling import kernel

# A short pure tone: the default engine is trained to ignore it, and no drum's sound is so narrow.
BAR_HZ, BEAT_HZ = 2000.0, 1500.0
ATTACK_S, DECAY_S, LENGTH_S = 0.002, 0.01, 0.09
#: The pitch and level of each `click.Rank`.
VOICES = ((BAR_HZ, 0.7), (BEAT_HZ, 0.6), (BEAT_HZ, 0.25))


class Schedule(NamedTuple):
    """The coming clicks, in order, on the stream's own count of frames."""

    frames: np.ndarray  # int64
    ranks: np.ndarray  # int64


SILENCE = Schedule(np.zeros(0, np.int64), np.zeros(0, np.int64))


def click_sounds(rate_hz: int) -> Floats:
    """One row for each rank."""
    times_s = np.arange(round(LENGTH_S * rate_hz)) / rate_hz
    rise = np.sin(np.pi / 2 * np.minimum(times_s / ATTACK_S, 1)) ** 2
    shape = rise * np.exp(-np.maximum(times_s - ATTACK_S, 0) / DECAY_S)
    tones = [level * shape * np.sin(2 * np.pi * hz * times_s) for hz, level in VOICES]
    return np.array(tones, np.float32)


@kernel
def add_clicks(
    out: Floats, first_frame: int, frames: np.ndarray, ranks: np.ndarray, sounds: Floats
) -> None:
    length = sounds.shape[1]
    for click in range(np.searchsorted(frames, first_frame - length), len(frames)):
        start = frames[click] - first_frame
        if start >= len(out):
            break
        for frame in range(max(start, 0), min(start + length, len(out))):
            for channel in range(out.shape[1]):
                out[frame, channel] += sounds[ranks[click], frame - start]


class Metronome:
    """It keeps no position, so the sizes of the blocks cannot move a click.

    Another thread may replace `schedule` at any time.
    """

    def __init__(self, rate_hz: int) -> None:
        self.schedule = SILENCE
        self._sounds = click_sounds(rate_hz)
        self.add_to(np.zeros((2, 2), np.float32), 0)  # compiles before the stream needs it

    def add_to(self, out: Floats, first_frame: int) -> None:
        """Mix into a block of (frames, channels)."""
        frames, ranks = self.schedule
        add_clicks(out, first_frame, frames, ranks, self._sounds)
