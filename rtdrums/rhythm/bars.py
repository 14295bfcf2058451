"""A take laid out in bars."""

from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from rtdrums.formats.metre import Metre
from rtdrums.rhythm.grid import Grid

#: A take's first stroke may be this far ahead of the beat that it starts on.
EARLY_FIRST_STROKE_BEATS = 0.125


class Counting(NamedTuple):
    """What the drummer says about a take. The rest is found from the playing."""

    bpm: float | None = None
    metre: Metre | None = None
    #: The time of any beat 1.
    downbeat_s: float | None = None
    #: Keep to `bpm` even if the playing seems to be at another tempo.
    is_sure: bool = False


class Position(NamedTuple):
    """Step `step` of `subdivision` in a beat. Beat 0 starts the first whole bar."""

    beat: int
    step: int
    subdivision: int

    @property
    def beats(self) -> Fraction:
        """As it is written, with the swing taken out."""
        return self.beat + Fraction(self.step, self.subdivision)


@dataclass(frozen=True, eq=False)
class Bars:
    """`downbeat` is the grid's beat on which the first whole bar starts."""

    grid: Grid
    metre: Metre
    downbeat: int
    #: The grid's beats from which a new tempo holds.
    tempo_changes: tuple[int, ...] = ()

    def positions(self, seconds: np.ndarray) -> list[Position]:
        """The nearest line to each stroke. Strokes in one beat have one subdivision."""
        beats, steps, subdivisions, *_ = self.grid.place(seconds)
        columns = (beats - self.downbeat, steps, subdivisions)
        return list(map(Position, *(column.tolist() for column in columns)))

    def tempos(self) -> list[tuple[int, float]]:
        """Each stretch's first beat, counted from the downbeat, and its beats a minute."""
        stretches = np.split(np.diff(self.grid.beats_s), self.tempo_changes)
        firsts = [0, *(beat - self.downbeat for beat in self.tempo_changes)]
        return [(b, 60 / float(np.median(s))) for b, s in zip(firsts, stretches, strict=True)]
