"""Marks a run while it is played. Times in and out are on the input stream's clock."""

import math
from collections import deque
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rtdrums.hits import Hit
from rtdrums.practice.click import Rank
from rtdrums.practice.exercises import Note
from rtdrums.practice.marks import ON_TIME_MS, REACH_S, Mark, mark_on_grid
from rtdrums.practice.report.sentences import NOTABLE_DRIFT
from rtdrums.practice.runs import Run
from rtdrums.rhythm.follower import MEMORY_S, Follower
from rtdrums.rhythm.grid import Grid

# By then a stroke has been refined, and any rival for its note has been heard.
SETTLING_S = 0.4
REFIT_S = 0.5
FEWEST_FOR_FEEL = 6
PACE_STROKES = 12


class Pace(NamedTuple):
    """`word` is "", "steady", "rushing" or "dragging"."""

    bpm: float | None
    word: str = ""
    drift_bpm: float | None = None
    bar: int | None = None  # from 1, after the count-in
    beat: int | None = None
    silent: bool = False


class Coach:
    """`origin_s` is when the run's time 0 reaches the input. It keeps only the last few seconds."""

    def __init__(self, run: Run, origin_s: float) -> None:
        self.run, self._origin_s = run, origin_s
        self._recent: list[Hit] = []
        self._offsets_ms: deque[float] = deque(maxlen=PACE_STROKES)
        self._follower = Follower()
        self._grid: Grid | None = None
        self._settled_s = self._refitted_s = -math.inf
        self._opening_s = 0.0
        if run.click:
            self._grid = Grid(run.click.beats_s(), run.click.playing_feels[0])
            self._opening_s = self._grid.beats_s[run.click.first_beat] - REACH_S

    def glance(self, hit: Hit) -> Mark:
        """A first mark for a stroke that has only just been heard."""
        own = replace(hit, seconds=hit.seconds - self._origin_s)
        if own.seconds < self._opening_s:
            return mark_on_grid([hit], None)[0]
        return self._marks([own], own.seconds, own.seconds)[0]._replace(hit=hit)

    def add(self, hit: Hit) -> Hit | None:
        """Count a refined stroke. Returns it on the run's clock, or None during the count-in."""
        own = replace(hit, seconds=hit.seconds - self._origin_s)
        if own.seconds < self._opening_s:
            return None
        self._recent.append(own)
        return own

    def advance(self, stream_s: float) -> list[Mark]:
        """The marks that have become final, missed notes among them."""
        now_s = stream_s - self._origin_s
        self.run.duration_s = max(now_s, 0)
        if now_s - self._refitted_s >= REFIT_S:
            self._refit(now_s)
        from_s, until_s = max(self._settled_s, self._opening_s), now_s - SETTLING_S
        if until_s <= from_s:
            return []
        self._settled_s = until_s
        near = [hit for hit in self._recent if hit.seconds > from_s - 2 * REACH_S]
        marks = self._marks(near, from_s - REACH_S, until_s)
        marks = [mark for mark in marks if from_s <= mark.hit.seconds < until_s]
        self._offsets_ms.extend(mark.offset_ms for mark in marks if mark.offset_ms is not None)
        return [
            mark._replace(hit=replace(mark.hit, seconds=mark.hit.seconds + self._origin_s))
            for mark in marks
        ]

    def change_tempo(self, bpm: float, stream_s: float) -> None:
        """From the first beat after this time."""
        if self.run.click and self._grid:
            beat = max(math.ceil(self._beat_at(stream_s)), 0)
            earlier = [change for change in self.run.tempo_changes if change[0] < beat]
            self.run.tempo_changes = [*earlier, (beat, bpm)]
            self._grid = Grid(self.run.click.beats_s(self.run.tempo_changes), self._grid.feel)

    def clicks(self, from_s: float, until_s: float) -> tuple[np.ndarray, np.ndarray]:
        """When the clicks around this span reach the input, and their ranks."""
        assert self.run.click and self._grid
        beats = self.run.click.sounding(*self._beats_around(from_s, until_s))
        return self._grid.seconds_at(beats) + self._origin_s, self.run.click.ranks(beats)

    def lines(self, from_s: float, until_s: float) -> list[tuple[float, int]]:
        """The time and rank of the grid's lines around this span."""
        if self._grid is None:
            return []
        beats = self._grid.feel.lines_between(*self._beats_around(from_s, until_s))
        ranks = np.where(beats % 1 == 0, Rank.BEAT, Rank.STEP)
        if self.run.click:
            beats = beats[beats >= 0]
            ranks = self.run.click.ranks(beats)
        seconds = self._grid.seconds_at(beats) + self._origin_s
        return list(zip(seconds.round(4).tolist(), ranks.tolist(), strict=True))

    def notes(self, from_s: float, until_s: float) -> list[tuple[float, Note]]:
        score = self._grid and self.run.score_on(self._grid)
        notes = score.notes(from_s - self._origin_s, until_s - self._origin_s) if score else []
        return [(due_s + self._origin_s, note) for due_s, note in notes]

    def exercise_beat(self, stream_s: float) -> float | None:
        """How far into its exercise a run is. Negative in the count-in."""
        if not (self.run.click and self.run.exercise):
            return None
        return self._beat_at(stream_s) - self.run.click.first_beat

    def pace(self, stream_s: float) -> Pace:
        if not (self.run.click and self._grid):
            bpm, settled_bpm = self._follower.bpm, self._follower.settled_bpm
            if bpm is None or settled_bpm is None:
                return Pace(bpm)
            return Pace(bpm, _word(bpm / settled_bpm - 1, NOTABLE_DRIFT), bpm - settled_bpm)
        beat = max(math.floor(self._beat_at(stream_s)), 0)
        length_s = float(np.diff(self._grid.seconds_at(np.array([beat, beat + 1])))[0])
        bar, in_bar = divmod(beat - self.run.click.first_beat, self.run.click.beats_per_bar)
        playing = self._recent and len(self._offsets_ms) == PACE_STROKES
        word = _word(-float(np.median(self._offsets_ms)), ON_TIME_MS) if playing else ""
        silent = bool(self.run.click.is_silent(np.array(beat)))
        return Pace(60 / length_s, word, None, bar + 1, in_bar + 1, silent)

    def _refit(self, now_s: float) -> None:
        self._refitted_s = now_s
        self._recent = [hit for hit in self._recent if hit.seconds > now_s - MEMORY_S]
        if not (self.run.click and self._grid):
            self._follower.refit(self._recent, now_s)
            self._grid = self._follower.grid
            return
        seconds = np.array([hit.seconds for hit in self._recent])
        if len(seconds) >= FEWEST_FOR_FEEL:
            self._grid = self._grid.with_best_feel(seconds, self.run.click.playing_feels)

    def _marks(self, hits: list[Hit], from_s: float, until_s: float) -> list[Mark]:
        score = self._grid and self.run.score_on(self._grid)
        return score.mark(hits, from_s, until_s) if score else mark_on_grid(hits, self._grid)

    def _beat_at(self, stream_s: float) -> float:
        assert self._grid
        return float(self._grid.beats_at(np.array([stream_s - self._origin_s]))[0])

    def _beats_around(self, from_s: float, until_s: float) -> tuple[int, int]:
        return math.floor(self._beat_at(from_s)), math.ceil(self._beat_at(until_s))


def _word(ahead: float, notable: float) -> str:
    if abs(ahead) < notable:
        return "steady"
    return "rushing" if ahead > 0 else "dragging"
