import numpy as np
import pytest
import soundfile
import soxr
from drumming import RATE_HZ, stroke

from rtdrums import Drum
from rtdrums.sampler.installed import BUNDLED_SOUNDS


class Drummer:
    """Plays the synthetic drums, a cowbell and a squeak, no two strokes quite alike."""

    def __init__(self):
        self.rng = np.random.default_rng(0)

    def sound(self, name):
        t = np.arange(RATE_HZ // 2) / RATE_HZ
        partials = {
            "cowbell": (560, 845, 1930, 2700),
            "squeak": (3100, 4900),
            "high": (170, 270),
            "low": (90, 143),
        }
        if name.endswith(".flac"):
            samples, rate_hz = soundfile.read(BUNDLED_SOUNDS / name, always_2d=True)
            return 0.2 * soxr.resample(samples.mean(axis=1), rate_hz, RATE_HZ)
        if name not in partials:
            return stroke(Drum(name))
        ring = sum(np.sin(2 * np.pi * hz * t) / (1 + i) for i, hz in enumerate(partials[name]))
        return 0.3 * ring * np.exp(-t / 0.06) + 0.05 * self.rng.normal(size=len(t)) * np.exp(
            -t / 0.003
        )

    def play(self, strokes, seconds):
        """`strokes` are (seconds, name, gain)."""
        samples = self.rng.normal(0, 3e-5, int(seconds * RATE_HZ))
        for at, name, gain in strokes:
            sound = self.sound(name)
            sound = np.interp(
                np.arange(len(sound)) * self.rng.normal(1, 0.01), range(len(sound)), sound
            )
            rest = samples[round(at * RATE_HZ) :]
            rest[: len(sound)] += gain * sound[: len(rest)]
        return samples.astype(np.float32)

    def swell(self, name, count=8, gap_s=0.35, pause_s=0.6, loudest=1.0):
        gains = np.geomspace(0.15, 1, count) * loudest
        strokes = [(0.3 + gap_s * index, name, gain) for index, gain in enumerate(gains)]
        return self.play(strokes, 0.3 + gap_s * count + pause_s)


@pytest.fixture
def drummer():
    return Drummer()


@pytest.fixture(scope="module")
def first_drummer():
    return Drummer()
