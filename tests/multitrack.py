"""A kit on eight microphones, with the bleed and the delays that their distances give."""

import numpy as np
import scipy.signal

SOUND_M_PER_S = 343
# Metres from the kick's front head: to the drummer's right, away from them, and up.
PLACES = {
    "kick": (0, 0, 0.3),
    "snare": (-0.3, -0.6, 0.7),
    "hihat": (-0.65, -0.6, 0.95),
    "tom_high": (-0.18, -0.25, 0.9),
    "tom_mid": (0.18, -0.25, 0.9),
    "tom_floor": (0.5, -0.65, 0.7),
    "ride": (0.6, -0.25, 1.1),
    "crash": (-0.5, -0.05, 1.3),
}
CLOSE = list(PLACES)[:6]
OVERHEADS = [(-0.45, -0.4, 1.9), (0.45, -0.4, 1.9)]
TIES = ",".join(f"{number}={name}" for number, name in enumerate(CLOSE, 1))
WITH_OVERHEADS, ALL_TIED = f"{TIES},7,8", f"{TIES},7=cymbal,8=cymbal"
ROOM_M, ROOM_DECAY_S, HISS = 2.0, 0.04, 1e-4  # the room is as loud as a drum from this far


def place_of(hit):
    return hit.sound if hit.sound in PLACES else hit.drum.family


def record(stems, rate_hz, seed=0):
    """(frames, 8) from each place's dry sound. Each channel peaks at a half."""
    rng = np.random.default_rng(seed)
    close = [np.add(PLACES[name], (0, 0, rng.uniform(0.07, 0.15))) for name in CLOSE]
    frames, decay = len(next(iter(stems.values()))), ROOM_DECAY_S * rate_hz
    channels = np.zeros((8, frames))
    for channel, microphone in zip(channels, [*close, *OVERHEADS], strict=True):
        for name, stem in stems.items():
            metres = np.linalg.norm(np.subtract(microphone, PLACES[name]))
            room = rng.normal(size=round(4 * decay)) * np.exp(-np.arange(round(4 * decay)) / decay)
            room[: rate_hz // 200] = 0
            response = room / np.linalg.norm(room) / ROOM_M
            response[0] = rng.choice([-1, 1]) / metres
            delay = round(metres / SOUND_M_PER_S * rate_hz)
            channel[delay:] += scipy.signal.oaconvolve(stem, response)[: frames - delay]
    channels += rng.normal(0, HISS * np.abs(channels).max(), channels.shape)
    return (0.5 * channels.T / np.abs(channels).max(axis=1)).astype(np.float32)
