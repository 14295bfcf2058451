"""A take as a drum part."""

import math
from collections.abc import Iterable, Sequence
from fractions import Fraction
from pathlib import Path

import numpy as np

from rtdrums.formats.atomic import atomic_path
from rtdrums.formats.metre import Metre
from rtdrums.formats.notation.markings import graced_hits, marked_notes
from rtdrums.formats.notation.musicxml import musicxml_of
from rtdrums.formats.notation.part import DrumPart, StaffNote
from rtdrums.formats.timeline import TICKS_PER_BEAT, USUAL_BPM
from rtdrums.hits import Hit
from rtdrums.rhythm.bars import Bars, Counting
from rtdrums.rhythm.grid import Feel, Grid
from rtdrums.rhythm.quantising import Quantising
from rtdrums.rhythm.tempo import find_bars

#: Lighter swing than this is a feel that a part does not mention.
WRITTEN_SWING = 0.57
SWUNG_PAIR = (0, Fraction(2, 3))


def write_musicxml(path: Path, hits: Iterable[Hit], title: str, timing: Quantising) -> str:
    """Write the part atomically. Returns a remark on its tempo and metre."""
    played = list(hits)
    found = find_bars(played, timing.counting) if played else None
    bars = found or assumed_bars(played, timing.counting)
    strokes = graced_hits(played, beat_length_s(bars))
    seconds = np.array([stroke.hit.seconds for stroke in strokes])
    if timing.grid_ticks:
        step = timing.grid_ticks / TICKS_PER_BEAT / bars.metre.beat_quarters
        beats = (np.round((bars.grid.beats_at(seconds) - bars.downbeat) / step) * step).tolist()
    else:
        beats = written_beats(bars, seconds)
    part = part_in(bars, title, marked_notes(strokes, beats))
    with atomic_path(path) as draft:
        draft.write_bytes(musicxml_of(part).encode())
    tempos = " then ".join(f"{bpm:.0f}" for _, bpm in part.tempos)
    remark = f"{part.metre} at {tempos} bpm{', swung' * bool(part.feel)}"
    return remark if found else f"no beat found, so written in {remark}"


def assumed_bars(hits: Sequence[Hit], counting: Counting) -> Bars:
    """Steady bars from the first stroke, for a take in which none could be found."""
    first_s = min((hit.seconds for hit in hits), default=0)
    start_s = first_s if counting.downbeat_s is None else counting.downbeat_s
    beats_s = start_s + np.arange(2) * 60 / (counting.bpm or USUAL_BPM)
    return Bars(Grid(beats_s, Feel(4)), counting.metre or Metre(), 0)


def beat_length_s(bars: Bars) -> float:
    return float(np.median(np.diff(bars.grid.beats_s)))


def written_beats(bars: Bars, seconds: np.ndarray) -> list[float]:
    """Under the word Swing, a beat of triplets with no middle note is written as plain pairs."""
    beats = [position.beats for position in bars.positions(seconds)] if len(seconds) else []
    if not (pairs := _swung_pairs_a_beat(bars)):
        return list(map(float, beats))
    triplets = {math.floor(beat) for beat in beats if beat * pairs % 1 not in SWUNG_PAIR}
    return [
        float(
            beat if math.floor(beat) in triplets else Fraction(round(2 * pairs * beat), 2 * pairs)
        )
        for beat in beats
    ]


def part_in(bars: Bars, title: str, notes: Sequence[StaffNote]) -> DrumPart:
    feel = ("", "Swing", "Swing 16ths")[_swung_pairs_a_beat(bars)]
    return DrumPart(title, notes, bars.metre, bars.tempos(), feel)


def _swung_pairs_a_beat(bars: Bars) -> int:
    subdivision, swing = bars.grid.feel
    if swing < WRITTEN_SWING or bars.metre.is_compound:
        return 0
    return 2 if subdivision > 2 else 1
