"""Scores a run of an exercise from 0 to 100, for its notes, their timing and their accents."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rtdrums.practice.marks import ON_TIME_MS, Mark, Verdict

#: A note earns less the farther it is off, from all when it is on time to nothing here.
WORTHLESS_MS = 60.0
#: What is left of a note's credit if its accent or softness does not stand out.
FLAT_CREDIT = 0.5
# An accent is this much higher in velocity than the plain notes around it, and a ghost note lower.
STANDING_OUT, NEIGHBOURS = 8, 4
# The microphone often misses a ghost note, and hears a second drum within one that was played.
DOUBTFUL_WEIGHT, WITHIN_S = 0.25, 0.025
CLEAN_POINTS, CLEAN_ACCENTS = 90, 0.75


class Score(NamedTuple):
    points: int
    #: The accents and ghost notes that stood out, of those that were played.
    accents_made: int
    accents: int

    @property
    def is_clean(self) -> bool:
        return self.points >= CLEAN_POINTS and self.accents_made >= CLEAN_ACCENTS * self.accents


def score_of(marks: Sequence[Mark]) -> Score:
    standing = _standing_out(marks)
    earned = due = 0.0
    for index, mark in enumerate(marks):
        if mark.offset_ms is not None:
            timing = np.interp(abs(mark.offset_ms), (ON_TIME_MS, WORTHLESS_MS), (1, 0))
            earned += timing * (1 if standing.get(index, True) else FLAT_CREDIT)
        is_doubtful = _may_be_misheard(mark, marks[max(index - 3, 0) : index + 4])
        due += DOUBTFUL_WEIGHT if is_doubtful else mark.verdict is not Verdict.UNTIMED
    points = int(100 * earned / max(due, 1) + 1e-6)
    return Score(points, sum(standing.values()), len(standing))


def _may_be_misheard(mark: Mark, around: Sequence[Mark]) -> bool:
    if mark.verdict is Verdict.MISSED:
        return bool(mark.note and mark.note.ghost)
    return mark.verdict is Verdict.EXTRA and any(
        other.offset_ms is not None and abs(other.hit.seconds - mark.hit.seconds) <= WITHIN_S
        for other in around
    )


def _standing_out(marks: Sequence[Mark]) -> dict[int, bool]:
    """For each accent and ghost note that has other notes on its drum to be compared with."""
    drums: dict[tuple[str, str], list[tuple[int, int, int]]] = {}
    for index, (hit, _, _, offset_ms, note) in enumerate(marks):
        if note and offset_ms is not None:
            played = (index, note.accent - note.ghost, hit.velocity)
            drums.setdefault((note.drum, note.variant), []).append(played)
    standing = {}
    for played_notes in drums.values():
        indexes, levels, velocities = np.array(played_notes).T
        for level in (1, -1):
            others = np.flatnonzero(levels != level)
            for place in np.flatnonzero(levels == level) if len(others) else ():
                after = np.searchsorted(others, place)
                around = velocities[others[max(after - NEIGHBOURS, 0) : after + NEIGHBOURS]]
                contrast = level * (velocities[place] - np.median(around))
                standing[int(indexes[place])] = bool(contrast >= STANDING_OUT)
    return standing
