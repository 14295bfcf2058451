"""Sounds that are not the kit: voices, instruments, clicks, bumps and weather. All peak at 1."""

import numpy as np
from numpy.random import Generator

from rtdrums.dsp.arrays import Floats
from rtdrums.dsp.compiling import kernel
from rtdrums.dsp.shaping import add_sound, biquads, envelope, retune, section
from rtdrums.training.backgrounds import Backgrounds
from rtdrums.training.chance import (
    RATE_HZ,
    band_pass,
    decay,
    faded,
    gain_of,
    log_uniform,
    noise,
    normalised,
    pick,
    random_bells,
    times_s,
)
from rtdrums.training.corpus import Corpus


def from_clips(rng: Generator, clips: np.ndarray, frames: int, speed: float) -> Floats:
    sound = retune(clips[rng.integers(len(clips))].astype(np.float32), speed)
    return normalised(np.resize(np.roll(sound, rng.integers(len(sound))), frames))


def with_pick_noise(rng: Generator, sound: Floats) -> Floats:
    """Add the scrape and thump with which real strings start, and which a SoundFont lacks."""
    sound = normalised(sound)
    attacks = np.maximum(envelope(sound, 10, 900) - 1.25 * envelope(sound, 500, 4000), 0)
    burst = noise(rng, len(sound)) * attacks
    scrape = band_pass(burst, log_uniform(rng, 400, 2500), log_uniform(rng, 3000, 12000))
    thump = band_pass(burst, 60, log_uniform(rng, 110, 300))
    return normalised(
        sound + scrape * log_uniform(rng, 0.1, 1.8) + thump * log_uniform(rng, 0.5, 8)
    )


def _placed(rng: Generator, frames: int, sounds: list[Floats], spread_db: float) -> Floats:
    mix = np.zeros(frames, np.float32)
    for sound in sounds:
        add_sound(mix, sound, int(rng.integers(frames)), gain_of(rng.normal(0, spread_db)), frames)
    return normalised(mix)


def _repeated(
    rng: Generator, frames: int, sounds: list[Floats], gap_s: float, at_s: float
) -> Floats:
    mix = np.zeros(frames, np.float32)
    for index, start in enumerate(np.arange(at_s * RATE_HZ, frames, gap_s * RATE_HZ)):
        add_sound(mix, sounds[index % len(sounds)], int(start), rng.uniform(0.85, 1), frames)
    return normalised(mix)


def metronome(rng: Generator, frames: int, beat_s: float, first_s: float) -> Floats:
    length, hz = RATE_HZ // 10, log_uniform(rng, 600, 3000)
    shape = decay(length, log_uniform(rng, 0.003, 0.03))
    overtone, rough = rng.uniform(1.4, 3), pick(rng, [0, 0, rng.random()])
    phases = [2 * np.pi * hz * ratio * times_s(length) for ratio in (1.4, 1, 1, 1)]
    clicks = [(np.sin(phase) + rough * np.sin(overtone * phase)) * shape for phase in phases]
    return _repeated(rng, frames, clicks, beat_s, first_s)


def bumps(rng: Generator, frames: int) -> Floats:
    """Footsteps, a stool and a handled laptop: dull, and slower to start than a drum."""
    sounds = []
    for _ in range(rng.integers(5, 26)):
        length = RATE_HZ // 2
        swell = 1 - decay(length, log_uniform(rng, 0.001, 0.05))
        thud = noise(rng, length) * swell * decay(length, log_uniform(rng, 0.015, 0.1))
        top_hz = log_uniform(rng, 70, 900)
        for _ in range(rng.integers(1, 3)):
            thud = band_pass(thud, 30, top_hz)
        sounds.append(normalised(thud))
    return _placed(rng, frames, sounds, 5)


def next_door(rng: Generator, frames: int, corpus: Corpus) -> Floats:
    """Doors and other people's drums, of which only the bass comes through a wall."""
    kicks = pick(rng, list(corpus.instruments["kick"].values()))
    top_hz = log_uniform(rng, 80, 220)
    sounds = [
        retune(pick(rng, pick(rng, kicks).layers), log_uniform(rng, 0.9, 1.5)) for _ in range(3)
    ]
    sound = _placed(rng, frames, sounds * int(rng.integers(3, 10)), 4)
    rumble = noise(rng, frames) * np.float32(log_uniform(rng, 0.03, 0.6))
    return normalised(band_pass(band_pass(sound + rumble, 35, top_hz), 35, top_hz))


def ticks(rng: Generator, frames: int) -> Floats:
    """Clocks, switches and keys: a few tiny impacts in a small hard body."""
    sounds = []
    for _ in range(2):
        grain = noise(rng, 3000) * decay(3000, log_uniform(rng, 0.0003, 0.004))
        tick = np.zeros(6000, np.float32)
        for start in [0, *rng.integers(50, 2500, rng.integers(0, 4))]:
            add_sound(tick, grain, int(start), rng.uniform(0.3, 1), len(tick))
        body = band_pass(tick, log_uniform(rng, 300, 3000), log_uniform(rng, 3000, 14000))
        sounds.append(normalised(biquads(body, np.array(random_bells(rng, 4, 9)))))
    return _repeated(rng, frames, sounds, log_uniform(rng, 0.15, 1), rng.random())


