"""Lays a take out in bars: the tempo that the user asks for, or the one that was played."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from rtdrums.errors import RtdrumsError
from rtdrums.formats.metre import parse_metre
from rtdrums.formats.timeline import (
    BPM_RANGE,
    SHORTEST_BEAT_S,
    TICKS_PER_BEAT,
    Timeline,
    parse_grid,
)
from rtdrums.hits import Hit
from rtdrums.rhythm.bars import Counting

AUTO = "auto"
# A whole number of beats a minute is preferred if it moves no beat by more than this.
ROUNDING_S = 0.005
EARLY_FIRST_STROKE_BEATS = 0.125
# How closely the strokes must gather around one place in the grid's step, from 0 to 1.
CLEAR_PHASE = 0.3


class Laid(NamedTuple):
    hits: Iterable[Hit]
    timeline: Timeline
    remark: str = ""


@dataclass(frozen=True)
class Quantising:
    """With no `bpm`, the tempo is found from the hits."""

    bpm: float | None
    grid_ticks: int | None = None
    counting: Counting = field(default_factory=Counting)

    def lay_out(self, hits: Iterable[Hit]) -> Laid:
        if self.bpm is None:
            return _at_played_tempo(list(hits), self.grid_ticks)
        if self.grid_ticks:
            hits = _centred_on_grid(list(hits), 60 / self.bpm * self.grid_ticks / TICKS_PER_BEAT)
        return Laid(hits, Timeline(self.bpm, grid_ticks=self.grid_ticks))


def parse_timing(
    tempo: str | None,
    quantize: str | None,
    metre: str | None = None,
    downbeat_s: float | None = None,
) -> Quantising:
    timing = _parse_tempo(tempo, quantize)
    counting = Counting(
        timing.bpm if tempo else None, parse_metre(metre) if metre else None, downbeat_s
    )
    return replace(timing, counting=counting)


def _parse_tempo(tempo: str | None, quantize: str | None) -> Quantising:
    grid_ticks = None if quantize is None else parse_grid(quantize)
    if tempo is None:
        return Quantising(None, grid_ticks) if grid_ticks else Quantising(Timeline().bpm)
    if tempo.strip().lower() == AUTO:
        return Quantising(None, grid_ticks)
    try:
        bpm = float(tempo.replace(",", "."))
    except ValueError:
        bpm = math.nan
    low, high = BPM_RANGE
    if not low <= bpm <= high:
        raise RtdrumsError(f"The tempo is {tempo!r}. Give {AUTO} or a number from {low} to {high}.")
    return Quantising(bpm, grid_ticks)


def _centred_on_grid(hits: list[Hit], step_s: float) -> list[Hit]:
    """Take out a steady lag, or a take that starts between two lines would be torn between them."""
    if not hits:
        return hits
    phase = np.exp(2j * np.pi * np.array([hit.seconds for hit in hits]) / step_s).mean()
    lag_s = float(np.angle(phase)) / (2 * np.pi) * step_s if abs(phase) > CLEAR_PHASE else 0
    return [replace(hit, seconds=hit.seconds - lag_s) for hit in hits]


def _at_played_tempo(hits: Sequence[Hit], grid_ticks: int | None) -> Laid:
    from rtdrums.rhythm.tempo import follow, steady_grid

    followed = follow(hits)
    if followed is None:
        return Laid(hits, Timeline(), "too few hits to find a tempo, so left as played")
    beat_s = np.polyfit(np.arange(len(followed.beats_s)), followed.beats_s, 1)[0]
    bpm = float(60 / beat_s)
    if abs(60 / round(bpm) - beat_s) * len(followed.beats_s) / 2 < ROUNDING_S:
        bpm = round(bpm)
    steady = steady_grid(hits, followed, bpm)
    grid = steady or followed
    start, first, last = grid.beats_at(
        np.array([-SHORTEST_BEAT_S, hits[0].seconds, hits[-1].seconds])
    )
    downbeat = max(math.floor(first + EARLY_FIRST_STROKE_BEATS), math.ceil(start))
    beats_s = grid.seconds_at(np.arange(downbeat, max(math.ceil(last), downbeat) + 1)).tolist()
    if steady:
        return Laid(hits, Timeline(bpm, beats_s[0], grid_ticks), f"{bpm:.5g} bpm")
    timeline = Timeline(bpm, beats_s[0], grid_ticks, tuple(beats_s[1:]))
    return Laid(hits, timeline, f"about {bpm:.0f} bpm, with a tempo map that follows the playing")
