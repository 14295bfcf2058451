"""One run of practice, and its final marks."""

import time
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from rtdrums.hits import Hit
from rtdrums.practice.click import CLICK_BPM_RANGE, Click, TempoChange
from rtdrums.practice.exercises import Exercise
from rtdrums.practice.marks import REACH_S, Mark, Score, Verdict, mark_on_grid
from rtdrums.rhythm.grid import Feel, Grid
from rtdrums.rhythm.tempo import follow, steady_grid

# An exercise in a take starts on one of its first few strokes.
OPENING_STROKES, OPENING_S = 12, 30.0


@dataclass
class Run:
    """Seconds count from the run's start, with the latency taken out."""

    name: str = ""
    click: Click | None = None
    exercise: Exercise | None = None
    #: The tempo that a take is said to be at.
    given_bpm: float | None = None
    started_at: float = field(default_factory=time.time)
    duration_s: float = 0
    tempo_changes: list[TempoChange] = field(default_factory=list)
    hits: list[Hit] = field(default_factory=list)

    @property
    def title(self) -> str:
        kind = "Metronome" if self.click else "Free play"
        return self.name or (self.exercise.name if self.exercise else kind)

    def score_on(self, grid: Grid) -> Score | None:
        """The exercise of a run with a click."""
        if not (self.exercise and self.click):
            return None
        swung = Feel(self.click.playing_feels[0].subdivision, self.click.swing)
        return Score(self.exercise, grid, self.click.first_beat, swung)


class Marked(NamedTuple):
    run: Run
    grid: Grid | None
    marks: list[Mark]
    #: "click", "steady" (a given tempo) or "followed"
    reference: str


def mark_run(run: Run) -> Marked:
    hits = sorted(run.hits, key=lambda hit: hit.seconds)
    if run.click:
        grid = Grid(run.click.beats_s(run.tempo_changes, run.duration_s), Feel())
        seconds = np.array([hit.seconds for hit in hits])
        grid = grid.with_best_feel(seconds, run.click.playing_feels)
        return Marked(run, grid, _marks(hits, grid, run.score_on(grid)), "click")
    tempos = [run.given_bpm]
    if run.exercise and not run.given_bpm and len(hits) > 1:
        # Even strokes fit any tempo, but only one gives the exercise its number of notes.
        beats = (len(hits) - 1) / len(run.exercise.notes) * run.exercise.beats
        bpm = 60 * beats / max(hits[-1].seconds - hits[0].seconds, 1)
        tempos.append(float(np.clip(bpm, *CLICK_BPM_RANGE)))
    return min((_without_click(run, hits, bpm) for bpm in tempos), key=lambda m: _faults(m.marks))


def _without_click(run: Run, hits: list[Hit], near_bpm: float | None) -> Marked:
    followed = follow(hits, near_bpm)
    if followed is None:
        return Marked(run, None, mark_on_grid(hits, None), "followed")
    steady = steady_grid(hits, followed, run.given_bpm) if run.given_bpm else None
    grid, score = steady or followed, None
    if run.exercise:
        score = _aligned(run.exercise, hits, grid, (1,) if near_bpm else (1, 0.5, 2))
        grid = score.grid
    return Marked(run, grid, _marks(hits, grid, score), "steady" if steady else "followed")


def _faults(marks: list[Mark]) -> int:
    """A missed or extra note counts double."""
    return sum((mark.verdict is not Verdict.HIT) + (mark.offset_ms is None) for mark in marks)


def _marks(hits: list[Hit], grid: Grid, score: Score | None) -> list[Mark]:
    if score is None or not hits:
        return mark_on_grid(hits, grid)
    # The notes that pass while the drummer reaches for Stop are not missed ones.
    return score.mark(hits, -REACH_S, hits[-1].seconds + 0.02)


def _aligned(exercise: Exercise, hits: list[Hit], grid: Grid, steps: tuple[float, ...]) -> Score:
    """Find where the exercise starts, and whether the grid counts it in half or double time."""
    opening = [hit for hit in hits if hit.seconds < hits[0].seconds + OPENING_S]
    starts, _ = grid.place(np.array([hit.seconds for hit in opening[:OPENING_STROKES]]))
    scores = []
    for step in steps:
        for start in np.unique(starts) - exercise.notes[0].beat * step:
            beats = np.arange(start, max(len(grid.beats_s), start + 2 * step), step)
            scores.append(Score(exercise, Grid(grid.seconds_at(beats), grid.feel), 0))
    return min(scores, key=lambda s: _faults(s.mark(opening, -REACH_S, opening[-1].seconds)))
