"""The drummer's word on a stroke outranks the reviewer, and spreads to strokes that sound like it.

A similar stroke's logit is moved by a share of what the corrected one's was out by. So a doubtful
verdict is turned from further away than a sure one.
"""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from rtdrums.dsp.arrays import Floats
from rtdrums.engines.default.model import Sound
from rtdrums.engines.default.verdicts import Verdict

MOST_CORRECTIONS = 64
CORRECTED_LOGIT = 4.0
# The share falls by e each time that the cosine between the embeddings falls by this.
REACH = 0.15
LEAST_SHARE = 0.1
# With a larger share than this, a stroke also takes the corrected one's name within its family.
NAMING_SHARE = 0.5

#: By class: what was struck, or None for a class that was not.
Word = Mapping[int, Sound | None]


class Belief(NamedTuple):
    logits: list[float]
    sounds: list[Sound]
    told: frozenset[int] = frozenset()  # the classes that rest on the drummer's word


class Precedent(NamedTuple):
    verdict: Verdict
    word: Word
    names_sounds: bool = True


class Precedents:
    def __init__(self, precedents: Sequence[Precedent]) -> None:
        # The latest comes first, and so wins a tie.
        self._heard = [p for p in reversed(precedents) if p.verdict.embedding is not None]
        self._embeddings: Floats = np.array([p.verdict.embedding for p in self._heard])
        self._words = {precedent.verdict: precedent.word for precedent in precedents}

    def word_on(self, verdict: Verdict) -> Word:
        return self._words.get(verdict, {})

    def belief(self, verdict: Verdict) -> Belief:
        if not self._words:
            return Belief(verdict.logits, verdict.sounds)
        logits, sounds, told = list(verdict.logits), list(verdict.sounds), set()
        for index, (share, precedent) in self._nearest(verdict).items():
            sound, was = precedent.word[index], max(precedent.verdict.logits[index], -9)
            error = max(CORRECTED_LOGIT - was, 0) if sound else min(-CORRECTED_LOGIT - was, 0)
            logits[index] += share * error
            if precedent.names_sounds and share > NAMING_SHARE:
                told.add(index)
                sounds[index] = sound or sounds[index]
        for index, sound in self.word_on(verdict).items():
            logits[index], sounds[index] = math.inf if sound else -math.inf, sound or sounds[index]
            told.add(index)
        return Belief(logits, sounds, frozenset(told))

    def _nearest(self, verdict: Verdict) -> dict[int, tuple[float, Precedent]]:
        """For each class, the most similar stroke of which the drummer said something."""
        nearest: dict[int, tuple[float, Precedent]] = {}
        if verdict.embedding is None or not self._heard:
            return nearest
        cosines = self._embeddings @ verdict.embedding
        for row in np.argsort(-cosines, kind="stable").tolist():
            share = math.exp((min(float(cosines[row]), 1) - 1) / REACH)
            if share < LEAST_SHARE or len(nearest) == len(verdict.logits):
                break
            for index in self._heard[row].word:
                nearest.setdefault(index, (share, self._heard[row]))
        return nearest
