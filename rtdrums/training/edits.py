"""What is done to a recording afterwards: late starts, early ends and noise gates."""

import numpy as np
from numpy.random import Generator

from rtdrums.dsp.arrays import Floats
from rtdrums.training.chance import RATE_HZ, log_uniform, pick

# A stroke that began this shortly before the stream is still plainly there.
STILL_HEARD_S = 0.004


def edited(rng: Generator, audio: Floats, strokes: np.ndarray) -> tuple[Floats, np.ndarray]:
    """The result is as long as the audio, with digital silence where it was cut."""
    if rng.random() < 0.1:
        audio = audio * _gate(rng, strokes["seconds"], len(audio))
    start = rng.random()
    if start < 0.13 and len(strokes):  # on an attack
        attack_s = float(pick(rng, list(strokes["seconds"][:5])))
        return _from(audio, strokes, max(attack_s - pick(rng, [0, 0, rng.uniform(0, 0.002)]), 0))
    if start < 0.33:  # inside whatever rings
        first_s = strokes["seconds"][0] if len(strokes) else 0
        return _from(audio, strokes, min(first_s, 1) + rng.uniform(0.02, 0.8))
    if start < 0.48:  # with digital silence
        first_s = strokes["seconds"][0] - 0.0005 if len(strokes) else 1
        _fade_in(rng, audio[: max(int(first_s * RATE_HZ), 0)])
    return audio, strokes


def _from(audio: Floats, strokes: np.ndarray, start_s: float) -> tuple[Floats, np.ndarray]:
    start = min(round(start_s * RATE_HZ), len(audio) // 2)
    strokes = strokes[strokes["seconds"] > start / RATE_HZ - STILL_HEARD_S].copy()
    strokes["seconds"] = np.maximum(strokes["seconds"] - start / RATE_HZ, 1e-5)
    return np.pad(audio[start:], (0, start)), strokes


def _fade_in(rng: Generator, lead_in: Floats) -> None:
    silent, fading = np.sort(rng.integers(0, len(lead_in) + 1, 2))
    silent = pick(rng, [silent, len(lead_in)])
    fading = max(min(fading, silent + pick(rng, [0, 2000, 6000])), silent)
    lead_in[:silent] = 0
    lead_in[silent:fading] *= np.linspace(0, 1, fading - silent)


def _gate(rng: Generator, attacks_s: np.ndarray, frames: int) -> Floats:
    """Opens for every stroke. With no strokes it opens at random, so opening proves nothing."""
    if not len(attacks_s):
        attacks_s = np.cumsum(rng.uniform(0.2, 1.5, 30))
    hold, release = int(log_uniform(rng, 0.04, 0.4) * RATE_HZ), int(log_uniform(rng, 2, 4000))
    early = pick(rng, [0, 0, int(log_uniform(rng, 10, 400))])
    shape = np.append(np.ones(early + hold, "f4"), np.linspace(1, 0, release, dtype="f4"))
    gain = np.full(frames, pick(rng, [0, 0, 0, log_uniform(rng, 1e-4, 0.1)]), np.float32)
    for attack_s in attacks_s:
        opened = gain[max(int(attack_s * RATE_HZ) - early, 0) :][: len(shape)]
        np.maximum(opened, shape[: len(opened)], out=opened)
    return gain
