"""Renders a scene: some seconds of a made-up kit in a made-up place, with exact labels."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from rtdrums.dsp.arrays import Floats
from rtdrums.dsp.shaping import add_sound, biquads, retune
from rtdrums.engines.kit import ATTACK_FRAME
from rtdrums.kits.patterns import Stroke, Voice, playable
from rtdrums.training import distractions
from rtdrums.training.backgrounds import Backgrounds
from rtdrums.training.chance import RATE_HZ, gain_of, peak_of, pick, random_bells, rms_of
from rtdrums.training.corpus import Corpus
from rtdrums.training.kits import HIHATS, InventedKit
from rtdrums.training.performances import perform
from rtdrums.training.recording import laptop_microphone, room_noise, studio_microphone

SCENE_S = 6.0
SCENE_FRAMES = int(SCENE_S * RATE_HZ)
NO_DRUMS_SHARE, BAND_SHARE, LAPTOP_SHARE = 0.13, 0.2, 0.38

STROKE = np.dtype(
    [(name, "f4") for name in ("seconds", "voice", "velocity", "gain_db", "pitch_hz")]
)


@dataclass(frozen=True)
class Scene:
    audio: Floats  # at RATE_HZ
    strokes: np.ndarray  # of STROKE, in time order


def render_scene(rng: Generator, corpus: Corpus, backgrounds: Backgrounds) -> Scene:
    if rng.random() < NO_DRUMS_SHARE:
        audio, strokes = _without_drums(rng, corpus, backgrounds), np.zeros(0, STROKE)
    else:
        audio, strokes = _with_drums(rng, corpus, backgrounds)
    microphone = laptop_microphone if rng.random() < LAPTOP_SHARE else studio_microphone
    audio = microphone(rng, audio, corpus.rooms)
    if rng.random() < 0.15:  # a stream that opens with digital silence
        first_s = strokes["seconds"][0] - 0.002 if len(strokes) else 1
        _fade_in(rng, audio[: max(int(first_s * RATE_HZ), 0)])
    return Scene(audio / np.float32(peak_of(audio)), strokes)


def _fade_in(rng: Generator, lead_in: Floats) -> None:
    silent, fading = np.sort(rng.integers(0, len(lead_in) + 1, 2))
    fading = min(fading, silent + pick(rng, [0, 2000, 6000]))
    lead_in[:silent] = 0
    lead_in[silent:fading] *= np.linspace(0, 1, fading - silent)


def play(kit: InventedKit, strokes: list[Stroke], frames: int) -> tuple[Floats, np.ndarray]:
    """Mix the strokes. A drum that is struck again stops ringing; a cymbal does not."""
    mix, labels = np.zeros(frames, np.float32), np.zeros(len(strokes), STROKE)
    next_start: dict[Voice, int] = {}
    for index in reversed(range(len(strokes))):
        seconds, voice, velocity = strokes[index]
        sound, gain = kit[voice].stroke(velocity)
        start = round(seconds * RATE_HZ) - ATTACK_FRAME
        add_sound(mix, sound, start, gain, next_start.get(voice, frames))
        if voice in (Voice.HIHAT_CLOSED, Voice.HIHAT_PEDAL):
            next_start |= dict.fromkeys(HIHATS, start + ATTACK_FRAME)
        elif not kit[voice].is_metal and velocity > 60 and kit.rng.random() < 0.3:
            next_start[voice] = start + ATTACK_FRAME
        labels[index] = (seconds, voice, velocity, 20 * np.log10(gain), kit.tom_hz.get(voice, 0))
    return mix, labels


def _with_drums(
    rng: Generator, corpus: Corpus, backgrounds: Backgrounds
) -> tuple[Floats, np.ndarray]:
    band_index, band_speed = rng.integers(len(backgrounds.band)), 2 ** rng.uniform(-0.25, 0.25)
    beat_s = backgrounds.band_beat_s[band_index] / band_speed
    first_s = rng.choice([rng.uniform(0, 0.01), rng.uniform(0, 0.4), rng.uniform(0.3, 2)])
    played = perform(rng, corpus, SCENE_S, beat_s)
    last_s = rng.uniform(3, 5) if rng.random() < 0.1 else SCENE_S
    strokes = playable([s._replace(seconds=s.seconds + first_s) for s in played], last_s)
    mix, labels = play(InventedKit(rng, corpus), strokes, SCENE_FRAMES)
    peak, level = max(peak_of(mix), 0.01), rms_of(mix)

    def add(sound: Floats, low_db: float, high_db: float) -> None:
        add_sound(mix, sound, 0, peak * gain_of(rng.uniform(low_db, high_db)), SCENE_FRAMES)

    if rng.random() < BAND_SHARE:
        band = retune(backgrounds.band[band_index].astype(np.float32), band_speed)[:SCENE_FRAMES]
        band = biquads(band, np.array(random_bells(rng, 3, 5)))
        if rng.random() < 0.3:
            band = distractions.with_pick_noise(rng, band)
        if rng.random() < 0.4:
            band = np.tanh(distractions.normalised(band) * rng.uniform(1, 8))
        if rng.random() < 0.4:
            singer = distractions.from_clips(
                rng, backgrounds.speech, len(band), rng.uniform(0.7, 1.3)
            )
            band += singer * np.float32(rms_of(band) / rms_of(singer) * rng.uniform(0.3, 1))
        gain = level / rms_of(band) * gain_of(rng.triangular(-14, 1, 5))
        add_sound(mix, band, int(first_s * RATE_HZ), gain, SCENE_FRAMES)
    elif rng.random() < 0.1:
        add(distractions.any_distraction(rng, SCENE_FRAMES, backgrounds), -36, -12)
    if rng.random() < 0.1:
        add(distractions.metronome(rng, SCENE_FRAMES, beat_s, first_s % beat_s), -30, -6)
    if rng.random() < 0.04:
        add(distractions.percussion(rng, SCENE_FRAMES, corpus, beat_s, first_s), -20, -5)
    if rng.random() < (0.6 if first_s > 0.5 else 0.1):
        add(distractions.bumps(rng, SCENE_FRAMES), -60, -36)
    if rng.random() < (0.35 if first_s > 0.5 else 0.03):
        add(distractions.next_door(rng, SCENE_FRAMES, corpus), -58, -36)
    return mix, labels


def _without_drums(rng: Generator, corpus: Corpus, backgrounds: Backgrounds) -> Floats:
    kind = rng.random()
    if kind < 0.66:
        return distractions.any_distraction(rng, SCENE_FRAMES, backgrounds)
    if kind < 0.7:
        return distractions.metronome(rng, SCENE_FRAMES, rng.uniform(0.3, 1), rng.random())
    if kind > 0.88:
        hiss = room_noise(rng, SCENE_FRAMES) * np.float32(gain_of(rng.uniform(-50, -25)))
        return distractions.next_door(rng, SCENE_FRAMES, corpus) + hiss
    small = distractions.ticks if kind < 0.78 else distractions.bumps
    floor = room_noise(rng, SCENE_FRAMES) * np.float32(gain_of(rng.uniform(-45, -12)))
    return small(rng, SCENE_FRAMES) + floor
