"""From a stroke's level to a MIDI velocity, with no knowledge of the microphone's gain.

A network guesses a velocity from timbre and balance, and separately the stroke's own level. The
guess is noisy but needs no reference, so the mean guess anchors the level, which is steady.
"""

import math
from typing import NamedTuple

import numpy as np

from rtdrums.engines.default.model import LevelRange

# A stroke of a tenth the velocity is this much quieter.
DB_PER_DECADE = 34.0
LEVEL_SHARE = 0.9
ANCHOR_STROKES = 40
# What the softest and the loudest stroke of a calibration stand for.
SOFTEST_VELOCITY, LOUDEST_VELOCITY = 30, 124
NARROWEST_RANGE_DB = 12.0
# A kit's levels hold until the guesses put the gain further than this from the calibration's.
GAIN_DOUBT_DB = 6.0
# Without a kit the top of the range is unknown, so velocities above this close in on 127 slowly.
KNEE_VELOCITY = 108
# The loudest of a take's strokes may be bumps, so its range ends at this share of them.
TOP_QUANTILE = 0.98


class Force(NamedTuple):
    """How hard a stroke was played, before any scale."""

    guess: float  # of the velocity
    level_db: float
    measured: LevelRange | None = None  # the kit's range for this sound, on the same scale


class VelocityScale:
    """The scale of one sound."""

    def __init__(self, measured: LevelRange | None = None) -> None:
        self._measured = measured
        self._full_scale_db, self._strokes = 0.0, 0
        self._db_per_decade = DB_PER_DECADE
        if measured:
            range_db = max(measured.loudest_db - measured.softest_db, NARROWEST_RANGE_DB)
            self._db_per_decade = range_db / math.log10(LOUDEST_VELOCITY / SOFTEST_VELOCITY)

    def learn(self, guess: float, level_db: float) -> None:
        implied_db = level_db - self._db_per_decade * math.log10(min(max(guess, 15), 127) / 127)
        self._strokes = min(self._strokes + 1, ANCHOR_STROKES)
        self._full_scale_db += (implied_db - self._full_scale_db) / self._strokes
        # A stroke off the top of the scale shows that earlier ones were softer than they seemed.
        if level_db > self._full_scale_db and not self._measured:
            self._full_scale_db = level_db

    def learn_take(self, guesses: np.ndarray, levels_db: np.ndarray) -> None:
        """Set the scale from all of a take's strokes, in time order."""
        top_db = float(np.quantile(levels_db, TOP_QUANTILE, method="higher"))
        implied_db = levels_db - self._db_per_decade * np.log10(np.clip(guesses, 15, 127) / 127)
        # A guess is made against the loudest stroke so far, and the take's may be yet to come.
        implied_db += np.maximum(top_db - np.maximum.accumulate(levels_db), 0)
        # Guesses creep up during a long soft passage, so the louder strokes are the surer anchor.
        anchor_db = float(implied_db[levels_db >= np.quantile(levels_db, 0.75)].mean())
        self._full_scale_db = anchor_db if self._measured else max(anchor_db, top_db)
        self._strokes = ANCHOR_STROKES

    def velocity(self, guess: float, level_db: float, curve: float = 1.0) -> int:
        if self._measured:
            value = self._on_scale(level_db, self._measured_full_scale_db(self._measured))
        else:
            on_scale = self._on_scale(level_db, self._full_scale_db) if self._strokes else guess
            value = _under_knee(guess + LEVEL_SHARE * (on_scale - guess))
        return max(1, round(127 * math.pow(min(max(value, 1), 127) / 127, curve)))

    def _measured_full_scale_db(self, measured: LevelRange) -> float:
        measured_db = measured.loudest_db + self._db_per_decade * math.log10(127 / LOUDEST_VELOCITY)
        if not self._strokes:
            return measured_db
        anchor_db = self._full_scale_db
        return min(max(measured_db, anchor_db - GAIN_DOUBT_DB), anchor_db + GAIN_DOUBT_DB)

    def _on_scale(self, level_db: float, full_scale_db: float) -> float:
        return 127 * math.pow(10, min((level_db - full_scale_db) / self._db_per_decade, 1))


def _under_knee(velocity: float) -> float:
    room = 127 - KNEE_VELOCITY
    over = velocity - KNEE_VELOCITY
    return velocity if over <= 0 else KNEE_VELOCITY + room * math.tanh(over / room)
