"""Places an attack on the waveform, given a guess at its time and the kind of drum.

A small network scores each candidate from `attack_features`, and the guess is the prior. So an
attack that is buried keeps its guess, and a kick is not drawn to the hi-hat just before it.
"""

import math
from functools import cache
from pathlib import Path

import numpy as np

from rtdrums.dsp.arrays import Floats, Record
from rtdrums.dsp.attack_features import (
    CANDIDATES,
    FEATURES,
    STEP_MS,
    describe_candidates,
    new_excerpts,
)
from rtdrums.dsp.compiling import kernel, new_records, specialised
from rtdrums.dsp.dense import apply_dense, dense_layer, set_weights
from rtdrums.dsp.filterbank import LOUDEST_SAMPLE
from rtdrums.errors import RtdrumsError
from rtdrums.hits import FAMILIES

SHIPPED_SCORER = Path(__file__).parent.parent / "assets" / "attack.npz"
SCORER_VERSION = 1
HIDDEN_UNITS, SECOND_UNITS = 32, 32
# The second layer sees the first at these candidates, counted from its own.
NEIGHBOURS = (-6, 0, 6)
#: The usual error of a guess by the live network, and by the reviewer.
USUAL_DOUBT_MS, REVIEWED_DOUBT_MS = 1.7, 2.5
# The prior is a Student's t, since a guess is now and then far out.
PRIOR_POWER = 1.25
REMEMBERED_S, FEWEST_REMEMBERED_FRAMES = 0.5, 16384

WEIGHT_SHAPES = {
    "first": (FEATURES, HIDDEN_UNITS),
    "first_bias": (len(FAMILIES), HIDDEN_UNITS),
    "second": (len(NEIGHBOURS) * HIDDEN_UNITS, SECOND_UNITS),
    "second_bias": (len(FAMILIES), SECOND_UNITS),
    "last": (len(FAMILIES), SECOND_UNITS),
}
LAYERS, BY_FAMILY = ("first", "second"), ("first_bias", "second_bias", "last")
SCORER = np.dtype(
    [
        *((name, dense_layer(*WEIGHT_SHAPES[name])) for name in LAYERS),
        *((name, "f4", WEIGHT_SHAPES[name]) for name in BY_FAMILY),
        ("hidden", "f4", (CANDIDATES, HIDDEN_UNITS)),
        ("neighbours", "f4", (len(NEIGHBOURS) * HIDDEN_UNITS,)),
        ("scores", "f4", (CANDIDATES,)),
    ]
)


@cache
def _load_weights(path: Path) -> dict[str, Floats]:
    if not path.exists():
        raise RtdrumsError(f"{path} is missing. Install rtdrums again.")
    with np.load(path) as saved:
        if saved["version"] != SCORER_VERSION:
            raise RtdrumsError(f"{path} is for another version of rtdrums. Train it again.")
        return {name: saved[name] for name in WEIGHT_SHAPES}


class AttackTimer:
    """Remembers the latest audio, and corrects the times of attacks in it."""

    def __init__(self, rate_hz: int, microphones: int = 1, weights: Path = SHIPPED_SCORER) -> None:
        self._frames_per_ms = rate_hz / 1000
        scorers, arrays = new_records(SCORER, 1), _load_weights(weights)
        for name in LAYERS:
            set_weights(scorers[0][name], arrays[name].T, np.zeros(1, np.float32))
        for name in BY_FAMILY:
            scorers[name] = arrays[name]
        self._state = (np.asarray(scorers), new_excerpts(rate_hz))
        frames = max(round(REMEMBERED_S * rate_hz), FEWEST_REMEMBERED_FRAMES)
        self._rings = np.zeros((microphones, frames), np.float32)
        self._store = specialised(_store, self._rings, self._rings, 0, 0)
        self._place = specialised(_place, *self._state, self._rings, 0.0, 0, 0, 0.0)
        self.reset()

    def reset(self, frames: int = 0) -> None:
        """The next frame to be heard has this number."""
        self._frames = frames

    def hear(self, audio: Floats, frames: int) -> None:
        """Take the first frames of a C-ordered float32 array of (microphone, frame)."""
        self._store(self._rings, audio, frames, self._frames)
        self._frames += frames

    def refine(
        self, guess_ms: float, heard_frames: int, family: str, doubt_ms: float = USUAL_DOUBT_MS
    ) -> float:
        """The attack's time, judged by the frames before `heard_frames` alone."""
        guess, heard = float(guess_ms * self._frames_per_ms), min(heard_frames, self._frames)
        attack = self._place(*self._state, self._rings, guess, heard, _row_of(family), doubt_ms)
        return attack / self._frames_per_ms

    def attack_in(self, samples: Floats, guess_frame: float, family: str, doubt_ms: float) -> float:
        """The attack's frame in mono samples. It uses 33 ms before the guess and 15 ms after."""
        audio, row = np.array(samples[None], np.float32, order="C"), _row_of(family)
        return self._place(*self._state, audio, float(guess_frame), len(samples), row, doubt_ms)


