"""Simulated drummers, whose faults are known."""

from dataclasses import dataclass, field

import numpy as np

from rtdrums.hits import Drum, Hit
from rtdrums.practice.click import Click
from rtdrums.practice.exercises import BUILT_IN
from rtdrums.practice.marking import mark_run
from rtdrums.practice.report.sentences import sentences
from rtdrums.practice.runs import Run
from rtdrums.practice.summary import summarise

STRAY_DRUMS = (Drum.KICK, Drum.SNARE, Drum.HIHAT_CLOSED, Drum.TOM)


@dataclass(frozen=True)
class Drummer:
    """Plays a built-in exercise from `start_s`, which by default ends a count-in of four."""

    exercise: str = "rock"
    bpm: float = 100
    bars: int = 8
    start_s: float | None = None
    lag_ms: float = 0
    jitter_ms: float = 0
    #: The tempo at the end, over that at the start.
    drift: float = 1
    swing: float = 0.5  # of the eighths
    limb_lags_ms: dict = field(default_factory=dict)
    #: This share of the notes goes unheard, and as many false ones are heard.
    faults: float = 0
    plays_accents: bool = True
    seed: int = 0

    def hits(self):
        exercise, rng = BUILT_IN[self.exercise], np.random.default_rng(self.seed)
        length = self.bars * exercise.beats_per_bar
        start_s = 240 / self.bpm if self.start_s is None else self.start_s
        lengths_s = 60 / self.bpm / np.linspace(1, self.drift, length)
        beats_s = start_s + np.append(0, np.cumsum(lengths_s))
        hits = []
        for turn in range(0, length, exercise.beats):
            for note in (note for note in exercise.notes if turn + note.beat < length):
                whole, part = divmod(turn + note.beat, 1)
                beat = whole + np.interp(part, (0, 0.5, 1), (0, self.swing, 1))
                late_ms = self.lag_ms + self.limb_lags_ms.get(note.drum.family, 0)
                late_ms += rng.normal(0, self.jitter_ms)
                seconds = float(np.interp(beat, range(length + 1), beats_s) + late_ms / 1000)
                velocity = 85 + 30 * self.plays_accents * (note.accent - note.ghost)
                hits.append(Hit(seconds, note.drum, velocity + int(rng.integers(-4, 5))))
                hits += [Hit(seconds - 0.04 * (n + 1), note.drum, 35) for n in range(note.graces)]
        heard = [hit for hit in hits if rng.random() >= self.faults]
        false = random_hits(round(self.faults * len(hits)), *beats_s[[0, -1]], self.seed)
        return sorted(heard + false, key=lambda hit: hit.seconds)


def random_hits(count, from_s, until_s, seed):
    rng = np.random.default_rng([seed, 1])
    return [
        Hit(seconds, STRAY_DRUMS[rng.integers(len(STRAY_DRUMS))], int(rng.integers(30, 120)))
        for seconds in np.sort(rng.uniform(from_s, until_s, count)).tolist()
    ]


def judged(hits, click_bpm=None, **run):
    """The summary of a run, and its sentences."""
    if click_bpm:
        run["click"] = Click(click_bpm)
    run.setdefault("duration_s", hits[-1].seconds + 0.5 if hits else 10)
    summary = summarise(mark_run(Run(hits=hits, **run)))
    return summary, sentences(summary)


def paces_while_playing(coach, hits, until_s=None, tick_s=0.25):
    """What the page is told at each tick, with its time."""
    waiting, paces = list(hits), []
    for now_s in np.arange(tick_s, until_s or hits[-1].seconds, tick_s).tolist():
        while waiting and waiting[0].seconds <= now_s:
            coach.add(waiting.pop(0))
        coach.advance(now_s)
        paces.append((now_s, coach.pace(now_s)))
    return paces
