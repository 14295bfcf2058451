"""One run of practice: what was asked for, and what was played."""

import math
import time
from dataclasses import dataclass, field
from typing import NamedTuple

from rtdrums.formats.metre import Metre
from rtdrums.formats.presets import in_range
from rtdrums.hits import Hit
from rtdrums.practice.click import LONGEST_RUN_S, Click, TempoChange
from rtdrums.practice.exercises import Exercise
from rtdrums.practice.keeping import Keeping
from rtdrums.practice.marks import Mark
from rtdrums.practice.matching import LaidExercise
from rtdrums.rhythm.bars import Bars, Counting
from rtdrums.rhythm.grid import Feel, Grid

BARS_RANGE, USUAL_BARS = (1, 999), 8
LADDER_RANGE_BPM = (0, 40)


@dataclass
class Run:
    """Seconds count from the run's start, with the latency taken out."""

    name: str = ""
    click: Click | None = None
    exercise: Exercise | None = None
    #: The tempo that a take is said to be at.
    given_bpm: float | None = None
    started_at: float = field(default_factory=time.time)
    duration_s: float = 0
    tempo_changes: list[TempoChange] = field(default_factory=list)
    hits: list[Hit] = field(default_factory=list)
    #: The set length of a run with a click, after the count-in.
    bars: int | None = None
    #: How the drummer counts a run with no click. Its tempo only settles half against double.
    counting: Counting = field(default_factory=Counting)
    #: Tells one recording from another with the same name and date.
    audio_digest: str = ""

    @property
    def title(self) -> str:
        kind = "Metronome" if self.click else "Free play"
        return self.name or (self.exercise.heading if self.exercise else kind)

    @property
    def end_beat(self) -> float:
        """The click's beat at which a set length is over."""
        if not (self.click and self.bars):
            return math.inf
        return self.click.first_beat + self.bars * self.click.beats_per_bar

    @property
    def metre(self) -> Metre | None:
        """As far as it was set."""
        if self.exercise:
            return self.exercise.metre
        return Metre(self.click.beats_per_bar) if self.click else self.counting.metre

    def click_grid(self, until_s: float = LONGEST_RUN_S) -> Grid:
        assert self.click
        return Grid(self.click.beats_s(self.tempo_changes, until_s), self.click.playing_feels[0])

    def exercise_on(self, click: Grid) -> LaidExercise | None:
        """The exercise of a run with a click."""
        if not (self.exercise and self.click):
            return None
        swung = Feel(self.click.playing_feels[0].subdivision, self.click.swing)
        return LaidExercise(self.exercise, click, self.click.first_beat, self.end_beat, swung)


class Marked(NamedTuple):
    run: Run
    marks: list[Mark]
    #: What the marks are timed against: "click", "steady" (a given tempo) or "followed".
    reference: str
    keeping: Keeping
    #: The bars that the marks count their beats in. None if no beat was found.
    bars: Bars | None = None
    #: The drummer's own beats and feel, which at another tempo are not those of `bars`.
    #: With too little playing they are only the likeliest.
    played: Bars | None = None

    @property
    def grid(self) -> Grid | None:
        return self.bars.grid if self.bars else None


def checked_bars(bars: float | None) -> int | None:
    return None if bars is None else round(in_range("The number of bars", bars, BARS_RANGE))


def checked_ladder_bpm(step_bpm: float | None) -> float:
    return in_range("The ladder's step in bpm", step_bpm or 0, LADDER_RANGE_BPM)


def usual_bars(exercise: Exercise) -> int:
    """Whole turns of the exercise."""
    own_bars = math.ceil(exercise.beats / exercise.beats_per_bar)
    return min(own_bars * math.ceil(USUAL_BARS / own_bars), BARS_RANGE[1])