def _row_of(family: str) -> int:
    """A sound of the drummer's own is taken to start as sharply as a snare."""
    return FAMILIES.index(family if family in FAMILIES else "snare")


@kernel
def _store(rings: Floats, audio: Floats, frames: int, first_frame: int) -> None:
    for microphone in range(len(rings)):
        place = first_frame % rings.shape[1]
        for frame in range(frames):
            rings[microphone, place] = audio[microphone, frame]
            place = place + 1 if place + 1 < rings.shape[1] else 0


@kernel
def _place(
    scorers: np.ndarray,
    excerpts: np.ndarray,
    rings: Floats,
    guess: float,
    heard: int,
    family: int,
    doubt_ms: float,
) -> float:
    scorer, excerpt = scorers[0], excerpts[0]
    step = excerpt.stride * excerpt.step_frames
    first = round(guess) - CANDIDATES // 2 * step
    if heard <= max(guess, 0):
        return guess
    ring = rings[_loudest(rings, max(round(guess), 0), min(first + CANDIDATES * step, heard))]
    count = describe_candidates(excerpt, ring, first, heard)
    _first_layer(scorer, excerpt, count, family)
    for candidate in range(count):
        distance = (candidate - CANDIDATES // 2) * STEP_MS / doubt_ms
        prior = -PRIOR_POWER * math.log(1 + distance * distance)
        scorer.scores[candidate] = _score(scorer, candidate, count, family) + prior
    return max(first + step * _likeliest(scorer.scores[:count]), 0.0)


@kernel
def _loudest(rings: Floats, start: int, end: int) -> int:
    """One microphone is used, because a sum would smear or cancel the attack."""
    loudest, most = 0, 0.0
    for microphone in range(len(rings) if len(rings) > 1 else 0):
        energy = 0.0
        for frame in range(start, end):
            sample = rings[microphone, frame % rings.shape[1]]
            energy += sample * sample if abs(sample) < LOUDEST_SAMPLE else 0
        if energy > most:
            loudest, most = microphone, energy
    return loudest


@kernel
def _first_layer(scorer: Record, excerpt: Record, count: int, family: int) -> None:
    for candidate in range(count):
        apply_dense(scorer.first, excerpt.features[candidate])
        for unit in range(HIDDEN_UNITS):
            total = scorer.first.sums[unit] + scorer.first_bias[family, unit]
            scorer.hidden[candidate, unit] = max(total, np.float32(0))


@kernel
def _score(scorer: Record, candidate: int, count: int, family: int) -> float:
    for tap, offset in enumerate(NEIGHBOURS):
        is_heard = 0 <= candidate + offset < count
        for unit in range(HIDDEN_UNITS):
            value = scorer.hidden[candidate + offset, unit] if is_heard else np.float32(0)
            scorer.neighbours[tap * HIDDEN_UNITS + unit] = value
    apply_dense(scorer.second, scorer.neighbours)
    score = np.float32(0)
    for unit in range(SECOND_UNITS):
        total = scorer.second.sums[unit] + scorer.second_bias[family, unit]
        score += max(total, np.float32(0)) * scorer.last[family, unit]
    return float(score)


@kernel
def _likeliest(scores: Floats) -> float:
    """The mean place of the likeliest millisecond. A mean of all would fall between two attacks."""
    highest = scores.max()
    for candidate in range(len(scores)):
        scores[candidate] = math.exp(scores[candidate] - highest)
    most, place = 0.0, 0.0
    for centre in range(len(scores)):
        mass = moment = 0.0
        for candidate in range(max(centre - 2, 0), min(centre + 3, len(scores))):
            mass += scores[candidate]
            moment += scores[candidate] * candidate
        if mass > most:
            most, place = mass, moment / mass
    return place
