"""The MusicXML elements for a chord or a rest. The schema fixes the order of their children."""

from collections.abc import Sequence
from fractions import Fraction
from xml.etree.ElementTree import Element, SubElement

from rtdrums.formats.notation.part import FEET, HANDS, StaffNote
from rtdrums.formats.notation.values import NoteValue

PART_ID = "P1"
FEET_REST_PITCH = "E4"
#: Grace notes are played by the other hand, and have small letters.
GRACE_HANDS = {"R": "l", "L": "r"}
#: By length in quarter notes.
TYPES = {
    Fraction(4, 2**index): name
    for index, name in enumerate(
        ("whole", "half", "quarter", "eighth", "16th", "32nd", "64th", "128th", "256th")
    )
}


def add(parent: Element, tag: str, text: object = None, **attributes: object) -> Element:
    """An underscore in an attribute's name stands for a hyphen."""
    named = {name.replace("_", "-"): str(value) for name, value in attributes.items()}
    child = SubElement(parent, tag, named)
    child.text = None if text is None else str(text)
    return child


def instrument_id(sound: str) -> str:
    return f"{PART_ID}-{sound}"


def add_value(measure: Element, value: NoteValue, voice: int, divisions: int) -> None:
    if graced := next((note for note in value.notes if note.graces), None):
        _add_graces(measure, graced)
    for index, note in enumerate(value.notes or [None]):
        element = add(measure, "note")
        if index:
            add(element, "chord")
        if note:
            _add_pitch(add(element, "unpitched"), note.place.pitch)
        else:
            rest = add(element, "rest")
            if voice == FEET:
                _add_pitch(rest, FEET_REST_PITCH)
        add(element, "duration", int(value.quarters * divisions))
        if note:
            add(element, "instrument", id=instrument_id(note.sound))
        add(element, "voice", voice)
        _add_length(element, value)
        if note:
            _add_stem_and_head(element, note)
        if note and note.label:
            element.set("id", note.label)
        if not index:  # what holds for a whole chord goes on its first note
            _add_beams(element, value.beams)
            _add_notations(element, value)
            _add_sticking(element, value.notes)


def _add_graces(measure: Element, note: StaffNote) -> None:
    """A flam's is a slashed eighth, and a drag's two are beamed sixteenths."""
    is_flam = note.graces == 1
    for beam in [""] if is_flam else ["begin", "end"]:
        element = add(measure, "note")
        add(element, "grace", slash="yes" if is_flam else "no")
        _add_pitch(add(element, "unpitched"), note.place.pitch)
        add(element, "instrument", id=instrument_id(note.sound))
        add(element, "voice", note.place.voice)
        add(element, "type", "eighth" if is_flam else "16th")
        _add_stem_and_head(element, note._replace(ghost=False))
        _add_beams(element, [] if is_flam else [beam, beam])


def _add_pitch(parent: Element, pitch: str) -> None:
    add(parent, "display-step", pitch[0])
    add(parent, "display-octave", pitch[1])


def _add_length(element: Element, value: NoteValue) -> None:
    add(element, "type", TYPES[value.undotted])
    if value.is_dotted:
        add(element, "dot")
    if value.tuplet:
        modification = add(element, "time-modification")
        add(modification, "actual-notes", value.tuplet[0])
        add(modification, "normal-notes", value.tuplet[1])
        if value.written != value.tuplet_step:
            add(modification, "normal-type", TYPES[value.tuplet_step])


def _add_stem_and_head(element: Element, note: StaffNote) -> None:
    add(element, "stem", "up" if note.place.voice == HANDS else "down")
    if note.ghost:
        add(element, "notehead", note.place.head, parentheses="yes")
    elif note.place.head != "normal":
        add(element, "notehead", note.place.head)


def _add_beams(element: Element, beams: list[str]) -> None:
    for number, kind in enumerate(beams, 1):
        add(element, "beam", kind, number=number)


def _add_notations(element: Element, value: NoteValue) -> None:
    notations = Element("notations")
    side = "above" if not value.notes or value.notes[0].place.voice == HANDS else "below"
    if value.tuplet_end:
        add(notations, "tuplet", type=value.tuplet_end)
    if any(note.rolled for note in value.notes):
        add(add(notations, "ornaments"), "tremolo", 1, type="single")
    if any(note.sound == "hihat_open" for note in value.notes):
        add(add(notations, "technical"), "open-string", placement=side)
    if any(note.accent for note in value.notes):
        add(add(notations, "articulations"), "accent", placement=side)
    if len(notations):
        element.append(notations)


def _add_sticking(element: Element, notes: Sequence[StaffNote]) -> None:
    """As a lyric, which every notation program shows in one line under the staff.

    A flam is "lR". Verovio loses the staff if a grace note under a beam has a lyric of its own.
    """
    if hands := "".join(GRACE_HANDS.get(n.hand, "") * n.graces + n.hand for n in notes):
        lyric = add(element, "lyric", number=1)
        add(lyric, "syllabic", "single")
        add(lyric, "text", hands)
