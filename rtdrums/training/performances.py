"""Chooses what is played in a scene: drummers' grooves, rearranged, and made-up passages."""

import numpy as np
from numpy.random import Generator

from rtdrums.kits import patterns
from rtdrums.kits.patterns import Stroke, Voice
from rtdrums.training import passages
from rtdrums.training.chance import pick
from rtdrums.training.corpus import Corpus, Groove
from rtdrums.training.drums import HIHATS

# Softer notes in the recorded grooves are mostly pad crosstalk and beater bounce.
SOFTEST_VELOCITY = 18
SHORTEST_BEAT_GROOVE = 16
GROOVES: list[patterns.Pattern] = [
    *[patterns.beat] * 15,
    *[patterns.metal] * 2,
    *[passages.tom_groove] * 3,
    *[passages.latin] * 2,
    *[passages.crash_riding] * 2,
]
BREAKS: list[patterns.Pattern] = [
    *[patterns.fills] * 6,
    *[patterns.scatter] * 2,
    passages.stabs,
    passages.rudiments,
]
PRACTICE: list[patterns.Pattern] = [
    *[patterns.one_drum] * 6,
    *[passages.sound_check] * 5,
    *[passages.rudiments] * 2,
    patterns.fills,
    passages.stabs,
]
PRACTICE_SHARE, RECORDED_GROOVE_SHARE = 0.28, 0.45


def perform(rng: Generator, corpus: Corpus, seconds: float, beat_s: float) -> list[Stroke]:
    """Strokes from time 0, which is on a beat: one long passage, or several with breaks."""
    is_practice, is_broken = rng.random() < PRACTICE_SHARE, rng.random() < 0.6
    strokes: list[Stroke] = []
    at_s, is_break = 0.0, rng.random() < 0.15
    while at_s < seconds:
        beats = rng.integers(2, 6) if is_break else 4 * rng.integers(2, 5)
        length_s = beats * beat_s if is_broken else seconds
        if is_practice or (is_break and is_broken):
            made = pick(rng, PRACTICE if is_practice else BREAKS)(rng, length_s, beat_s)
            passage = patterns.humanise(rng, list(made))
        elif rng.random() < RECORDED_GROOVE_SHARE:
            passage = _rearranged(rng, _excerpts(rng, corpus.grooves, length_s, beat_s))
        else:
            passage = patterns.humanise(rng, list(pick(rng, GROOVES)(rng, length_s, beat_s)))
        strokes += [
            stroke._replace(seconds=stroke.seconds + at_s)
            for stroke in passage
            if stroke.seconds < length_s - 0.04
        ]
        at_s, is_break = at_s + length_s, not is_break
    return strokes


def _excerpts(rng: Generator, grooves: list[Groove], seconds: float, beat_s: float) -> list[Stroke]:
    strokes: list[Stroke] = []
    at_beat = 0
    while at_beat * beat_s < seconds:
        wants_fill = rng.random() < 0.2
        groove = min(
            (pick(rng, grooves) for _ in range(12)),
            key=lambda groove: (
                abs(groove.beat_s - beat_s)
                + ((groove.notes[-1, 0] < SHORTEST_BEAT_GROOVE) != wants_fill)
            ),
        )
        length = int(groove.notes[-1, 0]) + 1
        first = int(rng.integers(max(length - SHORTEST_BEAT_GROOVE, 1)))
        beats = groove.notes[:, 0] - first
        wanted = (
            (beats > -0.1) & (beats < seconds / beat_s) & (groove.notes[:, 2] >= SOFTEST_VELOCITY)
        )
        for beat, voice, velocity in groove.notes[wanted]:
            strokes.append(Stroke((beat - first + at_beat) * beat_s, Voice(int(voice)), velocity))
        at_beat += length - first
    return strokes


def _rearranged(rng: Generator, strokes: list[Stroke]) -> list[Stroke]:
    """Even out the dataset, which has many pedal hi-hats and few crashes and closed hi-hats."""
    swaps = pick(
        rng,
        [
            *[{}] * 4,
            *[{Voice.RIDE: Voice.HIHAT_CLOSED}] * 4,
            {Voice.HIHAT_CLOSED: Voice.RIDE, Voice.HIHAT_OPEN: Voice.CRASH},
            {Voice.HIHAT_CLOSED: Voice.HIHAT_OPEN},
        ],
    )
    if rng.random() < 0.08:  # no time-keeping hand, so a click on a kick is not always a hi-hat
        strokes = [s for s in strokes if s.voice not in (*HIHATS, Voice.RIDE)]
    keeps_pedal, crash_chance = rng.random() < 0.35, pick(rng, [0, 0.05, 0.15])
    lift = pick(rng, [0, 0, 10, 20])
    result = []
    for seconds, voice, velocity in strokes:
        if voice is not Voice.HIHAT_PEDAL or keeps_pedal:
            result.append(Stroke(seconds, swaps.get(voice, voice), velocity + lift))
        if voice is Voice.KICK and rng.random() < crash_chance:
            result.append(Stroke(seconds + rng.normal(0, 0.005), Voice.CRASH, rng.normal(100, 15)))
    # The hand that strikes a crash has left the hi-hat or the ride.
    crashes_s = np.array([s.seconds for s in result if s.voice is Voice.CRASH] + [-1])
    return [
        stroke
        for stroke in result
        if stroke.voice not in (Voice.HIHAT_CLOSED, Voice.HIHAT_OPEN, Voice.RIDE)
        or np.abs(crashes_s - stroke.seconds).min() > 0.04
    ]
