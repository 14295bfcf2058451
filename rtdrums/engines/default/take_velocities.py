"""Holds a file's hits back, so that their velocities can use the whole take's range."""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from rtdrums.engines.default.model import LevelRange, sound_of
from rtdrums.engines.default.velocity import Force, VelocityScale
from rtdrums.engines.preset import Preset
from rtdrums.hits import Hit

# Some 20 minutes of busy playing. In a longer take a hit's scale comes from this many around it.
MOST_HELD = 12000


class TakeVelocities:
    def __init__(self, preset: Preset) -> None:
        self._preset = preset
        self._held: list[tuple[Hit, Force]] = []
        self._given = 0

    def add(self, hit: Hit, force: Force) -> list[Hit]:
        """The hits that need be held no longer."""
        self._held.append((hit, force))
        if len(self._held) < MOST_HELD:
            return []
        hits = self._scaled(3 * MOST_HELD // 4)
        del self._held[: MOST_HELD // 2]
        self._given = MOST_HELD // 4
        return hits

    def flush(self) -> list[Hit]:
        hits = self._scaled(len(self._held))
        self._held, self._given = [], 0
        return hits

    def _scaled(self, end: int) -> list[Hit]:
        forces: defaultdict[tuple[str, LevelRange | None], list[Force]] = defaultdict(list)
        for hit, force in self._held:
            forces[hit.sound, force.measured].append(force)
        scales = {key: VelocityScale(key[1]) for key in forces}
        for key, scale in scales.items():
            scale.learn_take(*np.array([(f.guess, f.level_db) for f in forces[key]]).T)
        hits = []
        for hit, (guess, level_db, measured) in self._held[self._given : end]:
            curve = self._preset.velocity_curve_of(sound_of(hit).class_name)
            velocity = scales[hit.sound, measured].velocity(guess, level_db, curve)
            hits.append(replace(hit, velocity=velocity))
        return hits
