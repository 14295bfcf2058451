"""Made-up playing that uses the whole kit: sound checks, tom grooves, swing and stabs."""

from collections.abc import Iterator

import numpy as np
from numpy.random import Generator

from rtdrums.kits.patterns import TOMS, Stroke, Voice, pick_voice
from rtdrums.training.chance import log_uniform, pick


def sound_check(rng: Generator, seconds: float, beat_s: float) -> Iterator[Stroke]:
    """Each drum in turn, once or many times."""
    at, most = 0.0, pick(rng, [1, 4, 4, 8, 16])
    gap_s = log_uniform(rng, 0.35, 1.1) if most == 1 else log_uniform(rng, 0.16, 0.6)
    while at < seconds:
        for voice in rng.permutation(list(Voice)):
            level = rng.uniform(65, 118)
            for _ in range(rng.integers(most // 2 + 1, most + 1) if most > 1 else 1):
                yield Stroke(at, Voice(voice), rng.normal(level, 8))
                at += gap_s * rng.normal(1, 0.04)
            at += pick(rng, [0, 0, rng.uniform(0, 1)])
            if at > seconds:
                return


def tom_groove(rng: Generator, seconds: float, beat_s: float) -> Iterator[Stroke]:
    """Time kept on the toms, often softly and under a loud kick."""
    steps = pick(rng, [2, 2, 3, 4])
    bar, main = 4 * steps, pick_voice(rng, tom_floor=3, tom_mid=1, tom_high=1)
    wanders, density = pick(rng, [0, 0.2, 0.6]), pick(rng, [1, 1, 0.6])
    toms = [pick(rng, TOMS) if rng.random() < wanders else main for _ in range(bar)]
    plays, accents = rng.random(bar) < density, rng.random(bar) < 0.25
    kicks = rng.random(bar) < np.where(np.arange(bar) % steps, 0.12, pick(rng, [0.5, 1]))
    level, has_snare, has_pedal = rng.uniform(38, 105), rng.random() < 0.5, rng.random() < 0.2
    for step in range(int(seconds / beat_s * steps)):
        at, place = step * beat_s / steps, step % bar
        if plays[place]:
            yield Stroke(at, toms[place], rng.normal(level + 22 * accents[place], 7))
        if kicks[place]:
            yield Stroke(at, Voice.KICK, rng.normal(102, 10))
        if place % (2 * steps) == steps and has_snare:
            yield Stroke(at, Voice.SNARE, rng.normal(100, 12))
        if place % (2 * steps) == steps and has_pedal:
            yield Stroke(at, Voice.HIHAT_PEDAL, rng.normal(80, 10))


def latin(rng: Generator, seconds: float, beat_s: float) -> Iterator[Stroke]:
    """A broken cymbal figure, while the other hand moves between the rim and the toms."""
    cymbal = pick_voice(rng, ride=3, hihat_closed=2)
    figure, kicks = rng.random(16) < 0.6, rng.random(16) < 0.22
    hand = [
        pick_voice(rng, sidestick=2, snare=1, tom_high=2, tom_mid=1, tom_floor=1)
        if rng.random() < 0.35
        else None
        for _ in range(16)
    ]
    step_s, level = beat_s / (4 if beat_s > 0.5 else 2), rng.uniform(50, 100)
    for step in range(int(seconds / step_s)):
        if figure[step % 16]:
            yield Stroke(step * step_s, cymbal, rng.normal(78, 14))
        if kicks[step % 16]:
            yield Stroke(step * step_s, Voice.KICK, rng.normal(98, 12))
        if (voice := hand[step % 16]) is not None:
            yield Stroke(step * step_s, voice, rng.normal(level, 12))


def crash_riding(rng: Generator, seconds: float, beat_s: float) -> Iterator[Stroke]:
    """A loud chorus, with time kept on a crash or an open hi-hat."""
    cymbal, stride = pick_voice(rng, crash=3, hihat_open=2), pick(rng, [1, 2, 2])
    kicks = rng.random(8) < np.tile([0.9, 0.35, 0.2, 0.35], 2)
    for step in range(int(2 * seconds / beat_s)):
        at = step * beat_s / 2
        if step % stride == 0:
            yield Stroke(at, Voice.CRASH if step % 16 == 0 else cymbal, rng.normal(98, 12))
        if kicks[step % 8]:
            yield Stroke(at, Voice.KICK, rng.normal(105, 10))
        if step % 4 == 2:
            yield Stroke(at, Voice.SNARE, rng.normal(112, 8))


def stabs(rng: Generator, seconds: float, beat_s: float) -> Iterator[Stroke]:
    """Accents with room to ring: a cymbal over a drum, or two drums at once."""
    at, top = 0.0, pick_voice(rng, crash=5, hihat_open=1, tom_floor=1)
    while at < seconds:
        yield Stroke(at, top, rng.normal(105, 12))
        if rng.random() < 0.7:
            yield Stroke(at, pick_voice(rng, kick=4, snare=1), rng.normal(105, 12))
        at += beat_s * pick(rng, [0.75, 1, 1.5, 2, 2])


def rudiments(rng: Generator, seconds: float, beat_s: float) -> Iterator[Stroke]:
    """Rolls with a weaker hand, and double strokes, on the snare or on two pedals."""
    at, voice = 0.0, pick_voice(rng, snare=5, kick=2, tom_high=0.4, tom_floor=0.4)
    while at < seconds:
        gap_s = rng.uniform(0.06, 0.11) if voice is Voice.KICK else log_uniform(rng, 0.036, 0.12)
        hands, weaker = pick(rng, [(0, 1), (0, 1), (0, 0, 1, 1), (0, 1, 1, 1)]), rng.uniform(0.6, 1)
        ends = rng.uniform(45, 122, 2)
        for index, level in enumerate(np.linspace(ends[0], ends[1], rng.integers(5, 26))):
            yield Stroke(at, voice, rng.normal(level * weaker ** hands[index % len(hands)], 5))
            at += gap_s
        at += beat_s * pick(rng, [0, 0.5, 1])
