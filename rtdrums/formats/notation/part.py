"""A drum part before it is laid out, and where each drum sits on the staff."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from rtdrums.formats.metre import Metre
from rtdrums.hits import Drum, Hit, standard_sound

HANDS, FEET = 1, 2  # the voices, with stems up and down


class StaffPlace(NamedTuple):
    name: str
    pitch: str  # the line or space, as in the treble clef
    head: str
    voice: int
    general_midi: int


STAFF_PLACES = {
    "kick": StaffPlace("Kick", "F4", "normal", FEET, 36),
    "hihat_pedal": StaffPlace("Pedal hi-hat", "D4", "x", FEET, 44),
    "tom_floor": StaffPlace("Floor tom", "A4", "normal", HANDS, 43),
    "other": StaffPlace("Other sound", "B4", "triangle", HANDS, 56),
    "snare": StaffPlace("Snare", "C5", "normal", HANDS, 38),
    "sidestick": StaffPlace("Side stick", "C5", "x", HANDS, 37),
    "tom_mid": StaffPlace("Mid tom", "D5", "normal", HANDS, 47),
    "tom_high": StaffPlace("High tom", "E5", "normal", HANDS, 50),
    "ride": StaffPlace("Ride", "F5", "x", HANDS, 51),
    "hihat_closed": StaffPlace("Closed hi-hat", "G5", "x", HANDS, 42),
    "hihat_open": StaffPlace("Open hi-hat", "G5", "x", HANDS, 46),
    "crash": StaffPlace("Crash", "A5", "x", HANDS, 49),
}


class StaffNote(NamedTuple):
    """Beat 0 is a downbeat. A note between the steps of its beat is moved to the nearest."""

    beat: float
    drum: Drum
    hand: str = ""
    accent: bool = False
    ghost: bool = False
    graces: int = 0
    variant: str = ""
    #: The note's id in the file and the engraving, if it needs one.
    label: str = ""
    #: More strokes fell on its step than can be written out.
    rolled: bool = False

    @property
    def sound(self) -> str:
        """Its entry in `STAFF_PLACES`."""
        return standard_sound(Hit(0, self.drum, variant=self.variant))

    @property
    def place(self) -> StaffPlace:
        return STAFF_PLACES[self.sound]


@dataclass(frozen=True)
class DrumPart:
    title: str
    notes: Sequence[StaffNote]
    metre: Metre
    #: From each of these beats on, this many beats a minute.
    tempos: Sequence[tuple[float, float]] = ()
    #: Such as "Swing", beside the first tempo.
    feel: str = ""
    #: With a length in beats, the part starts at beat 0 and has repeat signs.
    loop_beats: int | None = None