def weather(rng: Generator, frames: int) -> Floats:
    """Rain, taps and fans: steady noise with or without drops."""
    drops = noise(rng, frames) * (rng.random(frames, np.float32) < log_uniform(rng, 1e-4, 2e-2))
    sound = drops * drops * drops * np.float32(pick(rng, [0, 0.3, 1, 3])) + noise(rng, frames)
    sound = band_pass(sound, log_uniform(rng, 20, 1000), log_uniform(rng, 1500, 20000))
    return normalised(biquads(sound, np.array(random_bells(rng, 3, 5))))


def outbursts(rng: Generator, frames: int, backgrounds: Backgrounds) -> Floats:
    """Barks, shouts, coughs and sneezes: scraps of voice and breath that start abruptly."""
    voice = from_clips(rng, backgrounds.speech, frames, log_uniform(rng, 0.7, 2.4))
    sounds = []
    for _ in range(rng.integers(5, 26)):
        length = int(rng.uniform(0.08, 0.45) * RATE_HZ)
        start = max(
            rng.integers(frames - length, size=3), key=lambda s: abs(voice[s : s + 999]).sum()
        )
        scrap = np.tanh(normalised(voice[start : start + length]) * log_uniform(rng, 1, 8))
        breath = band_pass(noise(rng, length), log_uniform(rng, 300, 3000), 8000)
        scrap += biquads(breath, np.array(random_bells(rng, 3, 7))) * log_uniform(rng, 0.02, 1.5)
        swell = 1 - decay(length, log_uniform(rng, 0.006, 0.05))
        sounds.append(normalised(scrap * swell * np.linspace(1, 0, length, dtype=np.float32)))
    return _placed(rng, frames, sounds, 3)


def percussion(
    rng: Generator, frames: int, corpus: Corpus, beat_s: float, first_s: float
) -> Floats:
    """A cowbell, claves or the like, which have no note unless a kit teaches them."""
    instrument = pick(rng, pick(rng, list(corpus.instruments["other"].values())))
    sound = retune(pick(rng, instrument.layers), log_uniform(rng, 0.8, 1.25))
    return _repeated(rng, frames, [sound], beat_s * pick(rng, [0.5, 0.75, 1, 1.5]), first_s)


def strumming(rng: Generator, frames: int) -> Floats:
    """An acoustic guitar close by: a pick crosses six strings, and the body thumps."""
    length, sounds = RATE_HZ, []
    body = [
        section("bell", hz * rng.uniform(0.85, 1.2), RATE_HZ, rng.uniform(3, 14), 4)
        for hz in (100, 200, 400)
    ]
    top_hz, scrape = log_uniform(rng, 2500, 14000), log_uniform(rng, 0.05, 1)
    for _ in range(4):
        chord, gap = np.zeros(length, np.float32), rng.uniform(0.001, 0.012) * RATE_HZ
        strings = (np.array([0, 7, 12, 16, 19, 24]) + rng.integers(0, 8))[:: pick(rng, [1, -1])]
        keeps = pick(rng, [0.996, 0.99, 0.97, 0.9])  # of its size in each period; less is muted
        for place, semitones in enumerate(strings[: rng.integers(3, 7)]):
            period = round(RATE_HZ / (82.4 * 2 ** (semitones / 12)))
            string = plucked(band_pass(noise(rng, period), 80, top_hz), length, keeps)
            string[:400] += scrape * noise(rng, 400) * decay(400, 0.002)
            add_sound(chord, string, int(place * gap), rng.uniform(0.5, 1), length)
        sounds.append(biquads(faded(chord, length), np.array(body)))
    mix, step = np.zeros(frames, np.float32), rng.uniform(0.11, 0.4) * RATE_HZ
    steps = np.flatnonzero(rng.random(int(frames / step)) < rng.uniform(0.5, 1))
    starts = (steps * step).astype(int)
    for start, end in zip(starts, [*starts[1:], frames], strict=False):
        add_sound(mix, pick(rng, sounds), start, gain_of(rng.normal(0, 4)), end)
    return normalised(mix)


@kernel
def plucked(excitation: Floats, frames: int, keeps: float) -> Floats:
    """A string whose period is the excitation's length (Karplus and Strong 1983)."""
    string, period = np.zeros(frames, np.float32), len(excitation)
    string[:period] = excitation
    for index in range(period, frames):
        earlier = 0.8 * string[index - period] + 0.2 * string[max(index - period - 1, 0)]
        string[index] = keeps * earlier + 1e-20
    return string


def any_distraction(rng: Generator, frames: int, backgrounds: Backgrounds) -> Floats:
    speed = log_uniform(rng, 0.75, 1.4)
    makers = [
        *[lambda: from_clips(rng, backgrounds.speech, frames, speed)] * 3,
        *[lambda: from_clips(rng, backgrounds.solo, frames, speed)] * 2,
        lambda: with_pick_noise(rng, from_clips(rng, backgrounds.solo, frames, speed)),
        lambda: with_pick_noise(rng, from_clips(rng, backgrounds.band, frames, speed)),
        *[lambda: outbursts(rng, frames, backgrounds)] * 2,
        lambda: from_clips(rng, backgrounds.band, frames, speed),
        lambda: from_clips(rng, backgrounds.recorded, frames, speed),
        lambda: weather(rng, frames),
        *[lambda: strumming(rng, frames)] * 2,
    ]
    return pick(rng, makers)()
