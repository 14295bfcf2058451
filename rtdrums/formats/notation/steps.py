"""Divides each beat into the fewest steps that its notes need, and puts them on those steps."""

import math
from collections import defaultdict
from collections.abc import Sequence
from fractions import Fraction

from rtdrums.formats.notation.part import DrumPart, StaffNote

#: Notes that sit exactly on one of these divisions are written as they are.
EXACT_DIVISIONS = (1, 2, 3, 4, 5, 6, 7, 8, 12)
EXACT_BEATS = 1e-6
#: What each division of a plain or a dotted beat must gain before it is used, in squared errors.
PLAIN_COSTS = {1: 0.0, 2: 0.5, 4: 1.5, 3: 4.0, 6: 8.0, 8: 10.0}
DOTTED_COSTS = {1: 0.0, 3: 0.5, 6: 2.5, 2: 5.0, 12: 12.0}
USUAL_ERROR_BEATS = 0.04
#: The cost of two strokes of one drum that share a step.
CLASH_COST = 8.0
#: A note this little ahead of a beat belongs to it.
EARLY_BEATS = 0.06

#: The notes of one voice that sound together, by beat.
Chords = dict[Fraction, list[StaffNote]]


def chords_by_voice(part: DrumPart) -> dict[int, Chords]:
    by_beat = defaultdict(list)
    for note in sorted(part.notes, key=lambda note: note.beat):
        by_beat[math.floor(note.beat + EARLY_BEATS)].append(note)
    costs = DOTTED_COSTS if part.metre.is_compound else PLAIN_COSTS
    voices: dict[int, Chords] = defaultdict(dict)
    for notes in by_beat.values():
        # The voices share a division, so that limbs which play together are written together.
        shared = min(costs, key=lambda steps: costs[steps] + _misfit(notes, steps))
        for voice in {note.place.voice for note in notes}:
            own = [note for note in notes if note.place.voice == voice]
            exact = _exact_division(own) if all(_exact_division([n]) for n in notes) else None
            for note in own:
                beat = Fraction(round(note.beat * (steps := exact or shared)), steps)
                if part.loop_beats:
                    beat %= part.loop_beats
                _join(voices[voice].setdefault(beat, []), note)
    return voices


def _exact_division(notes: Sequence[StaffNote]) -> int | None:
    for steps in EXACT_DIVISIONS:
        if all(abs(_error_beats(note, steps)) < EXACT_BEATS for note in notes):
            return steps
    return None


def _error_beats(note: StaffNote, steps: int) -> float:
    return note.beat - round(note.beat * steps) / steps


def _misfit(notes: Sequence[StaffNote], steps: int) -> float:
    clashes = len(notes) - len({(round(note.beat * steps), note.place.pitch) for note in notes})
    errors = (_error_beats(note, steps) / USUAL_ERROR_BEATS for note in notes)
    return sum(error**2 for error in errors) + CLASH_COST * clashes


def _join(chord: list[StaffNote], note: StaffNote) -> None:
    """A line of the staff holds one note at a time, so a second stroke joins the first."""
    for index, other in enumerate(chord):
        if other.place.pitch == note.place.pitch:
            rolled = note.sound == other.sound and note.drum.family in ("snare", "tom")
            louder = max(other, note, key=lambda stroke: (stroke.accent, not stroke.ghost))
            chord[index] = louder._replace(rolled=rolled)
            return
    chord.append(note)
    chord.sort(key=lambda joined: joined.place.pitch[::-1])
