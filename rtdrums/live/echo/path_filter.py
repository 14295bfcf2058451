"""Learns the path from the speakers to one microphone, while the drummer plays.

It is a Kalman filter on partitioned spectra with a diagonal covariance.
Each bin learns in proportion to how much of its error the echo can account for, so the
drums, which sound all the time, pull it little.
"""

from functools import cache

import numpy as np
import scipy.fft

from rtdrums.dsp.arrays import Floats
from rtdrums.dsp.compiling import kernel
from rtdrums.live.echo.canceller import SOURCES, side_by_side, transforms

STEP_FRAMES = 256
BINS = STEP_FRAMES + 1
# Both signals are differenced, or a kick would leak into every bin of these plain windows.
EMPHASIS = 0.97
# What is expected of a room: most of the echo comes at once, and the rest dies away.
DIRECT_S, ROOM_DECAY_S, ROOM_SHARE = 0.006, 0.06, 0.6
LEAD_IN_SHARE, GAIN_SPREAD = 0.03, 10
# The share of its power by which the path may change in a second.
CHANGE = 0.04
# A step is half of a transform's window.
STEP_SHARE = 0.5


@cache
def _transforms() -> tuple[Floats, Floats]:
    forward, inverse = transforms(STEP_FRAMES)
    return np.ascontiguousarray(forward[STEP_FRAMES:]), inverse


def emphasised(samples: Floats) -> Floats:
    """One frame shorter."""
    return samples[..., 1:] - np.float32(EMPHASIS) * samples[..., :-1]


def played_spectra(played: Floats) -> Floats:
    """(step, source, real and imaginary bins) of each pair of steps in (source, frame)."""
    steps = played.reshape(len(played), -1, STEP_FRAMES).swapaxes(0, 1)
    pairs = np.concatenate([steps[:-1], steps[1:]], axis=-1)
    return np.ascontiguousarray(side_by_side(scipy.fft.rfft(pairs)))


def _power_spectrum(signal: Floats) -> Floats:
    windows = signal[len(signal) % (2 * STEP_FRAMES) :].reshape(-1, 2 * STEP_FRAMES)
    powers = np.abs(scipy.fft.rfft(windows * np.hanning(2 * STEP_FRAMES))) ** 2
    return np.asarray(powers.sum(axis=0) + 1e-12)


def _most_gain(played: Floats, heard: Floats) -> Floats:
    """In power, by bin: as if all that was heard were echo, within reason."""
    sent, back = _power_spectrum(played), _power_spectrum(heard)
    usual = np.median((back / sent)[sent >= np.median(sent)])
    return np.asarray(np.clip(back / sent, usual / GAIN_SPREAD, usual * GAIN_SPREAD), np.float32)


def compile_filter() -> None:
    """Before any stream opens, since compiling holds up every thread."""
    silence = np.zeros((SOURCES, 2 * STEP_FRAMES), np.float32)
    path = PathFilter(48000, STEP_FRAMES, 0, *silence)
    path.learn(played_spectra(silence), silence[0, :STEP_FRAMES])


class PathFilter:
    def __init__(
        self, rate_hz: int, path_frames: int, lead_in_frames: int, played: Floats, heard: Floats
    ) -> None:
        """The echo starts `lead_in_frames` into the path. The signals show how loud it can be."""
        self._change = CHANGE * STEP_FRAMES / rate_hz
        steps = path_frames // STEP_FRAMES
        ends_s = ((np.arange(steps) + 1) * STEP_FRAMES - lead_in_frames) / rate_hz
        shares = np.exp(-ends_s / DIRECT_S) / DIRECT_S * (1 - ROOM_SHARE)
        shares += np.exp(-ends_s / ROOM_DECAY_S) / ROOM_DECAY_S * ROOM_SHARE
        shares[ends_s <= 0] = LEAD_IN_SHARE * shares[ends_s > 0][0]
        self._weights = np.zeros((steps, SOURCES, 2 * BINS), np.float32)
        self._doubts = np.empty((steps, SOURCES, BINS), np.float32)
        self._doubts[:] = (shares / shares.sum())[:, None, None] * _most_gain(played, heard)
        self._noise = np.zeros(BINS, np.float32)

    def learn(self, played: Floats, heard: Floats) -> Floats:
        """Return what was left of `heard` by the path as it was known before each step.

        `played` is from `played_spectra`, and starts a path's length earlier.
        """
        left = heard.copy()
        state = self._weights, self._doubts, self._noise
        _learn(*state, *_transforms(), played, left, self._change)
        return left

    def response(self, sources: int) -> Floats:
        """(source, frame). It also clears what has wrapped round in each partition."""
        weights = self._weights[:, :sources]
        spectra = weights[..., :BINS] + 1j * weights[..., BINS:]
        parts = scipy.fft.irfft(spectra)[..., :STEP_FRAMES]
        weights[:] = side_by_side(scipy.fft.rfft(parts, 2 * STEP_FRAMES))
        return np.asarray(parts.swapaxes(0, 1).reshape(sources, -1))


