"""Made-up drumming: beats, rudiments, double kick and fills."""

from collections.abc import Callable, Iterator
from enum import IntEnum
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

# One limb cannot strike again sooner, and the engine does not try to part closer strokes.
CLOSEST_STROKES_S = 0.027


class Voice(IntEnum):
    KICK = 0
    SNARE = 1
    SIDESTICK = 2
    HIHAT_CLOSED = 3
    HIHAT_PEDAL = 4
    HIHAT_OPEN = 5
    TOM_HIGH = 6
    TOM_MID = 7
    TOM_FLOOR = 8
    RIDE = 9
    CRASH = 10


# Each voice's place in `hits.FAMILIES`.
CLASS_OF_VOICE = np.array([0, 1, 1, 2, 2, 2, 3, 3, 3, 4, 4])
TOMS = (Voice.TOM_HIGH, Voice.TOM_MID, Voice.TOM_FLOOR)


class Stroke(NamedTuple):
    seconds: float
    voice: Voice
    velocity: float


Pattern = Callable[[Generator, float, float], Iterator[Stroke]]


def pick_voice(rng: Generator, **weights: float) -> Voice:
    chances = np.array(list(weights.values()), float)
    return Voice[str(rng.choice(list(weights), p=chances / chances.sum())).upper()]


def beat(rng: Generator, seconds: float, beat_s: float) -> Iterator[Stroke]:
    """A backbeat under a time-keeping hand, with ghost notes and crashes."""
    steps = 3 if rng.random() < 0.15 else 4
    bar = 4 * steps
    timekeeping = pick_voice(rng, hihat_closed=11, hihat_open=2, ride=4, crash=0.6, tom_floor=0.6)
    strides = [1, 2, 2, 2, 4] if beat_s > 0.45 else [2, 2, 4]
    stride = int(rng.choice(strides if steps == 4 else [1, 3]))
    backbeat = pick_voice(rng, snare=8, sidestick=1)
    places = np.arange(bar)
    kicks = rng.random(bar) < np.where(places % 2, 0.12, 0.3)
    kicks[:: steps if rng.random() < 0.3 else bar] = True
    snares = places % (2 * steps) == steps if rng.random() < 0.85 else rng.random(bar) < 0.3
    ghost_chance, open_chance = rng.choice([0, 0, 0.15, 0.4]), rng.choice([0, 0.1, 0.3])
    keeps_time, rests_on_snare = rng.random() < 0.82, rng.random() < 0.12
    timekeeping_level, accent = rng.uniform(50, 110), rng.uniform(0, 35)
    for step in range(int(seconds / beat_s * steps)):
        at, place = step * beat_s / steps, step % bar
        crashes = place % (2 * steps) == 0 and rng.random() < 0.2
        if crashes:
            yield Stroke(at, Voice.CRASH, rng.normal(105, 12))
        if kicks[place] != (rng.random() < 0.05) or crashes:
            yield Stroke(at, Voice.KICK, rng.normal(100, 12))
        if snares[place]:
            yield Stroke(at, backbeat, rng.normal(108, 10))
        elif rng.random() < ghost_chance:
            yield Stroke(at, Voice.SNARE, rng.normal(38, 10))
        hand_is_busy = crashes or (rests_on_snare and snares[place])
        if keeps_time and place % stride == 0 and not hand_is_busy:
            off_beat = place % steps != 0
            opens = timekeeping is Voice.HIHAT_CLOSED and off_beat and rng.random() < open_chance
            velocity = rng.normal(timekeeping_level - accent * off_beat, 8)
            yield Stroke(at, Voice.HIHAT_OPEN if opens else timekeeping, velocity)


def one_drum(rng: Generator, seconds: float, beat_s: float) -> Iterator[Stroke]:
    """Single strokes, rolls and flams on one drum, steady or swelling."""
    voice = pick_voice(
        rng, snare=8, kick=7, hihat_closed=4, hihat_open=1, hihat_pedal=0.4, sidestick=0.6,
        tom_high=0.6, tom_mid=0.6, tom_floor=0.6, ride=1, crash=0.6,
    )  # fmt: skip
    at = 0.0
    while at < seconds:
        rolls = rng.random() < (0.4 if voice is Voice.SNARE else 0.12 * (voice in TOMS))
        gap_s = rng.uniform(0.033, 0.09) if rolls else beat_s / rng.choice([1, 1, 2, 2, 4])
        if voice is Voice.KICK and rng.random() < 0.3:  # two pedals
            gap_s = rng.uniform(0.06, 0.12)
        flams = voice in (Voice.SNARE, *TOMS) and gap_s > 0.2 and rng.random() < 0.3
        ends = rng.uniform(22, 127, 2) if rng.random() < 0.5 else [rng.uniform(70, 120)] * 2
        for velocity in np.linspace(ends[0], ends[1], rng.integers(4, 20)):
            if flams:
                yield Stroke(at - rng.uniform(0.028, 0.06), voice, velocity * rng.uniform(0.4, 0.9))
            yield Stroke(at, voice, rng.normal(velocity, 6))
            at += gap_s
        at += rng.choice([0, 0, rng.uniform(0.2, 1.2)])


