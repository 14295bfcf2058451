"""One line of advice for each thing that can be wrong with an input."""

import numpy as np

from rtdrums.devices.streams import StreamMode
from rtdrums.devices.systems import system_rules
from rtdrums.devices.systems.rules import Remedy
from rtdrums.dsp.arrays import Floats

SILENCE_S = 2.0
CLIPPING_LEVEL, CLIPPED_SAMPLES = 0.999, 3
SLOW_DRIVER_MS = 20.0
FLOOR_DB = -120.0

CLIPPING = "The input is clipping. Turn its gain down, or move the microphone away."
ECHO = (
    "The microphone hears the speakers. Their sound is being cancelled. "
    "If soft strokes are missed, turn them down or use headphones."
)


def silence_advice() -> str:
    remedy = system_rules().silence_remedy
    return f"The input is pure silence. {remedy}, or choose another with --input or --channel."


def delay_advice(mode: StreamMode, input_ms: float, output_ms: float) -> Remedy | None:
    if input_ms + output_ms <= SLOW_DRIVER_MS:
        return None
    adds = f"{input_ms:.1f} ms" + f" in and {output_ms:.1f} ms out" * bool(output_ms)
    text, options = system_rules().remedy_for_delay(mode)
    return Remedy(f"The driver adds {adds}, which you will feel. {text}", options)


def decibels(peak: float) -> float:
    return float(20 * np.log10(peak)) if peak > 10 ** (FLOOR_DB / 20) else FLOOR_DB


class InputCheck:
    def __init__(self, rate_hz: int) -> None:
        self.level_db = FLOOR_DB
        self.peaks = np.zeros(1, np.float32)  # of each channel, so far
        self._silent_frames, self._most_silent_frames = 0, SILENCE_S * rate_hz

    def advice_on(self, samples: Floats) -> str | None:
        sizes = np.abs(np.nan_to_num(samples, posinf=1, neginf=1))
        peaks = np.ascontiguousarray(sizes.T).max(axis=1, initial=0)
        self.peaks, peak = np.maximum(self.peaks, peaks), float(peaks.max())
        self.level_db = decibels(peak)
        self._silent_frames = 0 if peak else self._silent_frames + len(samples)
        if self._silent_frames >= self._most_silent_frames:
            return silence_advice()
        return CLIPPING if np.count_nonzero(sizes >= CLIPPING_LEVEL) >= CLIPPED_SAMPLES else None
