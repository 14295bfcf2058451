"""What the reviewer says of a stroke, read from its network's outputs."""

import math
from typing import NamedTuple

import numpy as np

from rtdrums.dsp.arrays import Floats
from rtdrums.engines.default import layout as live
from rtdrums.engines.default.model import FLOOR_TOM_BELOW_HZ, HIGH_TOM_ABOVE_HZ, Sound
from rtdrums.engines.default.reviewer import layout
from rtdrums.engines.default.reviewer.spectra import FRAMES_PER_S
from rtdrums.hits import TOM_VARIANTS, Drum

MOST_OFFSET_FRAMES = 3.0
# Two candidates may name one attack. Hands play flams 27 ms apart; feet and cymbals are slower.
REST_S = np.array([0.035, 0.021, 0.04, 0.021, 0.045])
REPEAT_LOGIT = -9.0
# Where no stroke is this sure, nobody may be drumming. Rain can pass for a faint cymbal.
SURE_OF_DRUMS_LOGITS = np.array([3.5, 3.5, 3.5, 3.5, 4.5], np.float32)
# A drum with no stroke this sure may never have been struck. A cymbal is often only under others.
SURE_OF_CLASS_LOGITS = np.array([2, 2, 2, 2, 0], np.float32)
DOUBT_PER_LOGIT = 2.0

_KICK, _SNARES = Sound(Drum.KICK), (Sound(Drum.SNARE), Sound(Drum.SIDESTICK))
_HIHATS = tuple(map(Sound, (Drum.HIHAT_CLOSED, Drum.HIHAT_PEDAL, Drum.HIHAT_OPEN)))
_TOMS = tuple(Sound(Drum.TOM, variant) for variant in TOM_VARIANTS)
_CYMBALS = (Sound(Drum.RIDE), Sound(Drum.CRASH))


class ReviewedStroke(NamedTuple):
    """One instant. All but the embedding have an entry for each class, in `FAMILIES` order."""

    seconds: np.ndarray
    logits: Floats  # above 0 where the class was struck
    sounds: tuple[Sound, ...]
    velocity_guess: Floats
    level_db: Floats  # to compare with the same class's other strokes
    embedding: Floats  # strokes that sound alike have a small angle between theirs
    doubted: frozenset[int] = frozenset()  # the classes that only `doubt_logits` keeps below 0


def doubt_logits(others_logits: Floats) -> Floats:
    """What to take from each class's logit, given those of the strokes that it is compared with."""
    best = np.maximum(others_logits.max(axis=0), 0)
    of_drums = max((SURE_OF_DRUMS_LOGITS - best).min(), 0)
    return np.asarray(DOUBT_PER_LOGIT * (of_drums + np.maximum(SURE_OF_CLASS_LOGITS - best, 0)))


class StrokeReader:
    """Takes a stream's candidates in time order."""

    def __init__(self) -> None:
        self._struck_s = np.full(live.CLASSES, -math.inf)

    def read(
        self, outputs: Floats, frame: int, peak_db: float, units: Floats, doubt: Floats
    ) -> ReviewedStroke:
        logits, offsets, guesses, levels = outputs[: layout.SIDESTICK].reshape(-1, live.CLASSES)
        offsets = np.minimum(
            np.maximum(offsets, -MOST_OFFSET_FRAMES, dtype=float), MOST_OFFSET_FRAMES
        )
        seconds = np.maximum((frame - 1 + offsets) / FRAMES_PER_S, 0)
        # Doubt makes a stroke unclear. It never makes its absence sure.
        undoubted = np.where(seconds - self._struck_s < REST_S, REPEAT_LOGIT, logits)
        logits = np.where(undoubted > 0, np.maximum(undoubted - doubt, -undoubted), undoubted)
        doubted = frozenset(np.flatnonzero(undoubted * logits < 0).tolist())
        np.copyto(self._struck_s, seconds, where=logits > 0)
        level_db = levels * live.LEVEL_SCALE_DB + (peak_db - live.LEVEL_OFFSET_DB)
        guesses = guesses * live.VELOCITY_SCALE + 64
        sounds = _sounds(outputs.tolist())
        return ReviewedStroke(seconds, logits, sounds, guesses, level_db, units.copy(), doubted)


def _sounds(outputs: list[float]) -> tuple[Sound, ...]:
    hihats = outputs[layout.HIHAT_KIND : layout.CRASH]
    tom_hz = live.TOM_PITCH_HZ * 2 ** min(outputs[layout.TOM_PITCH] * live.TOM_PITCH_SCALE, 4)
    return (
        _KICK,
        _SNARES[outputs[layout.SIDESTICK] > 0],
        _HIHATS[hihats.index(max(hihats))],
        _TOMS[(tom_hz < HIGH_TOM_ABOVE_HZ) + (tom_hz < FLOOR_TOM_BELOW_HZ)],
        _CYMBALS[outputs[layout.CRASH] > 0],
    )
