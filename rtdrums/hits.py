"""What every engine reports and every output consumes."""

from dataclasses import dataclass
from enum import StrEnum

FAMILIES = ("kick", "snare", "hihat", "tom", "cymbal")
TOM_VARIANTS = ("high", "mid", "floor")


class Drum(StrEnum):
    """A drum or cymbal and the way it is struck. Each member equals its label as a string."""

    KICK = "kick"
    SNARE = "snare"
    SIDESTICK = "sidestick"
    HIHAT_CLOSED = "hihat_closed"
    HIHAT_PEDAL = "hihat_pedal"
    HIHAT_OPEN = "hihat_open"
    HIHAT = "hihat"  # not said which
    TOM = "tom"
    RIDE = "ride"
    CRASH = "crash"
    OTHER = "other"

    @property
    def family(self) -> str:
        """One of `FAMILIES`, or "other"."""
        if self in (Drum.RIDE, Drum.CRASH):
            return "cymbal"
        return "snare" if self is Drum.SIDESTICK else self.value.partition("_")[0]


@dataclass(frozen=True, slots=True)
class Hit:
    """One stroke.

    `seconds` is the time of the attack from the start of the stream, `velocity` runs from 1 to
    127 and `confidence` from 0 to 1. `variant` is "high", "mid" or "floor" for a tom, and the
    sound's name for a sound of the drummer's own, which also has its MIDI note in `own_note`.
    """

    seconds: float
    drum: Drum
    velocity: int = 100
    confidence: float = 1.0
    variant: str = ""
    own_note: int | None = None

    @property
    def sound(self) -> str:
        """The most exact name for what was struck, such as "kick", "tom_floor" or "cowbell"."""
        if self.drum is Drum.TOM and self.variant:
            return f"tom_{self.variant}"
        return self.variant or self.drum.value
