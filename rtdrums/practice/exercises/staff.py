"""An exercise as notation."""

from typing import NamedTuple

from rtdrums.formats.notation.bars import opening_bars, written_bars
from rtdrums.formats.notation.engraving import NoteTag, engrave
from rtdrums.formats.notation.musicxml import musicxml_of
from rtdrums.formats.notation.part import DrumPart, StaffNote
from rtdrums.formats.notation.steps import chords_by_voice
from rtdrums.practice.exercises.model import Exercise

#: Of a longer song, the page shows the start.
MOST_SHOWN_BARS = 200


class Engraved(NamedTuple):
    """One line of SVG, in which each note has its beat in `data-beat`."""

    svg: str
    shown_bars: int


def part_of_exercise(exercise: Exercise) -> DrumPart:
    notes = [
        StaffNote(**note._asdict(), label=f"note{index}")
        for index, note in enumerate(exercise.notes)
    ]
    return DrumPart(exercise.heading, notes, exercise.metre, loop_beats=exercise.beats)


def engraved_exercise(exercise: Exercise) -> Engraved:
    part = part_of_exercise(exercise)
    tags = {
        note.label: NoteTag({"data-beat": f"{float(beat):.4f}"}, note.place.name)
        for chords in chords_by_voice(part).values()
        for beat, chord in chords.items()
        for note in chord
    }
    shown = opening_bars(written_bars(part), MOST_SHOWN_BARS)
    return Engraved(engrave(musicxml_of(part, shown), tags)[0], len(shown))