def metal(rng: Generator, seconds: float, beat_s: float) -> Iterator[Stroke]:
    """Double kick, alone or under a backbeat or a blast beat."""
    step_s = rng.uniform(0.058, 0.125)
    cymbal = pick_voice(rng, hihat_closed=2, hihat_open=2, ride=2, crash=1)
    snare_every, snare_place = [(8, 4), (8, 4), (4, 2), (2, 1), (2, 0)][rng.integers(5)]
    cymbal_every, kick_every = rng.choice([2, 4]), rng.choice([1, 1, 2]) if snare_every == 2 else 1
    kicks, hands = rng.random(8) < rng.choice([0.75, 1, 1]), True
    for step in range(int(seconds / step_s)):
        if step % 32 == 0:
            hands = rng.random() < 0.75
        if kicks[step % 8] and step % kick_every == 0:
            yield Stroke(step * step_s, Voice.KICK, rng.normal(100, 9))
        if hands and step % snare_every == snare_place:
            yield Stroke(step * step_s, Voice.SNARE, rng.normal(105, 9))
        if hands and step % cymbal_every == 0:
            yield Stroke(step * step_s, cymbal, rng.normal(95, 10))


def fills(rng: Generator, seconds: float, beat_s: float) -> Iterator[Stroke]:
    """Runs down the drums that end on a crash."""
    at = 0.0
    while at < seconds:
        step_s, level = beat_s / rng.choice([2, 3, 4, 4, 6]), rng.uniform(65, 115)
        for voice in (Voice.SNARE, *TOMS):
            for index in range(rng.choice([0, 2, 2, 3, 4])):
                yield Stroke(at, voice, rng.normal(level, 12))
                if index == 0 and rng.random() < 0.3:
                    yield Stroke(at, Voice.KICK, rng.normal(95, 12))
                at += step_s
        yield Stroke(at, Voice.CRASH, rng.normal(108, 12))
        yield Stroke(at, pick_voice(rng, kick=4, snare=1), rng.normal(108, 10))
        at += beat_s * rng.choice([1, 2])


def scatter(rng: Generator, seconds: float, beat_s: float) -> Iterator[Stroke]:
    """Any drums together, in no order, so that none is known only by its place in the bar."""
    at = 0.0
    while at < seconds:
        for _ in range(rng.choice([1, 1, 2, 2, 3])):
            voice = pick_voice(
                rng, kick=5, snare=5, sidestick=1, hihat_closed=4, hihat_open=1.5, hihat_pedal=0.7,
                tom_high=0.8, tom_mid=0.8, tom_floor=0.8, ride=2, crash=1,
            )  # fmt: skip
            yield Stroke(at, voice, rng.uniform(35, 127))
        at += beat_s * rng.choice([0.25, 0.25, 0.5, 0.5, 1])


def humanise(rng: Generator, strokes: list[Stroke]) -> list[Stroke]:
    """Loosen the timing, by anything from a machine's nothing to a beginner's 8 ms."""
    spread_s = rng.choice([0, 0.001, 0.003, 0.005, 0.008])
    return [s._replace(seconds=s.seconds + rng.normal(0, spread_s)) for s in strokes]


def playable(strokes: list[Stroke], seconds: float) -> list[Stroke]:
    """In time order, within the scene, and with no two strokes of one class too close."""
    kept, latest_s = [], dict.fromkeys(CLASS_OF_VOICE, -1.0)
    for stroke in sorted(strokes):
        drum_class = CLASS_OF_VOICE[stroke.voice]
        rested = stroke.seconds - latest_s[drum_class] >= CLOSEST_STROKES_S
        if rested and 0 <= stroke.seconds < seconds:
            kept.append(stroke._replace(velocity=min(max(stroke.velocity, 18), 127)))
            latest_s[drum_class] = stroke.seconds
    return kept
