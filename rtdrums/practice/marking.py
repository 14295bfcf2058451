"""Gives a run its final marks."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rtdrums.formats.metre import Metre
from rtdrums.hits import Hit
from rtdrums.practice.click import CLICK_BPM_RANGE
from rtdrums.practice.exercises import Exercise
from rtdrums.practice.keeping import ClickFit, Keeping, as_asked, fit_to_click, without_beat
from rtdrums.practice.marks import Mark, Verdict, mark_on_grid
from rtdrums.practice.matching import REACH_S, LaidExercise
from rtdrums.practice.runs import Marked, Run
from rtdrums.rhythm.bars import Bars, Counting
from rtdrums.rhythm.evidence import has_beat
from rtdrums.rhythm.feel import with_feel
from rtdrums.rhythm.grid import Grid
from rtdrums.rhythm.strokes import Strokes
from rtdrums.rhythm.tempo import find_bars, steady_grid

# An exercise in a take starts on one of its first few strokes.
OPENING_STROKES, OPENING_S = 12, 30.0
# The notes that pass while the drummer reaches for Stop are not missed ones.
REACHING_S = 2.0
# If this share of the strokes is this near to the exercise's notes, no other tempo is looked for.
PLAIN_SHARE, PLAIN_S = 0.85, 0.025
OTHER_TEMPO = 0.02
# Even good playing may not show its beat beyond doubt in less time than this.
SHORT_S = 6.0


def mark_run(run: Run) -> Marked:
    hits = sorted(run.hits, key=lambda hit: hit.seconds)
    if run.click:
        return _against_click(run, hits)
    counting = run.counting._replace(bpm=run.given_bpm or run.counting.bpm, metre=run.metre)
    countings = [counting]
    if run.exercise and len(hits) > 1:
        # Even strokes fit any tempo, but only one gives the exercise its number of notes.
        notes = run.exercise.notes
        for count in {len(notes), len(notes) + sum(note.graces for note in notes)}:
            beats = (len(hits) - 1) / count * run.exercise.beats
            bpm = np.clip(60 * beats / max(hits[-1].seconds - hits[0].seconds, 1), *CLICK_BPM_RANGE)
            countings.append(counting._replace(bpm=float(bpm), is_sure=True))
    markings = (_without_click(run, hits, counting) for counting in countings)
    return min(markings, key=lambda marked: (marked.bars is None, _faults(marked.marks)))


def fit_to_exercise(hits: Sequence[Hit], laid: LaidExercise, likely_lag_s: float = 0) -> ClickFit:
    """As `fit_to_click`, but the exercise's notes say best where the drummer has the beat."""
    lagging, strokes = laid.with_best_lag(hits, likely_lag_s), Strokes.of(hits)
    if lagging.lagged is None:
        return ClickFit(Keeping.TOO_LITTLE, laid.grid)
    lagged = with_feel(lagging.lagged, strokes)
    near_share = _near_share(hits, replace(laid, grid=lagged))
    if near_share >= PLAIN_SHARE:
        return ClickFit(Keeping.KEPT, lagged)
    fit = fit_to_click(hits, laid.grid, laid.exercise.beats_per_bar)
    if fit.keeping is not Keeping.KEPT:
        return fit
    follows_better = _near_share(hits, replace(laid, grid=fit.lagged)) > near_share + 0.1
    return fit if follows_better else ClickFit(Keeping.KEPT, lagged)


def _near_share(hits: Sequence[Hit], laid: LaidExercise) -> float:
    """Of the strokes, or of the notes between them if those are more."""
    seconds = [hit.seconds for hit in hits]
    marks = laid.mark(hits, min(seconds), max(seconds))
    judged = [mark for mark in marks if mark.verdict is not Verdict.UNTIMED]
    near = [m for m in judged if m.offset_ms is not None and abs(m.offset_ms) < 1000 * PLAIN_S]
    return len(near) / max(len(judged), 1)


