"""Each exercise's scores and clean tempos over time, from the history's list of runs."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Attempt:
    run_id: int
    started_at: float
    score: int
    #: None unless the run was clean.
    clean_bpm: int | None


@dataclass(frozen=True)
class ExerciseProgress:
    name: str
    heading: str
    #: Oldest first.
    attempts: list[Attempt]
    best_score: int
    best_clean_bpm: int | None


def progress_of(listing: Sequence[dict[str, Any]]) -> list[ExerciseProgress]:
    """The exercise that was played last comes first."""
    attempts: dict[str, list[Attempt]] = {}
    headings: dict[str, str] = {}
    for run in listing:
        if run.get("score") is not None:
            name, heading = run["exercise"]
            headings.setdefault(name, heading)
            clean_bpm = round(run["tempo_bpm"]) if run["is_clean"] else None
            attempt = Attempt(run["id"], run["started_at"], run["score"], clean_bpm)
            attempts.setdefault(name, []).append(attempt)
    return [
        ExerciseProgress(name, headings[name], own[::-1], *_bests(own))
        for name, own in attempts.items()
    ]


def standing(listing: Sequence[dict[str, Any]], run_id: int) -> str:
    """How a run compares with those of its exercise that came before it."""
    for progress in progress_of(listing):
        for place, attempt in enumerate(progress.attempts):
            if attempt.run_id == run_id and place:
                return _against(attempt, *_bests(progress.attempts[:place]))
    return ""


def _bests(attempts: Sequence[Attempt]) -> tuple[int, int | None]:
    clean_bpm = max((attempt.clean_bpm or 0 for attempt in attempts), default=0)
    return max(attempt.score for attempt in attempts), clean_bpm or None


def _against(attempt: Attempt, best_score: int, best_clean_bpm: int | None) -> str:
    if (attempt.clean_bpm or 0) > (best_clean_bpm or 0):
        return f"A personal best: clean at {attempt.clean_bpm} bpm."
    if attempt.score > best_score:
        return f"A personal best: a score of {attempt.score}, up from {best_score}."
    clean = f", and your fastest clean run {best_clean_bpm} bpm" if best_clean_bpm else ""
    return f"Your best score before this was {best_score}{clean}."
