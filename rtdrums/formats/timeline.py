"""Where a time in seconds falls among the bars and ticks of a MIDI file."""

import re
from bisect import bisect_right
from dataclasses import dataclass
from functools import cached_property
from operator import attrgetter
from typing import NamedTuple

from rtdrums.errors import RtdrumsError

TICKS_PER_BEAT = 960
BEATS_PER_BAR = 4
TICKS_PER_BAR = BEATS_PER_BAR * TICKS_PER_BEAT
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
    ticks = TICKS_PER_BAR // int(match[1])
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
    """Bars of 4/4 that start at `downbeat_s`, pass through `later_beats_s` and go on at `bpm`.

    The time before the downbeat is a lead-in at a tempo of its own, so that notes sit on the beat
    and still line up with the recording. With `grid_ticks`, notes snap to that grid.
    """

    bpm: float = USUAL_BPM
    downbeat_s: float = 0.0
    grid_ticks: int | None = None
    later_beats_s: tuple[float, ...] = ()

    @cached_property
    def lead_in_ticks(self) -> int:
        """Whole bars where there is time for one, else one beat, else nothing."""
        if self.downbeat_s >= BEATS_PER_BAR * SHORTEST_BEAT_S:
            return max(round(self.downbeat_s * self.bpm / 60 / BEATS_PER_BAR), 1) * TICKS_PER_BAR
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

    def meter_changes(self) -> list[tuple[int, int]]:
        """Pairs of a tick and the beats in a bar from there on."""
        if self.lead_in_ticks % TICKS_PER_BAR:
            return [(0, 1), (self.lead_in_ticks, BEATS_PER_BAR)]
        return [(0, BEATS_PER_BAR)]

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
