"""Counts a run with no click in another way, as the drummer asks."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rtdrums.errors import RtdrumsError
from rtdrums.formats.metre import parse_metre
from rtdrums.formats.presets import in_range
from rtdrums.practice.click import CLICK_BPM_RANGE
from rtdrums.practice.runs import Marked, Run


class Recount(NamedTuple):
    factor: float = 1  # of the tempo
    metre: str | None = None
    #: Moves the bar lines by this many beats.
    later_beats: float = 0
    downbeat_s: float | None = None


def can_be_recounted(marked: Marked) -> bool:
    return marked.bars is not None and not (marked.run.click or marked.run.exercise)


def recounted_bpm(bpm: float, factor: float) -> float:
    if factor not in (0.5, 2):
        raise RtdrumsError("A tempo can only be counted at half or double.")
    return in_range("The tempo", round(bpm * factor, 2), CLICK_BPM_RANGE)


def recounted(marked: Marked, change: Recount) -> Run:
    """What is not changed stays as it is shown, so that one change does not bring on another."""
    if not (marked.bars and can_be_recounted(marked)):
        raise RtdrumsError("Only free play with a beat can be counted in another way.")
    run, bars = marked.run, marked.bars
    downbeat = bars.downbeat + in_range("The move", change.later_beats, (-1, 1))
    downbeat_s = float(bars.grid.seconds_at(np.array([downbeat]))[0])
    if change.downbeat_s is not None:
        downbeat_s = in_range("The downbeat", change.downbeat_s, (0, run.duration_s))
    metre = bars.metre if change.metre is None else parse_metre(str(change.metre))
    bpm, given_bpm = 60 / float(np.median(np.diff(bars.grid.beats_s))), run.given_bpm
    if change.factor != 1:
        bpm = recounted_bpm(bpm, change.factor)
        given_bpm = given_bpm and given_bpm * change.factor
    counting = run.counting._replace(bpm=bpm, metre=metre, downbeat_s=downbeat_s, is_sure=True)
    return replace(run, given_bpm=given_bpm, counting=counting)
