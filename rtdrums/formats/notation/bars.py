"""Cuts a part into bars."""

import math
from collections import defaultdict
from itertools import accumulate
from typing import NamedTuple

from rtdrums.formats.notation.part import DrumPart
from rtdrums.formats.notation.steps import chords_by_voice
from rtdrums.formats.notation.values import Cell, NoteValue, bar_values

#: The time to engrave grows faster than the number of notes. This many take a second or two.
MOST_ENGRAVED_NOTES = 3000


class WrittenBar(NamedTuple):
    """A pickup is numbered 0. A voice with no note in the bar is left out."""

    number: int
    first_beat: int
    beats: int
    voices: dict[int, list[NoteValue]]


def written_bars(part: DrumPart) -> list[WrittenBar]:
    cells: dict[int, dict[int, Cell]] = defaultdict(lambda: defaultdict(dict))
    for voice, chords in sorted(chords_by_voice(part).items()):
        for beat, chord in chords.items():
            cells[voice][math.floor(beat)][beat % 1] = chord
    played = [beat for by_beat in cells.values() for beat in by_beat] or [0]
    first, last = (0, part.loop_beats - 1) if part.loop_beats else (min(played), max(played))
    length = part.metre.beats_per_bar
    is_pickup = 2 * (first % length) >= length and last // length > first // length
    bars = []
    for number, start in enumerate(range(first - first % length, last + 1, length), not is_pickup):
        beats = range(start if number else first, start + length)
        voices = {
            voice: bar_values([by_beat.get(beat, {}) for beat in beats], part.metre)
            for voice, by_beat in cells.items()
            if any(beat in by_beat for beat in beats)
        }
        bars.append(WrittenBar(int(number), beats[0], len(beats), voices))
    return bars


def opening_bars(bars: list[WrittenBar], most_bars: int) -> list[WrittenBar]:
    """As many as are quick to engrave, and at least one."""
    totals = accumulate(map(_count_notes, bars[:most_bars]))
    return bars[: max(sum(total <= MOST_ENGRAVED_NOTES for total in totals), 1)]


def _count_notes(bar: WrittenBar) -> int:
    values = (value for voice in bar.voices.values() for value in voice)
    return sum(1 + note.graces for value in values for note in value.notes)
