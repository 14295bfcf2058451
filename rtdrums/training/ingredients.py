"""Made-up parts of a drum's sound, to layer with recorded ones. Attacks are at `ATTACK_FRAME`."""

import numpy as np
from numpy.random import Generator

from rtdrums.dsp.arrays import Floats
from rtdrums.dsp.shaping import biquads
from rtdrums.engines.kit import ATTACK_FRAME
from rtdrums.training.chance import (
    RATE_HZ,
    band_pass,
    decay,
    faded,
    gain_of,
    log_uniform,
    noise,
    normalised,
    pick,
    random_bells,
    times_s,
)


def _from_attack(sound: Floats) -> Floats:
    return np.pad(sound.astype(np.float32, copy=False), (ATTACK_FRAME, 0))


def layered(sound: Floats, extra: Floats, gain: float = 1, delay_frames: int = 0) -> Floats:
    result = np.zeros(max(len(sound), len(extra) + delay_frames), np.float32)
    result[: len(sound)] = sound
    result[delay_frames : delay_frames + len(extra)] += np.float32(gain) * extra
    return result


def ringing_head(rng: Generator, hz: float, decay_s: float) -> Floats:
    """A membrane's lowest modes, which glide down as the head relaxes."""
    frames = int(min(6 * decay_s, 1.7) * RATE_HZ)
    glide = 1 + rng.uniform(0, 0.35) * decay(frames, rng.uniform(0.01, 0.08))
    phase = (2 * np.pi * hz / RATE_HZ * np.cumsum(glide, dtype=float)).astype(np.float32)
    head = np.sin(phase) * decay(frames, decay_s)
    for ratio in (1.59, 2.14, 2.65):
        overtone = np.sin(phase * (ratio * rng.uniform(0.9, 1.1)))
        ring_s = decay_s / ratio * log_uniform(rng, 0.2, 1)
        head += gain_of(rng.uniform(-35, -7)) * overtone * decay(frames, ring_s)
    return _from_attack(faded(head, frames) * np.float32(pick(rng, [-1, 1])))


def slack_head(rng: Generator) -> Floats:
    """A loose kick head under the beater: a knock that falls by octaves within a few cycles."""
    frames = RATE_HZ // 4
    hz = rng.uniform(50, 90) + rng.uniform(150, 600) * decay(frames, rng.uniform(0.004, 0.016))
    head = np.sin(2 * np.pi / RATE_HZ * np.cumsum(hz)) * decay(frames, rng.uniform(0.012, 0.05))
    return _from_attack(head)


def overtone_ring(rng: Generator) -> Floats:
    """The ping of an undamped snare or tom head."""
    frames = RATE_HZ // 2
    ring = np.zeros(frames, np.float32)
    for _ in range(rng.integers(1, 4)):
        partial = np.sin(2 * np.pi * log_uniform(rng, 260, 900) * times_s(frames))
        ring += partial * decay(frames, log_uniform(rng, 0.03, 0.25)) * rng.uniform(0.2, 1)
    return _from_attack(faded(ring, frames))


def stick(rng: Generator) -> Floats:
    """The slap of wood on a head."""
    slap = noise(rng, 3000) * decay(3000, log_uniform(rng, 0.001, 0.012))
    slap = band_pass(slap, log_uniform(rng, 250, 1500), log_uniform(rng, 2000, 10000))
    return _from_attack(normalised(biquads(slap, np.array(random_bells(rng, 3, 6)))))


def thump(rng: Generator) -> Floats:
    """A cymbal's stand, or the air that a hard stroke pushes."""
    puff = noise(rng, 6000) * decay(6000, log_uniform(rng, 0.005, 0.03))
    return _from_attack(normalised(band_pass(band_pass(puff, 40, 250), 40, rng.uniform(90, 350))))


def plate_reverb(rng: Generator) -> Floats:
    """A studio's plate, perhaps gated."""
    frames = int(rng.uniform(0.15, 0.6) * RATE_HZ)
    plate = noise(rng, frames) * (1 - decay(frames, 0.01)) * decay(frames, rng.uniform(0.08, 0.4))
    plate *= np.minimum(np.linspace(8, 0, frames, dtype=np.float32), 1)
    return _from_attack(band_pass(plate, 200, rng.uniform(3000, 14000)))


def bristles(rng: Generator) -> Floats:
    frames = RATE_HZ // 3
    swell = 1 - decay(frames, log_uniform(rng, 0.0005, 0.005))
    sound = noise(rng, frames) * swell * decay(frames, log_uniform(rng, 0.008, 0.06))
    return _from_attack(band_pass(sound, rng.uniform(250, 1200), rng.uniform(3000, 12000)))


def sympathetic_ring(rng: Generator, pitches_hz: list[float]) -> Floats:
    """Heads that nobody struck, set going by a neighbour."""
    frames = RATE_HZ
    ring = np.zeros(frames, np.float32)
    for hz in pitches_hz:
        partial = np.sin(2 * np.pi * hz * times_s(frames)) * gain_of(rng.uniform(-15, 0))
        ring += partial * decay(frames, log_uniform(rng, 0.1, 0.5))
    ring *= 1 - decay(frames, log_uniform(rng, 0.005, 0.03))
    return _from_attack(normalised(faded(ring, frames)))
