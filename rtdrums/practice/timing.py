"""How early, late and even each drum is, and how far apart the limbs land."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from rtdrums.hits import Drum, Hit
from rtdrums.practice.marks import ON_TIME_MS, Mark, Verdict

# A drum that is seldom heard may be a mishearing of another, and is not compared with the rest.
FEWEST_FOR_LIMB, SMALLEST_SHARE_FOR_LIMB = 8, 0.05
# Up to this share of strokes is left out of a mean, if this many median deviations from the rest.
MOST_STRAYS, STRAY_DEVIATIONS = 0.06, 4.5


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
    #: The timed strokes of whichever has fewer.
    strokes: int


def timing_of(marks: Sequence[Mark]) -> Timing:
    offsets_ms = [mark.offset_ms for mark in marks if mark.offset_ms is not None]
    velocities = np.array([mark.hit.velocity for mark in marks])
    return Timing(
        count=len(marks),
        timed=len(offsets_ms),
        mean_offset_ms=_habit_ms(np.array(offsets_ms)) if offsets_ms else None,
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


def _habit_ms(offsets_ms: np.ndarray) -> float:
    """The mean without a few far strays, which are mostly sounds that were not strokes."""
    apart_ms = np.abs(offsets_ms - np.median(offsets_ms))
    limit_ms = max(
        ON_TIME_MS,
        STRAY_DEVIATIONS * np.median(apart_ms),
        np.quantile(apart_ms, 1 - MOST_STRAYS, method="higher"),
    )
    return float(offsets_ms[apart_ms <= limit_ms].mean())


def _limb_of(hit: Hit) -> str:
    """A family, except that the hi-hat is played by a foot as well as a hand."""
    return hit.drum.value if hit.drum is Drum.HIHAT_PEDAL else hit.drum.family


def limb_offsets(marks: Sequence[Mark]) -> list[LimbOffset]:
    limbs = timing_by(marks, _limb_of)
    fewest = max(FEWEST_FOR_LIMB, SMALLEST_SHARE_FOR_LIMB * sum(t.timed for t in limbs.values()))
    means = [
        (name, timing.mean_offset_ms or 0.0, (timing.spread_ms or 0.0) / math.sqrt(timing.timed))
        for name, timing in limbs.items()
        if timing.timed >= fewest
    ]
    return [
        LimbOffset(
            name,
            base,
            mean_ms - base_ms,
            math.hypot(error_ms, base_error_ms),
            min(limbs[name].timed, limbs[base].timed),
        )
        for (base, base_ms, base_error_ms), (name, mean_ms, error_ms) in combinations(means, 2)
    ]
