"""Writes one voice of a bar as note values, rests, tuplets and beams.

No note is held over a beat. A drum does not sustain, and so every beat can be seen at a glance.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import accumulate, groupby, pairwise

from rtdrums.formats.metre import Metre
from rtdrums.formats.notation.part import StaffNote

#: For a number of steps in a plain or a dotted beat, the number that they take the place of.
PLAIN_TUPLETS = {3: 2, 5: 4, 6: 4, 7: 4, 12: 8}
DOTTED_TUPLETS = {4: 3, 5: 3, 7: 6, 8: 6}
EIGHTH = Fraction(1, 2)

#: The chords of a beat or a part of one, by their place in it from 0 to 1.
Cell = dict[Fraction, list[StaffNote]]


@dataclass
class NoteValue:
    """A chord, or with no notes a rest. `written` is its length in quarter notes on the page."""

    notes: Sequence[StaffNote]
    written: Fraction
    #: So many notes in the time of so many.
    tuplet: tuple[int, int] | None = None
    tuplet_step: Fraction = Fraction(0)
    tuplet_end: str = ""  # "start" or "stop"
    beams: list[str] = field(default_factory=list)

    @property
    def quarters(self) -> Fraction:
        return self.written * self.tuplet[1] / self.tuplet[0] if self.tuplet else self.written

    @property
    def is_dotted(self) -> bool:
        return self.written.numerator == 3

    @property
    def undotted(self) -> Fraction:
        return self.written * 2 / 3 if self.is_dotted else self.written

    @property
    def flags(self) -> int:
        return self.undotted.denominator.bit_length() - 1


def bar_values(beats: Sequence[Cell], metre: Metre) -> list[NoteValue]:
    by_beat = [list(_beat_values(cell, Fraction(metre.beat_quarters))) for cell in beats]
    values = []
    for group in _beat_groups(by_beat, metre):
        if len(group) == 2 and not any(value.notes for value in group):
            group = [NoteValue((), group[0].written + group[1].written)]
        _beam(group)
        values += group
    return values


def _beat_values(cell: Cell, quarters: Fraction) -> Iterator[NoteValue]:
    steps = math.lcm(*(place.denominator for place in cell))
    is_dotted = quarters.numerator == 3
    halves = [{2 * at % 1: cell[at] for at in cell if int(2 * at) == half} for half in (0, 1)]
    if steps in (6, 12) and not is_dotted and any(set(half) <= {0} for half in halves):
        # A triplet beside a plain note is easier to read than a sextuplet with holes.
        for half in halves:
            yield from _beat_values(half, quarters / 2)
        return
    in_place_of = (DOTTED_TUPLETS if is_dotted else PLAIN_TUPLETS).get(steps)
    step = quarters / (in_place_of or steps)
    chords = {int(place * steps): chord for place, chord in cell.items()}
    values, at = [], 0
    while at < steps:
        room = min((later for later in chords if later > at), default=steps) - at
        # A drum book has a rest in the middle of a triplet, but joins two that start it.
        holds = at in chords if not in_place_of else steps == 3 and at not in chords
        length = _length_steps(at, room, steps, step, holds)
        values.append(NoteValue(chords.get(at, ()), length * step))
        at += length
    if in_place_of:
        for value in values:
            value.tuplet, value.tuplet_step = (steps, in_place_of), step
        values[0].tuplet_end, values[-1].tuplet_end = "start", "stop"
    yield from values


def _length_steps(at: int, room: int, steps: int, step: Fraction, holds: bool) -> int:
    """The longest value that fits in the room and keeps the beat's division plain to see."""
    if steps % 3 == 0 and not (holds and at == 0):
        third = steps // 3
        room = min(room, third - at % third)
    alignment = at & -at or steps
    longest = min(room, 3 * alignment if holds or at == 0 else alignment)
    return max(n for n in range(1, longest + 1) if (n * step).numerator in (1, 2, 3))


def _beat_groups(by_beat: list[list[NoteValue]], metre: Metre) -> Iterator[list[NoteValue]]:
    """The values that may share a beam or a rest."""
    count = len(by_beat)
    sizes = [1] * count
    if metre.lower >= 8 and not metre.is_compound and count > 1:
        sizes = [2] * (count // 2 - 1) + [2 + count % 2]
    elif metre == Metre(4, 4) and count == 4:
        halves = (by_beat[0] + by_beat[1], by_beat[2] + by_beat[3])
        sizes = [size for half in halves for size in ([2] if _is_plain_half(half) else [1, 1])]
    for first, last in pairwise(accumulate(sizes, initial=0)):
        yield [value for beat in by_beat[first:last] for value in beat]


def _is_plain_half(values: list[NoteValue]) -> bool:
    """Half a bar of silence or of even eighths."""
    is_even = all(value.notes and value.quarters == EIGHTH for value in values)
    return is_even or not any(value.notes for value in values)


def _beam(group: list[NoteValue]) -> None:
    """Beams pass over short rests, and a long note or rest breaks them."""
    for is_short, run in groupby(group, key=lambda value: value.flags > 0):
        beamed = [value for value in run if value.notes]
        if not is_short or len(beamed) < 2:
            continue
        flags = [0, *(value.flags for value in beamed), 0]
        for index, value in enumerate(beamed):
            for level in range(value.flags):
                joins = (flags[index] > level, flags[index + 2] > level)
                hook = "backward hook" if index else "forward hook"
                kinds = {(False, True): "begin", (True, True): "continue", (True, False): "end"}
                value.beams.append(kinds.get(joins, hook))
