"""Scores, pooled over any number of recordings.

>>> from rtdrums import Drum, Hit
>>> score([Hit(1.0, Drum.KICK), Hit(2.0, Drum.SNARE)], [Hit(1.01, Drum.KICK)]).counts().recall
0.5
"""

from collections import Counter
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from rtdrums.evaluation.matching import TOLERANCE_S, Comparison, Pair, compare
from rtdrums.hits import FAMILIES, Drum, Hit

MAIN_FAMILIES = FAMILIES[:3]
NOTHING = "nothing"
FEWEST_FOR_CORRELATION = 3


class Counts(NamedTuple):
    """A ratio with nothing to count is 0, as in mir_eval."""

    truth: int
    found: int
    right: int

    @property
    def precision(self) -> float:
        return self.right / max(self.found, 1)

    @property
    def recall(self) -> float:
        return self.right / max(self.truth, 1)

    @property
    def f(self) -> float:
        return 2 * self.right / max(self.truth + self.found, 1)


@dataclass
class Scores:
    tolerance_s: float = TOLERANCE_S
    comparisons: list[Comparison] = field(default_factory=list)
    #: The length of the recordings whose annotation is empty, and the notes found in them.
    drumless_s: float = 0.0
    false_notes: int = 0
    _with_velocity: list[Pair] = field(default_factory=list, init=False)

    def add(self, truth: Iterable[Hit], found: Iterable[Hit], seconds: float = 0.0) -> Comparison:
        """Count one recording. Its length matters only for `false_notes_a_minute`."""
        truth, found = list(truth), list(found)
        comparison = compare(truth, found, self.tolerance_s)
        self.comparisons.append(comparison)
        if not truth:
            self.drumless_s += seconds
            self.false_notes += len(found)
        if len({hit.velocity for hit in truth}) > 1:  # else the annotation gives none
            self._with_velocity += comparison.pairs
        return comparison

    @property
    def kit_f(self) -> float:
        """The mean F of the families that are played, so that toms count as much as the hi-hat."""
        counts = (self.counts([family]) for family in FAMILIES)
        played = [family.f for family in counts if family.truth]
        return sum(played) / max(len(played), 1)

    @property
    def f3(self) -> float:
        """The F-measure pooled over kick, snare and hi-hat."""
        return self.counts(MAIN_FAMILIES).f

    @property
    def f5(self) -> float:
        """The same with toms and cymbals."""
        return self.counts().f

    @property
    def false_notes_a_minute(self) -> float | None:
        return 60 * self.false_notes / self.drumless_s if self.drumless_s else None

    def pairs(self, families: Collection[str] = FAMILIES) -> list[Pair]:
        return [p for c in self.comparisons for p in c.pairs if p[0].drum.family in families]

    def counts(self, families: Collection[str] = FAMILIES) -> Counts:
        right = len(self.pairs(families))
        misses = sum(hit.drum.family in families for c in self.comparisons for hit in c.misses)
        extras = sum(hit.drum.family in families for c in self.comparisons for hit in c.extras)
        return Counts(right + misses, right + extras, right)

    def time_errors_ms(self, families: Collection[str] = FAMILIES) -> np.ndarray:
        """How much later than its annotation each matched hit is."""
        return np.array([1000 * (b.seconds - a.seconds) for a, b in self.pairs(families)])

    def velocity_r(self, family: str) -> float | None:
        """Pearson's r over matched hits, or None where a side has no varying velocity."""
        both = [(a.velocity, b.velocity) for a, b in self._with_velocity if a.drum.family == family]
        if len(both) < FEWEST_FOR_CORRELATION or not np.ptp(both, axis=0).all():
            return None
        return float(np.corrcoef(np.transpose(both))[0, 1])

    def named_rightly(self, drum: Drum) -> float | None:
        """The share of this articulation's matched hits that were given its name.

        A hi-hat is judged as open or not, so a pedal note is right for a closed stroke.
        """
        names = [found.drum for truth, found in self.pairs() if truth.drum is drum]
        alike = {drum, Drum.HIHAT_PEDAL} if drum is Drum.HIHAT_CLOSED else {drum}
        return sum(name in alike for name in names) / len(names) if names else None

    def confusion(self) -> dict[str, dict[str, int]]:
        """Counts by annotated family, then by the family found. Either may be `NOTHING`."""
        cells: Counter[tuple[str, str]] = Counter()
        for comparison in self.comparisons:
            cells.update((hit.drum.family, NOTHING) for hit in comparison.misses)
            cells.update((NOTHING, hit.drum.family) for hit in comparison.extras)
            cells.update((a.drum.family, b.drum.family) for a, b in comparison.pairs)
            for truth, found in comparison.confusions:
                cells[truth.drum.family, found.drum.family] += 1
                cells.subtract([(truth.drum.family, NOTHING), (NOTHING, found.drum.family)])
        names = (*FAMILIES, NOTHING)
        return {row: {column: cells[row, column] for column in names} for row in names}


def score(truth: Iterable[Hit], found: Iterable[Hit], tolerance_s: float = TOLERANCE_S) -> Scores:
    """The scores of one recording."""
    scores = Scores(tolerance_s)
    scores.add(truth, found)
    return scores
