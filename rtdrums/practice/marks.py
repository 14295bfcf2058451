"""Marks each stroke against the grid."""

import math
from collections.abc import Sequence
from enum import StrEnum
from typing import NamedTuple

import numpy as np

from rtdrums.hits import Hit
from rtdrums.practice.exercises import Note
from rtdrums.rhythm.grid import Grid

ON_TIME_MS = 15.0


class Verdict(StrEnum):
    HIT = "hit"
    EARLY = "early"
    LATE = "late"
    MISSED = "missed"  # a note of the exercise with no stroke
    EXTRA = "extra"  # a stroke with no note in the exercise
    UNTIMED = "untimed"  # a grace note, between the grid's lines, or with no grid


class Mark(NamedTuple):
    """A missed note's `hit` is the one that was due, with a velocity of 0."""

    hit: Hit
    verdict: Verdict
    beat: float | None = None
    offset_ms: float | None = None
    note: Note | None = None


def timed_mark(hit: Hit, beat: float, late_s: float, note: Note | None = None) -> Mark:
    if math.isnan(late_s):
        return Mark(hit, Verdict.UNTIMED)
    offset_ms = 1000 * late_s
    off_time = Verdict.LATE if offset_ms > 0 else Verdict.EARLY
    verdict = Verdict.HIT if abs(offset_ms) <= ON_TIME_MS else off_time
    return Mark(hit, verdict, beat, offset_ms, note)


def mark_on_grid(hits: Sequence[Hit], grid: Grid | None, click: Grid | None = None) -> list[Mark]:
    """`grid` says which line each stroke was meant for. It is timed by that line of the `click`."""
    if grid is None:
        return [Mark(hit, Verdict.UNTIMED) for hit in hits]
    *_, lines, late_s = grid.place(np.array([hit.seconds for hit in hits]))
    if click:
        late_s = late_s + grid.seconds_at(lines) - click.seconds_at(lines)
    return list(map(timed_mark, hits, lines.tolist(), late_s.tolist()))
