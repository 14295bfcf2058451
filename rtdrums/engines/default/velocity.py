"""From a stroke's level to a MIDI velocity, with no knowledge of the microphone's gain.

The encoder guesses a velocity from timbre and balance, and separately the stroke's own level. The
guess is noisy but needs no reference, so its running mean anchors the level, which is steady.
"""

import math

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


class VelocityScale:
    """The scale of one sound."""

    def __init__(self, curve: float, measured: LevelRange | None = None) -> None:
        self._curve, self._measured = curve, measured
        self._full_scale_db, self._strokes = 0.0, 0
        self._db_per_decade = DB_PER_DECADE
        if measured:
            range_db = max(measured.loudest_db - measured.softest_db, NARROWEST_RANGE_DB)
            self._db_per_decade = range_db / math.log10(LOUDEST_VELOCITY / SOFTEST_VELOCITY)

    def learn(self, guess: float, level_db: float) -> None:
        implied_db = level_db - self._db_per_decade * math.log10(min(max(guess, 15), 127) / 127)
        self._strokes = min(self._strokes + 1, ANCHOR_STROKES)
        self._full_scale_db += (implied_db - self._full_scale_db) / self._strokes

    def velocity(self, guess: float, level_db: float) -> int:
        if self._measured:
            value = self._on_scale(level_db, self._measured_full_scale_db(self._measured))
        elif self._strokes:
            value = guess + LEVEL_SHARE * (self._on_scale(level_db, self._full_scale_db) - guess)
        else:
            value = guess
        return max(1, round(127 * math.pow(min(max(value, 1), 127) / 127, self._curve)))

    def _measured_full_scale_db(self, measured: LevelRange) -> float:
        measured_db = measured.loudest_db + self._db_per_decade * math.log10(127 / LOUDEST_VELOCITY)
        if not self._strokes:
            return measured_db
        anchor_db = self._full_scale_db
        return min(max(measured_db, anchor_db - GAIN_DOUBT_DB), anchor_db + GAIN_DOUBT_DB)

    def _on_scale(self, level_db: float, full_scale_db: float) -> float:
        return 127 * math.pow(10, min((level_db - full_scale_db) / self._db_per_decade, 0.05))
