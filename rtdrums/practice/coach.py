"""Marks a run while it is played. Times in and out are on the input stream's clock."""

import math
from collections import deque
from dataclasses import replace

import numpy as np

from rtdrums.hits import Hit
from rtdrums.practice.click import Rank
from rtdrums.practice.exercises import Note
from rtdrums.practice.keeping import ClickFit, Keeping, as_asked, fit_to_click
from rtdrums.practice.marking import fit_to_exercise
from rtdrums.practice.marks import Mark, Verdict, mark_on_grid
from rtdrums.practice.matching import REACH_S
from rtdrums.practice.pace import PACE_MARKS, Pace, Word, word_for_drift, word_for_marks
from rtdrums.practice.runs import Run
from rtdrums.rhythm.follower import MEMORY_S, Follower
from rtdrums.rhythm.grid import Grid
from rtdrums.rhythm.strokes import Strokes

# By then a stroke has been refined, and any rival for its note has been heard.
SETTLING_S = 0.45
REFIT_S, CLICK_REFIT_S = 0.5, 1.0
# The click is judged on at least this many of the latest beats, and seconds.
JUDGED_BEATS, JUDGED_S = 12, 8.0
# A stroke is marked beside those this near, which say how its beat is divided.
CONTEXT_S = 2.0
# The first note may come this early, and still not be part of the count-in.
EARLY_START_S = 0.17
# With no stroke for this long, and for this many beats, the playing has stopped.
STOPPED_S, STOPPED_BEATS = 1.5, 2.5


