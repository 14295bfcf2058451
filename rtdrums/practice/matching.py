"""Matches strokes to the notes of an exercise."""

import math
from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from rtdrums.hits import Hit
from rtdrums.practice.exercises import Exercise, Note
from rtdrums.practice.marks import Mark, Verdict, timed_mark
from rtdrums.rhythm.grid import Feel, Grid

#: A stroke farther than this from where the drummer has a note is not an attempt at it.
REACH_S = 0.12
GRACE_S, FLAM_S = 0.14, 0.06
LAGS_S = np.arange(-0.2, 0.201, 0.005)
# A stroke this far from its note is half a fault. A lag of this much is as unlikely as one fault.
SLACK_S, UNLIKELY_LAG_S = 0.035, 0.11
UNSWUNG = Feel()


@dataclass(frozen=True, eq=False)
class LaidExercise:
    """An exercise on a grid, repeating from `first_beat` until `end_beat`.

    Strokes are timed by `grid`, but matched by `lagged`, which is where the drummer has the beats.
    """

    exercise: Exercise
    grid: Grid
    first_beat: float
    end_beat: float = math.inf
    swung: Feel = UNSWUNG
    lagged: Grid | None = None

    def notes(self, from_s: float, until_s: float) -> list[tuple[float, Note]]:
        """The notes that are due in this span, each with its time."""
        written, length = self.exercise.notes, self.exercise.beats
        first, last = self.grid.beats_at(np.array([from_s, until_s])) - self.first_beat + (-1, 1)
        last = min(last, self.end_beat - self.first_beat - 1e-6)
        notes = []
        for start in range(max(int(first // length), 0) * length, math.ceil(last), length):
            low, high = (bisect_left(written, (end - start,)) for end in (first, last))
            notes += [note._replace(beat=note.beat + start) for note in written[low:high]]
        whole, part = np.divmod([note.beat for note in notes], 1)
        straight = Feel(self.swung.subdivision)
        beats = self.first_beat + whole + np.interp(part, straight.lines(), self.swung.lines())
        due = zip(self.grid.seconds_at(beats).tolist(), beats.tolist(), notes, strict=True)
        return [(s, note._replace(beat=beat)) for s, beat, note in due if from_s <= s < until_s]

    def with_best_lag(self, hits: Sequence[Hit], likely_s: float = 0) -> "LaidExercise":
        """Or a drummer who is a long way behind would be marked early for the next note."""
        if not hits:
            return self
        seconds = np.array([hit.seconds for hit in hits])
        notes = self.notes(seconds.min() - 2 * REACH_S, seconds.max() + 2 * REACH_S)
        fits = -(((LAGS_S - likely_s) / UNLIKELY_LAG_S) ** 2)
        for family in {note.drum.family for _, note in notes}:
            due_s = np.sort([s for s, note in notes if note.drum.family == family])
            played_s = np.sort(seconds[[hit.drum.family == family for hit in hits]])
            if len(played_s):
                fits += _nearness(due_s + LAGS_S[:, None], played_s)
                fits += _nearness(played_s - LAGS_S[:, None], due_s)
        lagged = replace(self.grid, beats_s=self.grid.beats_s + LAGS_S[fits.argmax()])
        return replace(self, lagged=lagged)

    def mark(self, hits: Sequence[Hit], from_s: float, until_s: float) -> list[Mark]:
        """Every stroke, and every note in the span that none was for, in order of time.

        A stroke is for the nearest note of its family. Of two for one note, the nearer has it.
        """
        notes = self.notes(from_s - 3 * REACH_S, until_s + 3 * REACH_S)
        beats = np.array([note.beat for _, note in notes])
        rows: dict[str, list[tuple[float, int]]] = {}
        for index, meant_s in enumerate((self.lagged or self.grid).seconds_at(beats).tolist()):
            rows.setdefault(notes[index][1].drum.family, []).append((meant_s, index))
        attempts = []
        for hit in hits:
            row = rows.get(hit.drum.family, [])
            after = bisect_left(row, (hit.seconds,))
            near = [(abs(hit.seconds - s), n) for s, n in row[max(after - 1, 0) : after + 1]]
            attempts.append((*min(near, default=(math.inf, -1)), hit))
        taken: dict[int, Hit] = {}
        extras = []
        for miss_s, index, hit in sorted(attempts, key=lambda attempt: attempt[0]):
            if miss_s > REACH_S or index in taken:
                extras.append(hit)
            else:
                taken[index] = hit
        extras.sort(key=lambda hit: hit.seconds)
        marks = []
        for index, (due_s, note) in enumerate(notes):
            if index in taken:
                *graces, main = _with_graces(taken[index], note.graces, extras)
                marks += [Mark(hit, Verdict.UNTIMED) for hit in graces]
                marks.append(timed_mark(main, note.beat, main.seconds - due_s, note))
            elif from_s <= due_s < until_s:
                missing = Hit(due_s, note.drum, 0, variant=note.variant)
                marks.append(Mark(missing, Verdict.MISSED, note.beat, None, note))
        marks += [Mark(hit, Verdict.EXTRA) for hit in extras]
        return sorted(marks, key=lambda mark: mark.hit.seconds)


def _nearness(times_s: np.ndarray, targets_s: np.ndarray) -> np.ndarray:
    """For each row of times, how many are at one of the targets."""
    after = np.searchsorted(targets_s, times_s)
    around_s = targets_s[np.clip([after - 1, after], 0, len(targets_s) - 1)]
    return (0.5 ** ((np.abs(around_s - times_s).min(axis=0) / SLACK_S) ** 2)).sum(axis=1)


def _with_graces(matched: Hit, count: int, extras: list[Hit]) -> list[Hit]:
    """The strokes of a flam or drag, ending with its main one. They are taken out of `extras`."""
    if not count:
        return [matched]
    first, last = (
        bisect_left(extras, matched.seconds + reach_s, key=lambda hit: hit.seconds)
        for reach_s in (-GRACE_S, count * FLAM_S)
    )
    near = [hit for hit in extras[first:last] if hit.drum.family == matched.drum.family]
    strokes = sorted([*near, matched], key=lambda hit: hit.seconds)
    at = strokes.index(matched)
    main = max(range(at, min(at + count + 1, len(strokes))), key=lambda n: (strokes[n].velocity, n))
    strokes = strokes[max(main - count, 0) : main + 1]
    for hit in strokes:
        if hit is not matched:
            extras.remove(hit)
    return strokes
