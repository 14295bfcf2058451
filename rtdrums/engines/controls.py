"""What a drummer can see and change while the default engine plays.

Every method may be called from any thread, the audio callback included, and takes microseconds.
A change is checked at once and takes effect in the next `process`.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple

import soxr

from rtdrums.dsp.arrays import Floats
from rtdrums.engines.default.model import Sound, sound_of
from rtdrums.engines.kit import KIT_RATE_HZ, PlayedStroke
from rtdrums.engines.preset import Preset
from rtdrums.hits import Hit

NOTHING = ""
# A corrected stroke and a hit this near in time are one stroke.
SAME_STROKE_S = 0.03


@dataclass(frozen=True, slots=True)
class RecentStroke:
    """One drum's stroke. Sounds are named as by `Hit.sound`, or are `NOTHING`."""

    id: int
    seconds: float
    velocity: int
    sent: str  # the live note
    sound: str  # the best belief: the drummer's word, or else the reviewer's
    is_corrected: bool = False


class Correction(NamedTuple):
    seconds: float
    velocity: int
    was: tuple[Sound, ...]  # what the stroke had been taken for
    now: Sound | None


class Familiarity(NamedTuple):
    strokes: int  # remembered, from the kit file and from this stream
    known: float  # 0 to 1: the share of its latest strokes that the live note named rightly


@dataclass(frozen=True)
class LearntStrokes:
    """It pickles. Its audio is at the stream's rate, which is too slow to change in a callback."""

    rate_hz: int
    from_kit: tuple[PlayedStroke, ...]
    from_stream: tuple[PlayedStroke, ...]

    def for_kit(self) -> tuple[PlayedStroke, ...]:
        """A `Kit.played`, to replace the one that the engine started with."""
        return self.from_kit + tuple(
            replace(stroke, audio=soxr.resample(stroke.audio, self.rate_hz, KIT_RATE_HZ))
            for stroke in self.from_stream
        )


class Controls(ABC):
    """A bad value, or a stroke that is no longer kept, raises `RtdrumsError`."""

    #: The names that `correct` takes besides `NOTHING`: the built-in sounds and the kit's own.
    sounds: tuple[str, ...]
    #: The settings in force.
    preset: Preset
    #: `on_reviewed` has been given every hit before this time.
    reviewed_until_s: float

    @abstractmethod
    def recent_strokes(self) -> list[RecentStroke]:
        """The strokes of the last half minute, oldest first, and those that got no note too."""

    @abstractmethod
    def stroke_audio(self, stroke_id: int) -> Floats:
        """About half a second from just before the attack: mono, at the stream's rate."""

    @abstractmethod
    def correct(self, stroke_id: int, sound: str, *, as_well: bool = False) -> None:
        """Say what a stroke was, or with `as_well`, what else was struck with it."""

    @abstractmethod
    def undo(self) -> bool:
        """Take back the latest correction. False if there is none."""

    @abstractmethod
    def corrections(self) -> list[Correction]:
        """Those in force, for `corrected`."""

    @abstractmethod
    def familiarity(self) -> dict[str, Familiarity]:
        """By sound, for those that are in the kit or have been played."""

    @abstractmethod
    def set_sensitivity(self, value: float, drum: str | None = None) -> None:
        """Of a family or a sound of the drummer's own, as in a preset, or else of the whole kit."""

    @abstractmethod
    def set_velocity_curve(self, value: float, drum: str | None = None) -> None:
        """Of a family or a sound of the drummer's own, or else of the drums that have none."""

    @abstractmethod
    def distrust(self, start_s: float, end_s: float) -> None:
        """More than the kit is heard in this span, so only corrections are to be learnt from it."""

    @abstractmethod
    def learnt_strokes(self) -> LearntStrokes:
        """The corrected strokes, and a few sure ones of each sound."""

    @abstractmethod
    def recover(self, frames: int) -> None:
        """Carry on after `process` raised, `frames` into the stream. What was learnt is kept.

        Unlike the other methods, this is for the thread that calls `process`.
        """


def corrected(hits: Iterable[Hit], corrections: Iterable[Correction]) -> list[Hit]:
    """A take's hits in time order, with the drummer's word for the strokes that they corrected."""
    kept = list(hits)
    for seconds, velocity, was, now in corrections:
        gone = {sound.class_name for sound in (*was, now) if sound}
        replaced = [
            hit
            for hit in kept
            if abs(hit.seconds - seconds) < SAME_STROKE_S and sound_of(hit).class_name in gone
        ]
        kept = [hit for hit in kept if hit not in replaced]
        if now:
            hit = replaced[0] if replaced else Hit(seconds, now.drum, velocity)
            kept.append(replace(hit, confidence=1.0, **now._asdict()))
    return sorted(kept, key=lambda hit: hit.seconds)
