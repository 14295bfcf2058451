"""Hits as columns, for arithmetic."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rtdrums.hits import FAMILIES, Drum, Hit

FAMILY_NAMES = (*FAMILIES, "other")
#: The parts that a drum can play in a groove.
VOICES = ("kick", "snare", "time", "pedal", "tom", "crash")
_VOICE_OF = {
    Drum.KICK: "kick",
    Drum.SNARE: "snare",
    Drum.SIDESTICK: "snare",
    Drum.HIHAT_PEDAL: "pedal",
    Drum.TOM: "tom",
    Drum.CRASH: "crash",
}
_COLUMNS = {
    drum: (FAMILY_NAMES.index(drum.family), VOICES.index(_VOICE_OF.get(drum, "time")))
    for drum in Drum
}
#: Strokes this near to each other are heard as one.
TOGETHER_S = 0.035


class Strokes(NamedTuple):
    """In order of time."""

    seconds: np.ndarray
    family: np.ndarray  # an index into FAMILY_NAMES
    voice: np.ndarray  # an index into VOICES
    force: np.ndarray  # from 0 to 1

    @classmethod
    def of(cls, hits: Sequence[Hit]) -> "Strokes":
        ordered = sorted(hits, key=lambda hit: hit.seconds)
        family, voice = np.array([_COLUMNS[hit.drum] for hit in ordered], int).reshape(-1, 2).T
        seconds = np.array([hit.seconds for hit in ordered], float)
        return cls(seconds, family, voice, np.array([max(h.velocity, 1) / 127 for h in ordered]))

    def between(self, from_s: float, until_s: float) -> "Strokes":
        span = slice(*np.searchsorted(self.seconds, [from_s, until_s]))
        return Strokes(*(column[span] for column in self))


def onset_shares(seconds: np.ndarray) -> np.ndarray:
    """Weights with which strokes that fall together count as one piece of evidence."""
    ordered = np.sort(seconds)
    first, last = (np.searchsorted(ordered, seconds + side * TOGETHER_S) for side in (-1, 1))
    return 1 / np.maximum(last - first, 1)
