"""The last half minute of the stream, in mono, so that a stroke can be heard again and saved."""

import math

import numpy as np

from rtdrums.dsp.arrays import Floats
from rtdrums.dsp.filterbank import LOUDEST_SAMPLE

RECENT_S = 30.0
SPARE_S = 2.0


class RecentAudio:
    def __init__(self, rate_hz: int, step_frames: int) -> None:
        """It is written a step at a time, so a write never wraps."""
        self.rate_hz, self.frames = rate_hz, 0
        steps = math.ceil((RECENT_S + SPARE_S) * rate_hz / step_frames)
        self._ring = np.full(steps * step_frames, 0, np.float32)  # touched now, not in a callback

    def write(self, first_frame: int, samples: Floats) -> None:
        start = first_frame % len(self._ring)
        self._ring[start : start + len(samples)] = samples
        self.frames = first_frame + len(samples)

    def since(self, first_frame: int, most_frames: int) -> Floats:
        """A view of the next frames. It is shorter where the ring wraps."""
        start = first_frame % len(self._ring)
        return self._ring[start : start + min(self.frames - first_frame, most_frames)]

    def around(self, seconds: float, lead_s: float, length_s: float) -> Floats:
        audio = np.empty(round(length_s * self.rate_hz), np.float32)
        self.fill(audio, round((seconds - lead_s) * self.rate_hz))
        return audio

    def fill(self, audio: Floats, first: int) -> None:
        """Copy from frame `first` on, with silence for what is not held."""
        audio[:] = 0
        frame = max(first, self.frames - len(self._ring), 0)
        end = min(first + len(audio), self.frames)
        while frame < end:
            part = self._ring[frame % len(self._ring) :][: end - frame]
            audio[frame - first : frame - first + len(part)] = part
            frame += len(part)
        if not -LOUDEST_SAMPLE < audio.min() <= audio.max() < LOUDEST_SAMPLE:
            audio[~(np.abs(audio) < LOUDEST_SAMPLE)] = 0
