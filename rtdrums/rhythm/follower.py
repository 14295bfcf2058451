"""Follows the tempo of free play as it happens."""

from collections.abc import Sequence

import numpy as np

from rtdrums.hits import Hit
from rtdrums.rhythm.grid import Grid
from rtdrums.rhythm.periodicity import Strokes, beat_length_s
from rtdrums.rhythm.tempo import PAUSE_S, follow

MEMORY_S = 12.0
SHORTEST_S, SETTLED_S = 2.5, 7.0
SAME_TEMPO_OCTAVES = 0.15
# A fill can suggest another tempo for a moment. This many refits in a row mean a real change.
DOUBTS_TO_CHANGE = 6
RECENT_BEATS = 6


class Follower:
    """`grid` runs on past the last stroke. `settled_bpm` is the tempo that the playing began at."""

    def __init__(self) -> None:
        self.grid: Grid | None = None
        self.bpm: float | None = None
        self.settled_bpm: float | None = None
        self._doubts = 0

    def refit(self, hits: Sequence[Hit], now_s: float) -> None:
        recent = [hit for hit in hits if hit.seconds > now_s - MEMORY_S]
        seconds = np.sort([hit.seconds for hit in recent])
        pauses = np.flatnonzero(np.diff(seconds, append=now_s) > PAUSE_S)
        seconds = seconds[pauses[-1] + 1 :] if len(pauses) else seconds
        if not len(seconds) or np.ptp(seconds) < SHORTEST_S:
            self.grid = self.bpm = self.settled_bpm = None
            return
        recent = [hit for hit in recent if hit.seconds >= seconds[0]]
        self.grid = follow(recent, self._likely_bpm(recent))
        if self.grid is None:
            return
        beats = np.floor(self.grid.beats_at(seconds[[0, -1]]))
        self.bpm = _mean_bpm(self.grid, beats[1] - RECENT_BEATS, beats[1])
        if self.settled_bpm is None and np.ptp(seconds) >= SETTLED_S:
            self.settled_bpm = _mean_bpm(self.grid, beats[0], beats[1] + 1)

    def _likely_bpm(self, hits: Sequence[Hit]) -> float:
        heard_bpm = 60 / beat_length_s(Strokes.of(hits))
        if self.bpm is None or self.settled_bpm is None:
            return heard_bpm
        octaves = np.log2(heard_bpm / self.bpm)
        self._doubts = self._doubts + 1 if abs(octaves - round(octaves)) > SAME_TEMPO_OCTAVES else 0
        if self._doubts < DOUBTS_TO_CHANGE:
            return self.bpm
        self.settled_bpm, self._doubts = None, 0
        return heard_bpm


def _mean_bpm(grid: Grid, first_beat: float, last_beat: float) -> float:
    first_s, last_s = grid.seconds_at(np.array([first_beat, last_beat]))
    return float(60 * (last_beat - first_beat) / (last_s - first_s))
