"""Chooses what is played in a scene: a drummer's groove, rearranged, or a made-up pattern."""

from numpy.random import Generator

from rtdrums.kits import patterns
from rtdrums.kits.patterns import Stroke, Voice
from rtdrums.training.chance import pick
from rtdrums.training.corpus import Corpus, Groove
from rtdrums.training.kits import HIHATS

# Softer notes in the recorded grooves are mostly pad crosstalk and beater bounce.
SOFTEST_VELOCITY = 18
SHORTEST_BEAT_GROOVE = 16
PATTERNS: list[patterns.Pattern] = [
    *[patterns.beat] * 10,
    *[patterns.one_drum] * 6,
    *[patterns.metal] * 3,
    *[patterns.fills] * 2,
    *[patterns.scatter] * 2,
]


def perform(rng: Generator, corpus: Corpus, seconds: float, beat_s: float) -> list[Stroke]:
    """Strokes from time 0, which is on a beat."""
    if rng.random() < 0.6:
        return patterns.humanise(rng, list(pick(rng, PATTERNS)(rng, seconds, beat_s)))
    return _rearranged(rng, _excerpts(rng, corpus.grooves, seconds, beat_s))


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
            *[{Voice.RIDE: Voice.HIHAT_CLOSED}] * 2,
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
    return result
