"""Lays a take out in bars: the tempo that the user asks for, or the one that was played."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from rtdrums.errors import RtdrumsError
from rtdrums.formats.metre import Metre, parse_metre
from rtdrums.formats.timeline import (
    BPM_RANGE,
    SHORTEST_BEAT_S,
    TICKS_PER_BEAT,
    Timeline,
    parse_grid,
)
from rtdrums.hits import Hit
from rtdrums.rhythm.bars import EARLY_FIRST_STROKE_BEATS, Bars, Counting
from rtdrums.rhythm.grid import Feel, Grid
from rtdrums.rhythm.strokes import Strokes

AUTO = "auto"
# A whole number of beats a minute is preferred if it moves no beat by more than this.
ROUNDING_S = 0.005
LATEST_DOWNBEAT_S = 24 * 3600
# How closely the strokes must gather around one place in the grid's step, from 0 to 1.
CLEAR_PHASE = 0.3


class Laid(NamedTuple):
    hits: Iterable[Hit]
    timeline: Timeline
    remark: str = ""


@dataclass(frozen=True)
class Quantising:
    """With no `bpm`, the tempo is found from the hits. `counting` has what the user set."""

    bpm: float | None
    grid_ticks: int | None = None
    counting: Counting = field(default_factory=Counting)

    def lay_out(self, hits: Iterable[Hit]) -> Laid:
        if self.bpm is None:
            return _at_played_tempo(list(hits), self.counting, self.grid_ticks)
        metre, downbeat_s = self.counting.metre or Metre(), self.counting.downbeat_s
        if downbeat_s is not None:
            grid = Grid(downbeat_s + np.arange(2) * 60 / self.bpm, Feel())
            timeline = timeline_of(Bars(grid, metre, 0), (0, 0), self.bpm)
            return Laid(hits, replace(timeline, grid_ticks=self.grid_ticks))
        quarter_bpm = self.bpm * metre.beat_quarters
        if self.grid_ticks:
            hits = _centred_on_grid(list(hits), 60 / quarter_bpm * self.grid_ticks / TICKS_PER_BEAT)
        return Laid(hits, Timeline(quarter_bpm, grid_ticks=self.grid_ticks, metre=metre))


def parse_timing(
    tempo: str | None,
    quantize: str | None,
    metre: str | None = None,
    downbeat_s: float | None = None,
) -> Quantising:
    grid_ticks = None if quantize is None else parse_grid(quantize)
    counting = parse_counting(metre, downbeat_s)
    if tempo is None and grid_ticks is None and counting == Counting():
        return Quantising(Timeline().bpm)
    if tempo is None or tempo.strip().lower() == AUTO:
        return Quantising(None, grid_ticks, counting)
    try:
        bpm = float(tempo.replace(",", "."))
    except ValueError:
        bpm = math.nan
    low, high = BPM_RANGE
    if not low <= bpm <= high:
        raise RtdrumsError(f"The tempo is {tempo!r}. Give {AUTO} or a number from {low} to {high}.")
    return Quantising(bpm, grid_ticks, counting._replace(bpm=bpm, is_sure=True))


def parse_counting(metre: str | None, downbeat_s: float | None) -> Counting:
    if downbeat_s is not None and not 0 <= downbeat_s <= LATEST_DOWNBEAT_S:
        raise RtdrumsError(
            f"The downbeat is {downbeat_s:g}. Give the time of a beat 1, in seconds."
        )
    return Counting(None, None if metre is None else parse_metre(metre), downbeat_s)


def timeline_of(
    bars: Bars, span_s: tuple[float, float], steady_bpm: float | None = None
) -> Timeline:
    """For strokes in this span. Unless the tempo is steady, it follows every beat."""
    grid, metre = bars.grid, bars.metre
    start, first, last = grid.beats_at(np.array([-SHORTEST_BEAT_S, *span_s]))
    first_beat = max(math.floor(first + EARLY_FIRST_STROKE_BEATS), math.ceil(start))
    quarters = np.arange(max(math.ceil((last - first_beat) * metre.beat_quarters), 0) + 1)
    quarters_s = grid.seconds_at(first_beat + quarters / metre.beat_quarters).tolist()
    pickup = (bars.downbeat - first_beat) % metre.beats_per_bar * metre.beat_quarters
    return Timeline(
        (steady_bpm or bars.tempos()[0][1]) * metre.beat_quarters,
        quarters_s[0],
        later_beats_s=() if steady_bpm else tuple(quarters_s[1:]),
        metre=metre,
        pickup_ticks=round(pickup * TICKS_PER_BEAT),
    )


def _centred_on_grid(hits: list[Hit], step_s: float) -> list[Hit]:
    """Take out a steady lag, or a take that starts between two lines would be torn between them."""
    if not hits:
        return hits
    phase = np.exp(2j * np.pi * np.array([hit.seconds for hit in hits]) / step_s).mean()
    lag_s = float(np.angle(phase)) / (2 * np.pi) * step_s if abs(phase) > CLEAR_PHASE else 0
    return [replace(hit, seconds=hit.seconds - lag_s) for hit in hits]


def _at_played_tempo(hits: Sequence[Hit], counting: Counting, grid_ticks: int | None) -> Laid:
    from rtdrums.rhythm.evidence import has_beat
    from rtdrums.rhythm.tempo import find_bars, steady_grid

    bars, seconds = find_bars(hits, counting), np.array([hit.seconds for hit in hits])
    if bars is None:
        return Laid(hits, Timeline(), "too few hits to find a tempo, so left as played")
    beats_s = bars.grid.beats_s
    beat_s = np.polyfit(np.arange(len(beats_s)), beats_s, 1)[0]
    bpm = float(60 / beat_s)
    if abs(60 / round(bpm) - beat_s) * len(beats_s) / 2 < ROUNDING_S:
        bpm = round(bpm)
    span_s = seconds.min(), seconds.max()
    if steady := steady_grid(hits, bars.grid, bpm):
        timeline, remark = timeline_of(replace(bars, grid=steady), span_s, bpm), f"{bpm:.5g} bpm"
    else:
        tempos = " then ".join(f"{bpm:.0f}" for _, bpm in bars.tempos())
        timeline = timeline_of(bars, span_s)
        remark = f"about {tempos} bpm, with a tempo map that follows the playing"
    if bars.metre != Metre():
        remark = f"{bars.metre} at {remark}"
    if not has_beat(bars.grid, Strokes.of(hits), bars.metre.beats_per_bar):
        remark += ", though no clear beat was found"
    return Laid(hits, replace(timeline, grid_ticks=grid_ticks), remark)