@kernel
def _learn(
    weights: Floats,
    doubts: Floats,
    noise: Floats,
    forward: Floats,
    inverse: Floats,
    played: Floats,
    heard: Floats,
    change: float,
) -> None:
    echo, error = np.empty(2 * BINS, np.float32), np.empty(2 * BINS, np.float32)
    expected = np.empty(BINS, np.float32)
    for step in range(len(heard) // STEP_FRAMES):
        sounds = played[step : step + len(weights)]
        left = heard[step * STEP_FRAMES : (step + 1) * STEP_FRAMES]
        _predict(weights, doubts, sounds, echo, expected)
        _add_product(left, echo, inverse, np.float32(-1))
        error[:] = 0
        _add_product(error, left, forward, np.float32(1))
        _weigh(error, noise, expected)
        _correct(weights, doubts, sounds, error, expected, np.float32(change))


@kernel
def _add_product(total: Floats, vector: Floats, matrix: Floats, sign: np.float32) -> None:
    for row in range(len(vector)):
        value, entries = sign * vector[row], matrix[row]
        for column in range(len(total)):
            total[column] += value * entries[column]


@kernel
def _predict(
    weights: Floats, doubts: Floats, sounds: Floats, echo: Floats, expected: Floats
) -> None:
    """The echo's spectrum, and the power by which it is expected to be wrong."""
    echo[:] = expected[:] = 0
    real, imaginary = echo[:BINS], echo[BINS:]
    for age in range(len(weights)):
        for source in range(sounds.shape[1]):
            sound, path = sounds[len(weights) - 1 - age, source], weights[age, source]
            doubt = doubts[age, source]
            for index in range(BINS):
                a, b, c, d = sound[index], sound[BINS + index], path[index], path[BINS + index]
                real[index] += a * c - b * d
                imaginary[index] += a * d + b * c
                expected[index] += doubt[index] * (a * a + b * b)


@kernel
def _weigh(error: Floats, noise: Floats, expected: Floats) -> None:
    """Turn `expected` into the weight of each bin's error. `noise` rises at once, as drums do."""
    for index in range(BINS):
        low, high, power = max(index - 2, 0), min(index + 3, BINS), 0.0
        for near in range(low, high):
            power += (error[near] ** 2 + error[BINS + near] ** 2) / (high - low)
        noise[index] = max(power, 0.5 * (noise[index] + power), 1e-14)
        expected[index] = 1 / (expected[index] + noise[index] / STEP_SHARE)


@kernel
def _correct(
    weights: Floats,
    doubts: Floats,
    sounds: Floats,
    error: Floats,
    trust: Floats,
    change: np.float32,
) -> None:
    for age in range(len(weights)):
        for source in range(sounds.shape[1]):
            sound, doubt = sounds[len(weights) - 1 - age, source], doubts[age, source]
            real, imaginary = weights[age, source, :BINS], weights[age, source, BINS:]
            for index in range(BINS):
                a, b, c, d = sound[index], sound[BINS + index], error[index], error[BINS + index]
                gain = doubt[index] * trust[index]
                real[index] += gain * (a * c + b * d)
                imaginary[index] += gain * (a * d - b * c)
                doubt[index] *= np.float32(1) - np.float32(STEP_SHARE) * gain * (a * a + b * b)
                doubt[index] += change * (real[index] ** 2 + imaginary[index] ** 2)
