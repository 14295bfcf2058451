"""What the metronome is set to, and when each of its clicks falls."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from rtdrums.errors import RtdrumsError
from rtdrums.formats.presets import in_range
from rtdrums.rhythm.feel import FEELS
from rtdrums.rhythm.grid import STRAIGHT, Feel

CLICK_BPM_RANGE = (30, 300)
LONGEST_RUN_S = 6 * 3600
#: Each setting's name in a message, and its limits.
LIMITS = {
    "bpm": ("The tempo", CLICK_BPM_RANGE),
    "swing": ("The swing", (0.5, 0.8)),
    "ramp_to_bpm": ("The tempo to ramp to", CLICK_BPM_RANGE),
}
WHOLE_LIMITS = {
    "beats_per_bar": ("The number of beats in a bar", (1, 16)),
    "subdivision": ("The number of clicks in a beat", (1, 6)),
    "count_in_bars": ("The number of bars of count-in", (0, 4)),
    "sounding_bars": ("The number of bars with the click", (1, 64)),
    "silent_bars": ("The number of silent bars", (0, 64)),
    "ramp_bars": ("The number of bars in the ramp", (1, 999)),
}

#: From this beat on, this many beats a minute.
TempoChange = tuple[int, float]


class Rank(IntEnum):
    BAR = 0
    BEAT = 1
    STEP = 2


@dataclass(frozen=True)
class Click:
    """Beats and seconds count from the first click, which is the count-in's if there is one."""

    bpm: float = 100
    beats_per_bar: int = 4
    subdivision: int = 1
    swing: float = STRAIGHT
    count_in_bars: int = 1
    sounding_bars: int = 2
    silent_bars: int = 0
    ramp_to_bpm: float | None = None
    ramp_bars: int = 16

    def __post_init__(self) -> None:
        for field, (name, limits) in (LIMITS | WHOLE_LIMITS).items():
            value = getattr(self, field)
            if value is not None or field != "ramp_to_bpm":
                in_range(name, value, limits)
            if field in WHOLE_LIMITS and not isinstance(value, int):
                raise RtdrumsError(f"{name} is {value!r}. Give a whole number.")

    @property
    def first_beat(self) -> int:
        """The beat on which the playing starts."""
        return self.count_in_bars * self.beats_per_bar

    @property
    def feel(self) -> Feel:
        """The clicks within a beat."""
        return Feel(self.subdivision, self.swing)

    @property
    def playing_feels(self) -> tuple[Feel, ...]:
        """The ways of dividing the beat that go with this click."""
        if self.swing != STRAIGHT and self.subdivision in (1, 2, 4, 6):
            return (Feel(max(self.subdivision, 2), self.swing),)
        if self.subdivision == 1:
            return FEELS
        return tuple(Feel(count) for count in range(self.subdivision, 9, self.subdivision))

    def beats_s(
        self, changes: Sequence[TempoChange] = (), until_s: float = LONGEST_RUN_S
    ) -> np.ndarray:
        """The time of every beat until after `until_s`. A change of tempo ends the ramp."""
        beats = np.arange(int(until_s * CLICK_BPM_RANGE[1] / 60) + 2)
        ramp = (self.first_beat, self.first_beat + self.ramp_bars * self.beats_per_bar)
        bpm = np.interp(beats, ramp, (self.bpm, self.ramp_to_bpm or self.bpm))
        for beat, new_bpm in changes:
            bpm[beat:] = new_bpm
        return np.concatenate([[0], np.cumsum(60 / bpm)])

    def is_silent(self, beats: np.ndarray) -> np.ndarray:
        bars = (beats - self.first_beat) // self.beats_per_bar
        return (bars >= 0) & (bars % (self.sounding_bars + self.silent_bars) >= self.sounding_bars)

    def ranks(self, beats: np.ndarray) -> np.ndarray:
        on_beat = np.where(beats % self.beats_per_bar == 0, Rank.BAR, Rank.BEAT)
        return np.where(beats % 1 == 0, on_beat, Rank.STEP)

    def sounding(self, first: int, last: int) -> np.ndarray:
        """Where the clicks are, in beats. The count-in has only the beats themselves."""
        beats = self.feel.lines_between(max(first, 0), last)
        return beats[~self.is_silent(beats) & ((beats >= self.first_beat) | (beats % 1 == 0))]
