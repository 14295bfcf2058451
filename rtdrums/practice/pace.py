"""The one word that the page shows about the latest playing."""

from collections.abc import Sequence
from enum import StrEnum
from typing import NamedTuple

import numpy as np

from rtdrums.practice.marks import ON_TIME_MS, Mark, Verdict
from rtdrums.practice.report.sentences import NOTABLE_DRIFT

PACE_MARKS, FEWEST_MARKS = 16, 10
# Playing is steady only if this share of its strokes is this near to the lines.
STEADY_SHARE, STEADY_MS = 0.7, 25.0
WRONG_SHARE = 0.3


class Word(StrEnum):
    NONE = ""
    STEADY = "steady"
    RUSHING = "rushing"
    DRAGGING = "dragging"
    UNEVEN = "uneven"
    MISSING = "missing"  # notes of the exercise
    EXTRA = "extra"
    STOPPED = "stopped"
    OTHER_TEMPO = "other_tempo"
    NO_BEAT = "no_beat"


class Pace(NamedTuple):
    """`bpm` is the click's if there is one."""

    bpm: float | None
    word: Word = Word.NONE
    drift_bpm: float | None = None
    bar: int | None = None  # from 1, after the count-in
    beat: int | None = None
    silent: bool = False
    #: The drummer's, when it is not the click's.
    played_bpm: float | None = None


def word_for_marks(marks: Sequence[Mark]) -> Word:
    """Against a click. Ghost and grace notes are not always heard, and do not count."""
    is_exercise = any(mark.note for mark in marks)
    judged = [
        mark
        for mark in marks
        if not (mark.note and mark.note.ghost and mark.verdict is Verdict.MISSED)
        and not (is_exercise and mark.verdict is Verdict.UNTIMED)
    ]
    if len(judged) < FEWEST_MARKS // (1 + is_exercise):
        return Word.NONE
    for verdict, word in ((Verdict.MISSED, Word.MISSING), (Verdict.EXTRA, Word.EXTRA)):
        if np.mean([mark.verdict is verdict for mark in judged]) >= WRONG_SHARE:
            return word
    offsets_ms = [mark.offset_ms for mark in judged if mark.offset_ms is not None]
    if offsets_ms and abs(late_ms := np.median(offsets_ms)) >= ON_TIME_MS:
        return Word.DRAGGING if late_ms > 0 else Word.RUSHING
    return _steadiness(judged)


def word_for_drift(faster: float, marks: Sequence[Mark]) -> Word:
    """With no click."""
    if abs(faster) >= NOTABLE_DRIFT:
        return Word.RUSHING if faster > 0 else Word.DRAGGING
    return _steadiness(marks) if len(marks) >= FEWEST_MARKS else Word.NONE


def _steadiness(marks: Sequence[Mark]) -> Word:
    near = [mark.offset_ms is not None and abs(mark.offset_ms) <= STEADY_MS for mark in marks]
    return Word.STEADY if np.mean(near) >= STEADY_SHARE else Word.UNEVEN
