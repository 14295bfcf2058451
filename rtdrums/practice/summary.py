"""The figures of a run. Late is positive, and a spread is a standard deviation."""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass
from itertools import combinations
from typing import Any

import numpy as np

from rtdrums.hits import Drum, Hit
from rtdrums.practice.marks import Mark, Verdict
from rtdrums.practice.runs import Marked
from rtdrums.rhythm.grid import Grid

SUMMARY_VERSION = 1
FEWEST_FOR_LIMB = 4
FEWEST_FOR_DRIFT, STEADYING_STROKES = 16, 32
# The start and end of a run, between which the tempo drifts, are each this share of its strokes.
END_SHARE = 0.25
EXERCISE_VERDICTS = [verdict for verdict in Verdict if verdict is not Verdict.UNTIMED]


@dataclass(frozen=True)
class Timing:
    count: int
    timed: int
    mean_offset_ms: float | None
    spread_ms: float | None
    mean_velocity: float
    #: 1 less the spread of the velocities over their mean: 1 if all strokes are equally hard.
    evenness: float


@dataclass(frozen=True)
class LimbOffset:
    """`drum` lands `offset_ms` after `against`, give or take one standard error."""

    drum: str
    against: str
    offset_ms: float
    error_ms: float


@dataclass(frozen=True)
class Summary:
    name: str
    duration_s: float
    reference: str
    tempo_bpm: float | None
    start_bpm: float | None
    end_bpm: float | None
    #: The change from start to end, less the metronome's own.
    drift_bpm: float | None
    subdivision: int | None
    swing: float | None
    overall: Timing | None
    drums: dict[str, Timing]
    limbs: list[LimbOffset]
    exercise: dict[str, int] | None


def summarise(marked: Marked) -> Summary:
    run, grid, marks, reference = marked
    played = [mark for mark in marks if mark.verdict is not Verdict.MISSED]
    timed = [mark for mark in played if mark.offset_ms is not None]
    tempo_bpm = start_bpm = end_bpm = drift_bpm = None
    if grid and timed:
        tempo_bpm = _tempos_bpm(grid, timed)[0]
    if grid and len(timed) >= FEWEST_FOR_DRIFT:
        count = max(round(END_SHARE * len(timed)), min(STEADYING_STROKES, len(timed) // 2))
        start_bpm, grid_start_bpm = _tempos_bpm(grid, timed[:count])
        end_bpm, grid_end_bpm = _tempos_bpm(grid, timed[-count:])
        drift_bpm = end_bpm - start_bpm - (grid_end_bpm - grid_start_bpm if run.click else 0)
    verdicts = Counter(mark.verdict for mark in marks)
    return Summary(
        name=run.title,
        duration_s=run.duration_s,
        reference=reference,
        tempo_bpm=tempo_bpm,
        start_bpm=start_bpm,
        end_bpm=end_bpm,
        drift_bpm=drift_bpm,
        subdivision=grid.feel.subdivision if grid else None,
        swing=grid.feel.swing if grid else None,
        overall=timing_of(played) if played else None,
        drums=timing_by(played, lambda hit: hit.drum.value),
        limbs=_limb_offsets(timing_by(played, _limb_of)),
        exercise={v.value: verdicts[v] for v in EXERCISE_VERDICTS} if run.exercise else None,
    )


def as_json(summary: Summary, sentences: Sequence[str]) -> dict[str, Any]:
    def rounded(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: rounded(entry) for key, entry in value.items()}
        if isinstance(value, list):
            return [rounded(entry) for entry in value]
        return round(value, 2) + 0.0 if isinstance(value, float) else value

    return {"version": SUMMARY_VERSION, **rounded(asdict(summary)), "sentences": list(sentences)}


def timing_of(marks: Sequence[Mark]) -> Timing:
    offsets_ms = [mark.offset_ms for mark in marks if mark.offset_ms is not None]
    velocities = np.array([mark.hit.velocity for mark in marks])
    return Timing(
        count=len(marks),
        timed=len(offsets_ms),
        mean_offset_ms=float(np.mean(offsets_ms)) if offsets_ms else None,
        spread_ms=float(np.std(offsets_ms, ddof=1)) if len(offsets_ms) > 1 else None,
        mean_velocity=float(velocities.mean()),
        evenness=max(1 - float(velocities.std() / max(velocities.mean(), 1)), 0.0),
    )


def timing_by(marks: Sequence[Mark], name_of: Callable[[Hit], str]) -> dict[str, Timing]:
    """The played strokes in groups, from kick to cymbals."""
    groups: dict[str, list[Mark]] = {}
    order = {drum: place for place, drum in enumerate(Drum)}
    for mark in sorted(marks, key=lambda mark: order[mark.hit.drum]):
        if mark.verdict is not Verdict.MISSED:
            groups.setdefault(name_of(mark.hit), []).append(mark)
    return {name: timing_of(group) for name, group in groups.items()}


def _limb_of(hit: Hit) -> str:
    """A family, except that the hi-hat is played by a foot as well as a hand."""
    return hit.drum.value if hit.drum is Drum.HIHAT_PEDAL else hit.drum.family


def _limb_offsets(limbs: dict[str, Timing]) -> list[LimbOffset]:
    means = [
        (name, timing.mean_offset_ms or 0.0, (timing.spread_ms or 0.0) / math.sqrt(timing.timed))
        for name, timing in limbs.items()
        if timing.timed >= FEWEST_FOR_LIMB
    ]
    return [
        LimbOffset(name, base, mean_ms - base_ms, math.hypot(error_ms, base_error_ms))
        for (base, base_ms, base_error_ms), (name, mean_ms, error_ms) in combinations(means, 2)
    ]


def _tempos_bpm(grid: Grid, timed: Sequence[Mark]) -> tuple[float, float]:
    """The tempo of these strokes, and of the grid under them. Pauses count for nothing."""
    beats = np.array([mark.beat for mark in timed], float)
    whole = np.unique(np.floor(beats))
    grid_bpm = 60 / float(np.mean(grid.seconds_at(whole + 1) - grid.seconds_at(whole)))
    if np.ptp(beats) < 1:
        return grid_bpm, grid_bpm
    late_s = np.array([mark.offset_ms for mark in timed], float) / 1000
    slowing = float(np.polyfit(grid.seconds_at(beats), late_s, 1)[0])
    return grid_bpm / (1 + slowing), grid_bpm
