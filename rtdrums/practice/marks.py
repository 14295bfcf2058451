"""Marks each stroke against the grid, or against the notes of an exercise."""

import math
from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum
from typing import NamedTuple

import numpy as np

from rtdrums.hits import Hit
from rtdrums.practice.exercises import Exercise, Note
from rtdrums.rhythm.grid import FEELS, Feel, Grid

ON_TIME_MS = 15.0
#: A stroke farther than this from a note is not an attempt at it.
REACH_S = 0.12


class Verdict(StrEnum):
    HIT = "hit"
    EARLY = "early"
    LATE = "late"
    MISSED = "missed"  # a note of the exercise with no stroke
    EXTRA = "extra"  # a stroke with no note in the exercise
    UNTIMED = "untimed"  # between the grid's lines, or with no grid yet


class Mark(NamedTuple):
    """A missed note's `hit` is the one that was due, with a velocity of 0."""

    hit: Hit
    verdict: Verdict
    beat: float | None = None
    offset_ms: float | None = None


def timed_mark(hit: Hit, beat: float, late_s: float) -> Mark:
    if math.isnan(late_s):
        return Mark(hit, Verdict.UNTIMED)
    offset_ms = 1000 * late_s
    off_time = Verdict.LATE if offset_ms > 0 else Verdict.EARLY
    return Mark(hit, Verdict.HIT if abs(offset_ms) <= ON_TIME_MS else off_time, beat, offset_ms)


def mark_on_grid(hits: Sequence[Hit], grid: Grid | None) -> list[Mark]:
    if grid is None:
        return [Mark(hit, Verdict.UNTIMED) for hit in hits]
    beats, late_s = grid.place(np.array([hit.seconds for hit in hits]))
    return list(map(timed_mark, hits, beats.tolist(), late_s.tolist()))


@dataclass(frozen=True, eq=False)
class Score:
    """An exercise laid on a grid, from `first_beat` on and repeating."""

    exercise: Exercise
    grid: Grid
    first_beat: float
    swung: Feel = FEELS[0]

    def notes(self, from_s: float, until_s: float) -> list[tuple[float, Note]]:
        """The notes that are due in this span, each with its time."""
        written, length = self.exercise.notes, self.exercise.beats
        first, last = self.grid.beats_at(np.array([from_s, until_s])) - self.first_beat + (-1, 1)
        notes = []
        for start in range(max(int(first // length), 0) * length, math.ceil(last), length):
            low, high = (bisect_left(written, (end - start,)) for end in (first, last))
            notes += [note._replace(beat=note.beat + start) for note in written[low:high]]
        whole, part = np.divmod([note.beat for note in notes], 1)
        straight = Feel(self.swung.subdivision)
        beats = self.first_beat + whole + np.interp(part, straight.lines(), self.swung.lines())
        due = zip(self.grid.seconds_at(beats).tolist(), beats.tolist(), notes, strict=True)
        return [(s, note._replace(beat=beat)) for s, beat, note in due if from_s <= s < until_s]

    def mark(self, hits: Sequence[Hit], from_s: float, until_s: float) -> list[Mark]:
        """Every stroke, and every note in the span that none was for, in order of time.

        A stroke is for the nearest note of its family. Of two for one note, the nearer has it.
        """
        notes = self.notes(from_s - REACH_S, until_s + REACH_S)
        rows: dict[str, list[tuple[float, int]]] = {}
        for index, (due_s, note) in enumerate(notes):
            rows.setdefault(note.drum.family, []).append((due_s, index))
        attempts = []
        for hit in hits:
            row = rows.get(hit.drum.family, [])
            after = bisect_left(row, (hit.seconds,))
            near = [(abs(hit.seconds - s), n) for s, n in row[max(after - 1, 0) : after + 1]]
            attempts.append((*min(near, default=(math.inf, -1)), hit))
        marks, taken = [], set()
        for miss_s, index, hit in sorted(attempts, key=lambda attempt: attempt[0]):
            if miss_s > REACH_S or index in taken:
                marks.append(Mark(hit, Verdict.EXTRA))
            else:
                taken.add(index)
                due_s, note = notes[index]
                marks.append(timed_mark(hit, note.beat, hit.seconds - due_s))
        marks += [
            Mark(Hit(due_s, note.drum, 0), Verdict.MISSED, note.beat)
            for index, (due_s, note) in enumerate(notes)
            if index not in taken and from_s <= due_s < until_s
        ]
        return sorted(marks, key=lambda mark: mark.hit.seconds)
