"""Random choices and signals that the scene builders share."""

from collections.abc import Sequence
from functools import cache
from typing import TypeVar

import numpy as np
from numpy.random import Generator

from rtdrums.dsp.arrays import Floats
from rtdrums.dsp.shaping import biquads, section

RATE_HZ = 44100
Item = TypeVar("Item")


def pick(rng: Generator, items: Sequence[Item]) -> Item:
    return items[int(rng.integers(len(items)))]


def log_uniform(rng: Generator, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def gain_of(decibels: float) -> float:
    return float(10 ** (decibels / 20))


def peak_of(sound: Floats) -> float:
    return float(max(sound.max(initial=1e-9), -sound.min(initial=0)))


def rms_of(sound: Floats) -> float:
    return float(np.sqrt(np.dot(sound, sound) / max(len(sound), 1)) + 1e-9)


def times_s(frames: int) -> Floats:
    return np.arange(frames, dtype=np.float32) / np.float32(RATE_HZ)


def decay(frames: int, time_constant_s: float) -> Floats:
    return np.exp(np.maximum(times_s(frames) / np.float32(-time_constant_s), -30))


def faded(sound: Floats, most_frames: int) -> Floats:
    """Shorten a sound without a click."""
    sound = sound[:most_frames].copy()
    frames = len(sound) // 4
    sound[len(sound) - frames :] *= np.linspace(1, 0, frames, dtype=np.float32)
    return sound


def normalised(sound: Floats) -> Floats:
    return sound / np.float32(peak_of(sound))


@cache
def _noise_table() -> Floats:
    return np.random.default_rng(0).standard_normal(60 * RATE_HZ, np.float32)


def noise(rng: Generator, frames: int) -> Floats:
    """White noise, cut from a table because drawing it afresh is the slow part of a scene."""
    start = rng.integers(len(_noise_table()) - frames)
    return _noise_table()[start : start + frames].copy()


def band_pass(sound: Floats, low_hz: float, high_hz: float) -> Floats:
    rows = [section("highpass", low_hz, RATE_HZ), section("lowpass", high_hz, RATE_HZ)]
    return biquads(sound, np.array(rows))


def random_bells(rng: Generator, count: int, spread_db: float) -> list[list[float]]:
    """Rows for `biquads` that colour a sound at random."""
    return [
        section(
            "bell",
            log_uniform(rng, 50, 14000),
            RATE_HZ,
            rng.normal(0, spread_db),
            log_uniform(rng, 0.3, 2),
        )
        for _ in range(count)
    ]
