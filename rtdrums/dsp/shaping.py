"""Kernels that retune, filter and mix recorded sounds."""

import math

import numpy as np

from rtdrums.dsp.arrays import Floats
from rtdrums.dsp.compiling import kernel

CHOKE_FRAMES = 700
Coefficients = tuple[float, float, float, float, float]


@kernel
def retune(sound: Floats, speed: float) -> Floats:
    """Play a sound faster or slower, by cubic interpolation."""
    result = np.empty(max(int((len(sound) - 3) / speed), 0), np.float32)
    for index in range(len(result)):
        place = int(index * speed)
        part = np.float32(index * speed - place)
        a, b, c, d = sound[max(place - 1, 0)], sound[place], sound[place + 1], sound[place + 2]
        cubic = np.float32(3) * (b - c) + d - a
        curve = a + c - b - b - cubic + part * cubic
        result[index] = b + np.float32(0.5) * part * (c - a + part * curve)
    return result


@kernel
def add_sound(mix: Floats, sound: Floats, start: int, gain: float, choked_at: int) -> None:
    """Add a sound from frame `start` of the mix, and fade it out from frame `choked_at`."""
    first, last = max(0, -start), min(len(sound), len(mix) - start)
    fade_from = max(first, min(last, choked_at - start))
    target, source = mix[start + first : start + fade_from], sound[first:fade_from]
    for index in range(len(source)):
        target[index] += np.float32(gain) * source[index]
    for index in range(fade_from, min(last, fade_from + CHOKE_FRAMES)):
        mix[start + index] += gain * sound[index] * (1 - (index - fade_from) / CHOKE_FRAMES)


@kernel
def biquads(sound: Floats, sections: np.ndarray) -> Floats:
    """Filter through rows of (b0, b1, b2, a1, a2), in series."""
    result = sound.copy()
    for row in range(0, len(sections), 3):
        first, second, third = _row(sections, row), _row(sections, row + 1), _row(sections, row + 2)
        # Three sections at a time keep their state in registers, and overlap their work.
        one = two = three = (0.0, 0.0)
        for index in range(len(result)):
            value, one = _step(first, one, result[index] + 1e-20)  # keeps out denormals
            value, two = _step(second, two, value)
            value, three = _step(third, three, value)
            result[index] = value
    return result


@kernel
def _row(sections: np.ndarray, row: int) -> Coefficients:
    if row >= len(sections):
        return 1.0, 0.0, 0.0, 0.0, 0.0
    return sections[row, 0], sections[row, 1], sections[row, 2], sections[row, 3], sections[row, 4]


@kernel
def _step(
    coefficients: Coefficients, state: tuple[float, float], value: float
) -> tuple[float, tuple[float, float]]:
    b0, b1, b2, a1, a2 = coefficients
    out = b0 * value + state[0]
    return out, (b1 * value + state[1] - a1 * out, b2 * value - a2 * out)


def section(
    kind: str, hz: float, rate_hz: float, gain_db: float = 0, q: float = 0.71
) -> list[float]:
    """One row for `biquads`: a "lowpass", "highpass", "allpass" or "bell" (Bristow-Johnson)."""
    angle = 2 * math.pi * min(hz / rate_hz, 0.48)
    cos, alpha, height = math.cos(angle), math.sin(angle) / (2 * q), 10 ** (gain_db / 40)
    if kind == "bell":
        top = [1 + alpha * height, -2 * cos, 1 - alpha * height]
        alpha /= height
    elif kind == "allpass":
        top = [1 - alpha, -2 * cos, 1 + alpha]
    elif kind == "lowpass":
        top = [(1 - cos) / 2, 1 - cos, (1 - cos) / 2]
    else:
        top = [(1 + cos) / 2, -1 - cos, (1 + cos) / 2]
    return [value / (1 + alpha) for value in (*top, -2 * cos, 1 - alpha)]


@kernel
def envelope(sound: Floats, attack_frames: float, release_frames: float) -> Floats:
    """Follow the size of a signal."""
    result, level = np.empty_like(sound), 0.0
    attack, release = 1 - math.exp(-1 / attack_frames), 1 - math.exp(-1 / release_frames)
    for index in range(len(sound)):
        size = abs(sound[index]) + 1e-12
        level += (attack if size > level else release) * (size - level)
        result[index] = level
    return result
