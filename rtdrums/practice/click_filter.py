"""Passes on the hits that are strokes, and holds back those that are the metronome."""

from collections import deque

import numpy as np

from rtdrums.dsp.arrays import Floats
from rtdrums.hits import Hit
from rtdrums.practice.click_guard import HEARD_AFTER_S, ClickGuard

KEPT_S = 2.0


class ClickFilter:
    """While `guarding`, a hit waits for the few milliseconds of sound that decide it."""

    def __init__(self, rate_hz: int) -> None:
        self.guarding = False
        self.end_frame = 0
        self._rate_hz, self._guard = rate_hz, ClickGuard(rate_hz)
        self._audio = np.zeros(round(KEPT_S * rate_hz), np.float32)
        self._waiting: list[Hit] = []
        self._refined: list[Hit] = []
        self._clicks: deque[tuple[float, str]] = deque(maxlen=256)

    def hear(self, samples: Floats, end_frame: int, hits: list[Hit]) -> list[Hit]:
        """The strokes among these and earlier hits that can be decided now."""
        self.end_frame = end_frame
        self._audio = np.concatenate([self._audio, samples])
        strokes, hits, self._waiting = [], self._waiting + hits, []
        for hit in hits:
            if self.guarding and self._frames_to_spare(hit) < 0:
                self._waiting.append(hit)
            elif self._is_click(hit):
                self._clicks.append(_identity(hit))
            else:
                strokes.append(hit)
        self._audio = self._audio[-round(KEPT_S * self._rate_hz) :]
        return strokes

    def without_clicks(self, refined: list[Hit]) -> list[Hit]:
        """The refined hits that are strokes. One whose first report still waits, waits too."""
        undecided, refined = set(map(_identity, self._waiting)), self._refined + refined
        self._refined = [hit for hit in refined if _identity(hit) in undecided]
        return [hit for hit in refined if _identity(hit) not in undecided.union(self._clicks)]

    def reviewed_without_clicks(self, reviewed: list[Hit]) -> list[Hit]:
        """These come late, and need not be any hit that was heard before."""
        return [hit for hit in reviewed if not self._is_click(hit)]

    def _frames_to_spare(self, hit: Hit) -> int:
        return self.end_frame - round((hit.seconds + HEARD_AFTER_S) * self._rate_hz)

    def _is_click(self, hit: Hit) -> bool:
        heard = self._audio[: max(len(self._audio) - self._frames_to_spare(hit), 0)]
        is_enough = len(heard) >= self._guard.frames_needed
        return self.guarding and is_enough and self._guard.is_click(heard)


def _identity(hit: Hit) -> tuple[float, str]:
    return hit.seconds, hit.drum.family
