"""Places a take's reviewed strokes on the waveform, long after the audio has gone by."""

from collections import deque

import numpy as np

from rtdrums.dsp.arrays import Floats
from rtdrums.dsp.attack import REVIEWED_DOUBT_MS, AttackTimer
from rtdrums.engines.default.reviewer.strokes import ReviewedStroke
from rtdrums.hits import FAMILIES

# A candidate is announced well within this long, and its excerpt reaches this far each way.
REMEMBERED_S, BEFORE_S, AFTER_S = 0.5, 0.055, 0.04
# No sensitivity makes a hit of a class that is less likely than this.
LEAST_LOGIT = -6.0


class AttackPlacer:
    """Keeps the audio around each candidate until its stroke is read. Both come in time order."""

    def __init__(self, rate_hz: int) -> None:
        self._rate_hz, self._timer = rate_hz, AttackTimer(rate_hz)
        self.reset()

    def reset(self) -> None:
        self._remembered = round(REMEMBERED_S * self._rate_hz)
        self._audio, self._first_frame = np.zeros(self._remembered, np.float32), -self._remembered
        self._excerpts: deque[tuple[int, Floats]] = deque()

    def hear(self, block: Floats) -> None:
        self._first_frame += len(self._audio) - self._remembered
        self._audio = np.concatenate([self._audio[-self._remembered :], block], dtype=np.float32)

    def keep(self, seconds: float) -> None:
        first = round((seconds - BEFORE_S) * self._rate_hz)
        frames = round((BEFORE_S + AFTER_S) * self._rate_hz)
        self._excerpts.append((first, self._audio[first - self._first_frame :][:frames].copy()))

    def place(self, stroke: ReviewedStroke) -> ReviewedStroke:
        first, samples = self._excerpts.popleft()
        for index in np.flatnonzero(stroke.logits > LEAST_LOGIT):
            guess = stroke.seconds[index] * self._rate_hz - first
            attack = self._timer.attack_in(samples, guess, FAMILIES[index], REVIEWED_DOUBT_MS)
            stroke.seconds[index] = max(first + attack, 0) / self._rate_hz
        return stroke