def _against_click(run: Run, hits: list[Hit]) -> Marked:
    assert run.click and run.metre
    click = run.click_grid(max([run.duration_s, *(hit.seconds for hit in hits[-1:])]))
    laid = run.exercise_on(click)
    fit = (
        fit_to_exercise(hits, laid) if laid else fit_to_click(hits, click, run.click.beats_per_bar)
    )
    if math.isfinite(run.end_beat):  # a closing stroke on the next downbeat is no fault
        end_s = fit.lagged.seconds_at(np.array([run.end_beat]))[0] - REACH_S / 3
        hits = [hit for hit in hits if hit.seconds < end_s]
    grid = as_asked(fit.lagged, Strokes.of(hits), run.click.playing_feels)
    changes = tuple(beat for beat, _ in run.tempo_changes if 0 < beat < len(click.beats_s) - 1)
    bars = Bars(replace(grid, beats_s=click.beats_s), run.metre, run.click.first_beat, changes)
    played = replace(bars, grid=fit.lagged) if fit.keeping is Keeping.KEPT else fit.own
    if laid and hits:
        until_s = max(hits[-1].seconds + 0.02, run.duration_s - REACHING_S)
        if run.bars:
            until_s = click.seconds_at(np.array([run.end_beat]))[0]
        marks = replace(laid, lagged=fit.lagged).mark(hits, -REACH_S, until_s)
        return Marked(run, marks, "click", fit.keeping, bars, played)
    if fit.own:
        return Marked(
            run, mark_on_grid(hits, fit.own.grid), "followed", fit.keeping, played, played
        )
    if fit.keeping is Keeping.KEPT:
        return Marked(run, mark_on_grid(hits, grid, click), "click", fit.keeping, bars, played)
    return Marked(run, mark_on_grid(hits, None), "click", fit.keeping)


def _without_click(run: Run, hits: list[Hit], counting: Counting) -> Marked:
    bars, seconds = find_bars(hits, counting), np.array([hit.seconds for hit in hits])
    if bars is None or not has_beat(bars.grid, Strokes.of(hits), bars.metre.beats_per_bar):
        if bars and np.ptp(seconds) < SHORT_S:
            return Marked(run, mark_on_grid(hits, None), "followed", Keeping.TOO_LITTLE, None, bars)
        return Marked(run, mark_on_grid(hits, None), "followed", without_beat(seconds))
    steady = steady_grid(hits, bars.grid, run.given_bpm) if run.given_bpm else None
    bars = replace(bars, grid=steady or bars.grid)
    if run.exercise:
        laid = _aligned(run.exercise, hits, bars.grid, (1,) if counting.bpm else (1, 0.5, 2))
        bars = Bars(laid.grid, run.metre or Metre(), 0)
        marks = laid.mark(hits, hits[0].seconds - OPENING_S, _end_of_turn_s(laid, hits[-1].seconds))
    else:
        marks = mark_on_grid(hits, bars.grid)
    keeping = Keeping.KEPT
    if run.given_bpm and not steady:
        first, last = bars.grid.beats_at(seconds[[0, -1]])
        if abs(bars.grid.bpm_between(first, last) / run.given_bpm - 1) > OTHER_TEMPO:
            keeping = Keeping.OTHER_TEMPO
    return Marked(run, marks, "steady" if steady else "followed", keeping, bars, bars)


def _end_of_turn_s(laid: LaidExercise, last_s: float) -> float:
    """A take owes the whole exercise once. After that it may end on any note."""
    once_s = laid.grid.seconds_at(np.array([laid.exercise.beats]))[0]
    return float(max(once_s - 0.01, last_s + 0.02))


def _faults(marks: list[Mark]) -> int:
    """A missed or extra note counts double."""
    return sum((mark.verdict is not Verdict.HIT) + (mark.offset_ms is None) for mark in marks)


def _aligned(
    exercise: Exercise, hits: list[Hit], grid: Grid, steps: tuple[float, ...]
) -> LaidExercise:
    """Find where the exercise starts, and whether the grid counts it in half or double time."""
    opening = [hit for hit in hits if hit.seconds < hits[0].seconds + OPENING_S]
    starts = grid.place(np.array([hit.seconds for hit in opening[:OPENING_STROKES]])).lines
    options = []
    for step in steps:
        for start in np.unique(starts) - exercise.notes[0].beat * step:
            beats = np.arange(start, max(len(grid.beats_s), start + 2 * step), step)
            options.append(LaidExercise(exercise, replace(grid, beats_s=grid.seconds_at(beats)), 0))
    span_s = hits[0].seconds - OPENING_S, opening[-1].seconds
    return min(options, key=lambda laid: _faults(laid.mark(opening, *span_s)))
