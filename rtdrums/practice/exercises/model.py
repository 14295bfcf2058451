"""An exercise and its notes."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

from rtdrums.formats.metre import UNITS, Metre
from rtdrums.hits import Drum

MOST_NOTES, MOST_BARS = 20_000, 10_000
GRADES = (1, 5)
#: The engine reports one stroke a family at a time, so nearer notes than this count as one.
NEAREST_NOTES_BEATS = 0.06


class Note(NamedTuple):
    """A history stores these as lists, so new fields go last and have a default."""

    beat: float
    drum: Drum
    hand: str = ""  # "R" or "L"
    accent: bool = False
    ghost: bool = False
    graces: int = 0  # soft strokes just before it: 1 is a flam and 2 a drag
    variant: str = ""  # which tom


@dataclass(frozen=True)
class Exercise:
    """Notes in order of time, repeated every `beats`."""

    name: str
    notes: tuple[Note, ...]
    beats: int
    beats_per_bar: int = 4
    bpm: float = 100
    #: A beat's length in quarter notes, which is 1.5 in 6/8 and 0.5 in 7/8.
    beat_quarters: float = 1
    title: str = ""
    #: "rudiment" or "groove" for a built-in one.
    kind: str = ""
    grade: int | None = None
    tip: str = ""

    @property
    def heading(self) -> str:
        return self.title or self.name

    @property
    def bars(self) -> int:
        return self.beats // self.beats_per_bar

    @cached_property
    def shortest_gap_beats(self) -> float:
        """From a note to the next of its family."""
        families = {note.drum.family for note in self.notes}
        rows = ([note.beat for note in self.notes if note.drum.family == f] for f in families)
        return min(b - a for row in rows for a, b in pairwise([*row, row[0] + self.beats]))

    @property
    def metre(self) -> Metre:
        """Quarter notes stand in for a MIDI file's beats where those are absurdly long or short."""
        metres = [Metre(n * self.beats_per_bar, lower) for n in (1, 3) for lower in UNITS]
        pulse = self.beats_per_bar, self.beat_quarters
        fitting = (metre for metre in metres if (metre.beats_per_bar, metre.beat_quarters) == pulse)
        return next(fitting, Metre(self.beats_per_bar))


def stored_exercise(stored: dict[str, Any]) -> Exercise:
    """The exercise that `asdict` and JSON made this from, in any released version."""
    notes = tuple(Note(beat, Drum(drum), *rest) for beat, drum, *rest in stored["notes"])
    return replace(Exercise(**stored), notes=notes)
