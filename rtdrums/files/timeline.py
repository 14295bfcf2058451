"""Where a time in seconds falls among the bars and ticks of a MIDI file."""

import re
from dataclasses import dataclass
from functools import cached_property

from rtdrums.errors import RtdrumsError

TICKS_PER_BEAT = 960
BEATS_PER_BAR = 4
USUAL_BPM = 120.0
BPM_RANGE = (20, 400)
FASTEST_LEAD_IN_BPM = 960  # common DAWs stop at about 1000
_GRID = re.compile(r"1/(4|8|16|32|64)(t?)")


def parse_grid(text: str) -> int:
    """The ticks in a note value such as "1/16", or "1/8t" for a triplet."""
    spelling = text.strip().lower()
    triplets = {"1/6": "1/4t", "1/12": "1/8t", "1/24": "1/16t", "1/48": "1/32t"}
    match = _GRID.fullmatch(triplets.get(spelling, spelling))
    if not match:
        raise RtdrumsError(
            f"{text!r} is not a note value. Give 1/4, 1/8, 1/16, 1/32 or 1/64, "
            "with a t for triplets, as in 1/8t."
        )
    ticks = BEATS_PER_BAR * TICKS_PER_BEAT // int(match[1])
    return ticks * 2 // 3 if match[2] else ticks


@dataclass(frozen=True)
class Timeline:
    """A steady tempo in 4/4, whose bars start at `downbeat_s`.

    The time before that is a lead-in at a tempo of its own, so that notes sit on the beat and
    still line up with the recording. With `grid_ticks`, notes snap to that grid.
    """

    bpm: float = USUAL_BPM
    downbeat_s: float = 0.0
    grid_ticks: int | None = None

    @cached_property
    def _beat_us(self) -> int:
        """Ticks are counted in the rounded tempo that the file stores, or they would drift."""
        return round(60e6 / self.bpm)

    @cached_property
    def _lead_in(self) -> tuple[int, int]:
        """Its length in ticks, and its microseconds per beat. Whole bars, where there is time."""
        lead_us = 1e6 * self.downbeat_s
        bars = max(round(lead_us / self._beat_us / BEATS_PER_BAR), 1)
        for ticks in (bars * BEATS_PER_BAR * TICKS_PER_BEAT, TICKS_PER_BEAT):
            beat_us = round(lead_us * TICKS_PER_BEAT / ticks)
            if beat_us >= 60e6 / FASTEST_LEAD_IN_BPM:
                return ticks, beat_us
        return 0, self._beat_us

    def tempo_changes(self) -> list[tuple[int, int]]:
        """Pairs of a tick and the microseconds per beat from there on."""
        ticks, beat_us = self._lead_in
        # The real tempo holds for the first tick, for programs that read only the first tempo.
        return [(0, self._beat_us), *([(1, beat_us), (ticks, self._beat_us)] if ticks else [])]

    def tick_of(self, seconds: float) -> int:
        lead_ticks, lead_beat_us = self._lead_in
        # In units in which a tick lasts as long as its tempo has microseconds per beat.
        elapsed = seconds * 1e6 * TICKS_PER_BEAT
        lead_in = self._beat_us + (lead_ticks - 1) * lead_beat_us
        if elapsed < lead_in:
            return max(round(1 + (elapsed - self._beat_us) / lead_beat_us), 0)
        return lead_ticks + round((elapsed - lead_in) / self._beat_us)

    def note_tick_of(self, seconds: float) -> int:
        if self.grid_ticks is None:
            return self.tick_of(seconds)
        # Counted at the real tempo, so that a note just before the downbeat snaps to it.
        ticks = (seconds - self.downbeat_s) * 1e6 / self._beat_us * TICKS_PER_BEAT
        step = round(ticks / self.grid_ticks)
        if step >= 0:
            return self._lead_in[0] + step * self.grid_ticks
        return round(self.tick_of(seconds) / self.grid_ticks) * self.grid_ticks
