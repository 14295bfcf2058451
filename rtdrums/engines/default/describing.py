"""Reads which sound a live stroke was, and how hard it was played, from the encoder's history."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rtdrums.dsp.arrays import Floats
from rtdrums.dsp.compiling import kernel, specialised
from rtdrums.engines.default.hop import HISTORY_HOPS
from rtdrums.engines.default.model import DrumClass, Sound
from rtdrums.engines.default.neighbours import project
from rtdrums.engines.default.velocity import Force, VelocityScale
from rtdrums.hits import Hit

# Neighbouring hops say much the same.
STRIDE_HOPS = 3
GUESS, LEVEL, FIRST_SOUND = range(3)


class Sighting(NamedTuple):
    """A class has fired."""

    drum_class: int
    attack_ms: float
    confidence: float
    sound: Sound | None  # where the drummer has named a stroke like it


class Describer:
    """Keeps each sound's velocity scale. `history` and `peaks_db` are the listener's rings."""

    def __init__(self, classes: Sequence[DrumClass], history: Floats, peaks_db: Floats) -> None:
        self._sounds = [drum_class.sounds for drum_class in classes]
        self._ranges = [dict(zip(c.sounds, c.level_ranges, strict=False)) for c in classes]
        self._readouts = [
            np.vstack([c.velocity, c.level_db, c.sound_scores], dtype=np.float32) for c in classes
        ]
        self._rings = (np.asarray(history), np.asarray(peaks_db))
        self._read = specialised(_read, *self._rings, self._readouts[0], 0, 0)
        self._scales: dict[Sound, VelocityScale] = {}

    def describe(
        self, sighting: Sighting, first_hop: int, last_hop: int, curve: float, is_final: bool
    ) -> tuple[Hit, Force]:
        index, attack_ms, confidence, sound = sighting
        guess, level_db, best = self._read(*self._rings, self._readouts[index], first_hop, last_hop)
        sound = sound or self._sounds[index][best]
        measured = self._ranges[index].get(sound)
        if (scale := self._scales.get(sound)) is None:
            scale = self._scales[sound] = VelocityScale(measured)
        if is_final:
            scale.learn(guess, level_db)
        velocity = scale.velocity(guess, level_db, curve)
        hit = Hit(attack_ms / 1000, sound.drum, velocity, confidence, sound.variant, sound.own_note)
        return hit, Force(guess, level_db, measured)


@kernel
def _read(
    history: Floats, peaks_db: Floats, readouts: Floats, first: int, last: int
) -> tuple[float, float, int]:
    """The mean velocity guess and level of a run of hops, and the likeliest sound."""
    count = (last - first) // STRIDE_HOPS + 1
    guess = level_db = 0.0
    for back in range(count):
        row = (last - back * STRIDE_HOPS) % HISTORY_HOPS
        guess += float(project(readouts[GUESS], history[row])) / count
        level_db += (project(readouts[LEVEL], history[row]) + peaks_db[row]) / count
    best, best_score = 0, -np.inf
    for sound in range(len(readouts) - FIRST_SOUND):
        score = 0.0
        # An open hi-hat or a crash shows in how it rings on, so the latest hops name the sound.
        for back in range(count // 3 + 1):
            row = (last - back * STRIDE_HOPS) % HISTORY_HOPS
            score += float(project(readouts[FIRST_SOUND + sound], history[row]))
        if score > best_score:
            best, best_score = sound, score
    return guess, level_db, best