class Coach:
    """`origin_s` is when the run's time 0 reaches the input. It keeps only the last few seconds."""

    def __init__(self, run: Run, origin_s: float, counted_bpm: float | None = None) -> None:
        self.run, self.origin_s = run, origin_s
        self.follower = Follower(counted_bpm)
        self._recent: list[Hit] = []
        self._settled: deque[Mark] = deque(maxlen=PACE_MARKS)
        self._settled_s = self._refitted_s = -math.inf
        self._opening_s = 0.0
        self._click: Grid | None = None
        #: Says which line a stroke was meant for. None while there is no beat to go by.
        self._grid: Grid | None = None
        self._fit: ClickFit | None = None
        self._lag_s = 0.0
        if run.click:
            self._click = self._grid = run.click_grid()
            self._opening_s = self._click.beats_s[run.click.first_beat] - EARLY_START_S

    def glance(self, hit: Hit) -> Mark:
        """A first mark for a stroke that has only just been heard."""
        own = replace(hit, seconds=hit.seconds - self.origin_s)
        if own.seconds < self._opening_s:
            return mark_on_grid([hit], None)[0]
        before = [h for h in self._recent if CONTEXT_S > own.seconds - h.seconds > REACH_S / 2]
        marks = self._marks([*before, own], own.seconds - CONTEXT_S, own.seconds)
        return next(mark for mark in marks if mark.hit is own)._replace(hit=hit)

    def on_own_clock(self, hit: Hit) -> Hit | None:
        """None during the count-in."""
        own = replace(hit, seconds=hit.seconds - self.origin_s)
        return own if own.seconds >= self._opening_s else None

    def add(self, hit: Hit) -> Hit | None:
        """Count a refined stroke. Returns it on the run's clock, or None during the count-in."""
        if own := self.on_own_clock(hit):
            self._recent.append(own)
        return own

    def advance(self, stream_s: float) -> list[Mark]:
        """The marks that have become final, missed notes among them."""
        now_s = stream_s - self.origin_s
        self.run.duration_s = max(now_s, 0)
        if now_s - self._refitted_s >= (CLICK_REFIT_S if self._click else REFIT_S):
            self._refit(now_s)
        from_s, until_s = max(self._settled_s, self._opening_s), now_s - SETTLING_S
        if until_s <= from_s:
            return []
        self._settled_s = until_s
        near = [hit for hit in self._recent if hit.seconds > from_s - CONTEXT_S]
        marks = self._marks(near, from_s - CONTEXT_S, until_s + REACH_S)
        marks = [mark for mark in marks if from_s <= mark.hit.seconds < until_s]
        self._settled.extend(marks)
        return [
            mark._replace(hit=replace(mark.hit, seconds=mark.hit.seconds + self.origin_s))
            for mark in marks
        ]

    def is_over(self, stream_s: float) -> bool:
        """Whether a set length has been played."""
        return bool(self._click) and self._beat_at(stream_s - 2 * REACH_S) >= self.run.end_beat

    def change_tempo(self, bpm: float, stream_s: float) -> None:
        """From the first beat after this time."""
        if self._click:
            beat = max(math.ceil(self._beat_at(stream_s)), 0)
            earlier = [change for change in self.run.tempo_changes if change[0] < beat]
            self.run.tempo_changes = [*earlier, (beat, bpm)]
            self._click = self.run.click_grid()
            if self._grid:
                self._grid = replace(self._grid, beats_s=self._click.beats_s + self._lag_s)

    def count_in(self, factor: float) -> None:
        """Count twice or half as many beats in free play."""
        self.follower.count_in(factor)
        self._refitted_s = -math.inf

    def clicks(self, from_s: float, until_s: float) -> tuple[np.ndarray, np.ndarray]:
        """When the clicks around this span reach the input, and their ranks."""
        assert self.run.click and self._click
        beats = self.run.click.sounding(*self._beats_around(from_s, until_s))
        beats = beats[beats < self.run.end_beat]
        return self._click.seconds_at(beats) + self.origin_s, self.run.click.ranks(beats)

    def lines(self, from_s: float, until_s: float) -> list[tuple[float, int]]:
        """The time and rank of the grid's lines around this span."""
        if (shown := self._click or self._grid) is None:
            return []
        beats = (self._grid or shown).feel.lines_between(*self._beats_around(from_s, until_s))
        ranks = np.where(beats % 1 == 0, Rank.BEAT, Rank.STEP)
        if self.run.click:
            beats = beats[(beats >= 0) & (beats <= self.run.end_beat)]
            ranks = self.run.click.ranks(beats)
        seconds = shown.seconds_at(beats) + self.origin_s
        return list(zip(seconds.round(4).tolist(), ranks.tolist(), strict=True))

    def notes(self, from_s: float, until_s: float) -> list[tuple[float, Note]]:
        laid = self._click and self.run.exercise_on(self._click)
        notes = laid.notes(from_s - self.origin_s, until_s - self.origin_s) if laid else []
        return [(due_s + self.origin_s, note) for due_s, note in notes]

    def exercise_beat(self, stream_s: float) -> float | None:
        """How far into its exercise a run is. Negative in the count-in."""
        if not (self.run.click and self.run.exercise):
            return None
        return self._beat_at(stream_s) - self.run.click.first_beat

    def pace(self, stream_s: float) -> Pace:
        if not (self.run.click and self._click):
            return self._free_pace(stream_s)
        beat = int(min(max(self._beat_at(stream_s), 0), self.run.end_beat - 1))
        bpm = self._click.bpm_between(beat, beat + 1)
        bar, in_bar = divmod(beat - self.run.click.first_beat, self.run.click.beats_per_bar)
        word, played_bpm = word_for_marks(self._settled), None
        if self._fit and self._fit.own:
            last_beat = len(self._fit.own.grid.beats_s) - 1
            word, played_bpm = Word.OTHER_TEMPO, self._fit.own.grid.bpm_between(0, last_beat)
        elif self._fit and self._fit.keeping is Keeping.NO_BEAT:
            word = Word.NO_BEAT
        elif word is Word.STEADY and not (self._fit and self._fit.keeping is Keeping.KEPT):
            word = Word.NONE
        if self._has_stopped(stream_s, bpm):
            word = Word.STOPPED if word is Word.MISSING or not self.run.exercise else Word.NONE
            word = word if self._settled else Word.NONE
        silent = bool(self.run.click.is_silent(np.array(beat)))
        return Pace(bpm, word, None, bar + 1, in_bar + 1, silent, played_bpm)

    def _free_pace(self, stream_s: float) -> Pace:
        bpm, settled_bpm = self.follower.bpm, self.follower.settled_bpm
        if bpm is None or settled_bpm is None or self._has_stopped(stream_s, bpm):
            return Pace(bpm, Word.NO_BEAT if self.follower.is_lost else Word.NONE)
        return Pace(bpm, word_for_drift(bpm / settled_bpm - 1, self._settled), bpm - settled_bpm)

    def _has_stopped(self, stream_s: float, bpm: float) -> bool:
        last_s = self._recent[-1].seconds if self._recent else -math.inf
        return stream_s - self.origin_s - last_s > max(STOPPED_S, STOPPED_BEATS * 60 / bpm)

    def _refit(self, now_s: float) -> None:
        self._refitted_s = now_s
        if not (self.run.click and self._click):
            self._recent = [hit for hit in self._recent if hit.seconds > now_s - MEMORY_S]
            self.follower.refit(self._recent, now_s)
            self._grid = self.follower.grid
            return
        beat = self._click.beats_at(np.array([now_s]))
        from_s = min(now_s - JUDGED_S, self._click.seconds_at(beat - JUDGED_BEATS)[0])
        self._recent = [hit for hit in self._recent if hit.seconds > from_s]
        if laid := self.run.exercise_on(self._click):
            self._fit = fit_to_exercise(self._recent, laid, self._lag_s)
        else:
            self._fit = fit_to_click(self._recent, self._click, self.run.click.beats_per_bar)
        keeping, lagged, _ = self._fit
        self._lag_s = float(lagged.seconds_at(beat)[0] - now_s)
        self._grid = as_asked(lagged, Strokes.of(self._recent), self.run.click.playing_feels)
        if keeping in (Keeping.OTHER_TEMPO, Keeping.NO_BEAT):
            self._grid = None

    def _marks(self, hits: list[Hit], from_s: float, until_s: float) -> list[Mark]:
        if not (laid := self._click and self.run.exercise_on(self._click)):
            return mark_on_grid(hits, self._grid, self._click)
        marks = replace(laid, lagged=self._grid).mark(hits, from_s, until_s)
        if self._grid:
            return marks
        # Off the click, a stroke meets a note only by chance.
        return [m if m.offset_ms is None else Mark(m.hit, Verdict.UNTIMED) for m in marks]

    def _beat_at(self, stream_s: float) -> float:
        grid = self._click or self._grid
        assert grid
        return float(grid.beats_at(np.array([stream_s - self.origin_s]))[0])

    def _beats_around(self, from_s: float, until_s: float) -> tuple[int, int]:
        return math.floor(self._beat_at(from_s)), math.ceil(self._beat_at(until_s))
