"""Follows the tempo of free play as it happens."""

from collections.abc import Sequence

import numpy as np

from rtdrums.hits import Hit
from rtdrums.rhythm.bars import Counting
from rtdrums.rhythm.evidence import has_beat
from rtdrums.rhythm.grid import Grid
from rtdrums.rhythm.passages import FEWEST_STROKES, PAUSE_S
from rtdrums.rhythm.stretches import Stretch, count_stretch, in_octave_of
from rtdrums.rhythm.strokes import Strokes
from rtdrums.rhythm.tempo import NEW_TEMPO, on_reference

MEMORY_S = 12.0
SHORTEST_S, SETTLED_S = 3.0, 7.0
# Other tempos are tried this often, on this much of the latest playing. A fill can suggest one for
# a moment, so it must be heard this many times in a row.
CHECK_S, CHECKED_S, DOUBTS_TO_CHANGE = 1.0, 6.0, 3
RECENT_BEATS = 6


class Follower:
    """`grid` runs on past the last stroke. `settled_bpm` is the tempo that the playing began at.

    Once it has a tempo it never moves to half or double, even after a pause, unless it is told to.
    """

    def __init__(self, counted_bpm: float | None = None) -> None:
        self.grid: Grid | None = None
        self.bpm: float | None = None
        self.settled_bpm: float | None = None
        #: The latest tempo, which outlasts a pause.
        self.counted_bpm = counted_bpm
        #: Enough has been played to find a beat, and there is none.
        self.is_lost = False
        self._doubts = 0
        self._checked_s = self._changed_s = -np.inf

    def refit(self, hits: Sequence[Hit], now_s: float) -> None:
        strokes = Strokes.of(hits).between(max(now_s - MEMORY_S, self._changed_s), np.inf)
        pauses = np.flatnonzero(np.diff(strokes.seconds, append=now_s) > PAUSE_S)
        if len(pauses):
            strokes = strokes.between(strokes.seconds[pauses[-1]] + PAUSE_S, np.inf)
        seconds = strokes.seconds
        if len(seconds) < FEWEST_STROKES or np.ptp(seconds) < SHORTEST_S:
            self._forget(is_lost=False)
            return
        stretch = self._new_tempo(strokes, now_s) or count_stretch(
            strokes, Counting(self.bpm, is_sure=True), self.grid
        )
        seconds = stretch.strokes.seconds
        if not has_beat(stretch.grid, stretch.strokes, stretch.beats_per_bar):
            self._forget(is_lost=np.ptp(seconds) >= SETTLED_S)
            return
        self.grid, self.is_lost = on_reference(stretch.grid, stretch.strokes), False
        first, last = np.floor(self.grid.beats_at(seconds[[0, -1]]))
        self.bpm = self.counted_bpm = self.grid.bpm_between(last - RECENT_BEATS, last)
        if self.settled_bpm is None and np.ptp(seconds) >= SETTLED_S:
            self.settled_bpm = self.grid.bpm_between(first, last + 1)

    def count_in(self, factor: float) -> None:
        """Count twice or half as many beats from now on."""
        self.bpm, self.settled_bpm, self.counted_bpm = (
            bpm and bpm * factor for bpm in (self.bpm, self.settled_bpm, self.counted_bpm)
        )
        self.grid = None

    def _forget(self, is_lost: bool) -> None:
        self.grid = self.bpm = self.settled_bpm = None
        self.is_lost = bool(is_lost)

    def _new_tempo(self, strokes: Strokes, now_s: float) -> Stretch | None:
        """The playing at a tempo of its own, if there was none before or it has changed."""
        if self.bpm is None:
            return count_stretch(strokes, Counting(self.counted_bpm))
        latest = strokes.between(now_s - CHECKED_S, np.inf)
        if now_s - self._checked_s < CHECK_S or len(latest.seconds) < FEWEST_STROKES:
            return None
        self._checked_s, heard = now_s, count_stretch(latest, Counting(self.bpm))
        is_new = abs(np.log(in_octave_of(self.bpm, heard.bpm) / self.bpm)) > 2 * NEW_TEMPO
        is_new = is_new and has_beat(heard.grid, latest, heard.beats_per_bar)
        self._doubts = self._doubts + 1 if is_new else 0
        if self._doubts < DOUBTS_TO_CHANGE:
            return None
        self.settled_bpm, self._doubts, self._changed_s = None, 0, latest.seconds[0]
        return heard
