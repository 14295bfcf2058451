"""Marks and grids in the form that the page draws."""

from collections.abc import Sequence
from typing import Any

from rtdrums.practice.click import Rank
from rtdrums.practice.coach import Coach
from rtdrums.practice.marks import Mark
from rtdrums.rhythm.bars import Bars

SHOWN_BEFORE_S, SHOWN_AFTER_S = 5.0, 3.0


def drawn_marks(marks: Sequence[Mark]) -> list[dict[str, Any]]:
    return [
        {
            "seconds": round(hit.seconds, 4),
            "family": hit.drum.family,
            "sound": hit.sound,
            "velocity": hit.velocity,
            "verdict": verdict,
            "offset_ms": None if offset_ms is None else round(offset_ms, 1),
        }
        for hit, verdict, _, offset_ms, _ in marks
    ]


def drawn_beats(bars: Bars | None) -> list[tuple[float, Rank]]:
    if bars is None:
        return []
    return [
        (seconds, Rank.BEAT if (beat - bars.downbeat) % bars.metre.beats_per_bar else Rank.BAR)
        for beat, seconds in enumerate(bars.grid.beats_s.round(4).tolist())
    ]


def drawn_grid(coach: Coach, now_s: float) -> dict[str, Any]:
    span_s = now_s - SHOWN_BEFORE_S, now_s + SHOWN_AFTER_S
    return {
        "lines": coach.lines(*span_s),
        "notes": [(round(s, 4), note.drum.family, note.hand) for s, note in coach.notes(*span_s)],
        "pace": coach.pace(now_s)._asdict(),
        "exercise_beat": coach.exercise_beat(now_s),
    }
