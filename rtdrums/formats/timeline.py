"""Where a time in seconds falls among the bars and ticks of a MIDI file."""

import re
from bisect import bisect_right
from dataclasses import dataclass
from functools import cached_property
from operator import attrgetter
from typing import NamedTuple

from rtdrums.errors import RtdrumsError
from rtdrums.formats.metre import Metre

TICKS_PER_BEAT = 960
WHOLE_NOTE_TICKS = 4 * TICKS_PER_BEAT
USUAL_METRE = Metre()
USUAL_BPM = 120.0
BPM_RANGE = (20, 400)
SHORTEST_BEAT_S = 0.0625  # 960 bpm: common DAWs stop at about 1000
_GRID = re.compile(r"1/(4|8|16|32|64)(t?)")
_TRIPLETS = {"1/6": "1/4t", "1/12": "1/8t", "1/24": "1/16t", "1/48": "1/32t"}


def parse_grid(text: str) -> int:
    """The ticks in a note value such as "1/16", or "1/8t" for a triplet."""
    spelling = text.strip().lower()
    match = _GRID.fullmatch(_TRIPLETS.get(spelling, spelling))
    if not match:
        raise RtdrumsError(
            f"{text!r} is not a note value. Give 1/4, 1/8, 1/16, 1/32 or 1/64, "
            "with a t for triplets, as in 1/8t."
        )
    ticks = WHOLE_NOTE_TICKS // int(match[1])
    return ticks * 2 // 3 if match[2] else ticks


class TempoChange(NamedTuple):
    tick: int
    seconds: float
    beat_us: int

    def seconds_at(self, tick: int) -> float:
        return self.seconds + (tick - self.tick) / TICKS_PER_BEAT * self.beat_us / 1e6

    def tick_at(self, seconds: float) -> float:
        return self.tick + (seconds - self.seconds) * 1e6 / self.beat_us * TICKS_PER_BEAT


@dataclass(frozen=True)
class Timeline:
    """Quarter notes that start at `downbeat_s`, pass through `later_beats_s` and go on at `bpm`.

    The time before them is a lead-in at a tempo of its own, so that notes sit on the beat and
    still line up with the recording. With `pickup_ticks`, the first bar line is that much after
    `downbeat_s`. With `grid_ticks`, notes snap to that grid.
    """

    bpm: float = USUAL_BPM
    downbeat_s: float = 0.0
    grid_ticks: int | None = None
    later_beats_s: tuple[float, ...] = ()
    metre: Metre = USUAL_METRE
    pickup_ticks: int = 0

    @property
    def bar_ticks(self) -> int:
        return WHOLE_NOTE_TICKS * self.metre.upper // self.metre.lower

    @cached_property
    def lead_in_ticks(self) -> int:
        """Whole bars with the pickup where there is time, else one beat, else nothing."""
        fewest = self.bar_ticks - self.pickup_ticks
        if self.downbeat_s >= fewest / TICKS_PER_BEAT * SHORTEST_BEAT_S:
            spare = self.downbeat_s * self.bpm / 60 * TICKS_PER_BEAT - fewest
            return fewest + max(round(spare / self.bar_ticks), 0) * self.bar_ticks
        return TICKS_PER_BEAT if self.downbeat_s >= SHORTEST_BEAT_S else 0

    @cached_property
    def tempo_changes(self) -> list[TempoChange]:
        """Their times follow from the rounded tempos that the file stores, so nothing drifts."""
        beat_us = round(60e6 / self.bpm)
        changes = [TempoChange(0, 0.0, beat_us)]
        if not (self.downbeat_s or self.later_beats_s):
            return changes
        beats_s = [self.downbeat_s, *self.later_beats_s]
        if len(beats_s) == 1 and not self.lead_in_ticks:
            beats_s.append(self.downbeat_s + 60 / self.bpm)
        # The real tempo holds for the first tick, for programs that read only the first tempo.
        tick, seconds = 1, changes[0].seconds_at(1)
        for beat, beat_s in enumerate(beats_s):
            if beat_tick := self.lead_in_ticks + beat * TICKS_PER_BEAT:
                own_us = round(1e6 * (beat_s - seconds) * TICKS_PER_BEAT / (beat_tick - tick))
                changes.append(TempoChange(tick, seconds, own_us))
                tick, seconds = beat_tick, changes[-1].seconds_at(beat_tick)
        return [*changes, TempoChange(tick, seconds, beat_us)]

    def meter_changes(self) -> list[tuple[int, Metre]]:
        """Pairs of a tick and the time signature from there on."""
        if short := (self.lead_in_ticks + self.pickup_ticks) % self.bar_ticks:
            lower = max(self.metre.lower, 4)
            return [(0, Metre(short * lower // WHOLE_NOTE_TICKS, lower)), (short, self.metre)]
        return [(0, self.metre)]

    def tick_of(self, seconds: float) -> int:
        index = bisect_right(self.tempo_changes, seconds, key=attrgetter("seconds"))
        tick = max(self.tempo_changes[max(index - 1, 0)].tick_at(seconds), 0)
        if self.grid_ticks is None:
            return round(tick)
        # A lead-in may run much faster than the music, so a note just ahead is caught by its time.
        half_step_s = self.grid_ticks / TICKS_PER_BEAT * 30 / self.bpm
        if abs(seconds - self.downbeat_s) < half_step_s:
            return self.lead_in_ticks
        steps = round((tick - self.lead_in_ticks) / self.grid_ticks)
        return max(self.lead_in_ticks + steps * self.grid_ticks, 0)
