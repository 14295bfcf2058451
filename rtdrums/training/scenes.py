"""Renders a scene: some seconds of a made-up kit in a made-up place, with exact labels."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from rtdrums.dsp.arrays import Floats
from rtdrums.dsp.shaping import add_sound, biquads, retune
from rtdrums.engines.kit import ATTACK_FRAME
from rtdrums.kits.patterns import Stroke, Voice, playable
from rtdrums.training import distractions
from rtdrums.training.acoustics import Room
from rtdrums.training.backgrounds import Backgrounds
from rtdrums.training.chance import (
    RATE_HZ,
    gain_of,
    log_uniform,
    normalised,
    peak_of,
    random_bells,
    rms_of,
)
from rtdrums.training.corpus import Corpus
from rtdrums.training.drums import HIHATS
from rtdrums.training.edits import edited
from rtdrums.training.kits import InventedKit
from rtdrums.training.performances import perform
from rtdrums.training.recording import laptop_microphone, room_noise, studio_microphone

SCENE_S = 12.0
SCENE_FRAMES = int(SCENE_S * RATE_HZ)
NO_DRUMS_SHARE, BAND_SHARE, LAPTOP_SHARE, ACROSS_A_ROOM_SHARE = 0.11, 0.2, 0.3, 0.4

Performer = Callable[[Generator, Corpus, float, float], list[Stroke]]

STROKE = np.dtype(
    [(name, "f4") for name in ("seconds", "voice", "velocity", "gain_db", "pitch_hz")]
)


@dataclass(frozen=True)
class Scene:
    audio: Floats  # at RATE_HZ
    strokes: np.ndarray  # of STROKE, in time order


def render_scene(rng: Generator, corpus: Corpus, backgrounds: Backgrounds) -> Scene:
    is_dry = True
    if rng.random() < NO_DRUMS_SHARE:
        audio, strokes = _without_drums(rng, corpus, backgrounds), np.zeros(0, STROKE)
    else:
        is_dry = rng.random() > ACROSS_A_ROOM_SHARE
        kit = InventedKit(rng, corpus, None if is_dry else Room(rng, corpus.rooms))
        audio, strokes = with_drums(rng, kit, backgrounds)
    microphone = laptop_microphone if rng.random() < LAPTOP_SHARE else studio_microphone
    audio, strokes = edited(rng, microphone(rng, audio, corpus.rooms, is_dry), strokes)
    return Scene(normalised(audio), strokes)


def play(kit: InventedKit, strokes: list[Stroke], frames: int) -> tuple[Floats, np.ndarray]:
    """Mix the strokes. A drum that is struck again may stop ringing; a cymbal does not."""
    rng, mix, labels = kit.rng, np.zeros(frames, np.float32), np.zeros(len(strokes), STROKE)
    stops_at: dict[Voice, int] = {}
    for index in reversed(range(len(strokes))):
        seconds, voice, velocity = strokes[index]
        drum, attack = kit[voice], round(seconds * RATE_HZ)
        if voice is Voice.CRASH and rng.random() < kit.choke_chance:
            stops_at[voice] = attack + int(rng.uniform(0.08, 0.6) * RATE_HZ)
        (sound, gain), stop = drum.stroke(velocity), stops_at.get(voice, frames)
        add_sound(mix, sound, attack - ATTACK_FRAME, gain, stop)
        # No two real strokes are alike, so each gets a trace of another, a little late.
        trace, late = drum.stroke(velocity)[0], int(log_uniform(rng, 2, 90))
        add_sound(
            mix, trace, attack - ATTACK_FRAME + late, gain * rng.normal(0, drum.unevenness), stop
        )
        if voice in (Voice.HIHAT_CLOSED, Voice.HIHAT_PEDAL):
            stops_at |= dict.fromkeys(HIHATS, attack)
        elif velocity > 50 and rng.random() < drum.stops_when_struck:
            stops_at[voice] = attack
        labels[index] = (seconds, voice, velocity, 20 * np.log10(gain), kit.tom_hz.get(voice, 0))
    return mix, labels


def with_drums(
    rng: Generator, kit: InventedKit, backgrounds: Backgrounds, performer: Performer = perform
) -> tuple[Floats, np.ndarray]:
    band_index, band_speed = rng.integers(len(backgrounds.band)), 2 ** rng.uniform(-0.25, 0.25)
    beat_s = backgrounds.band_beat_s[band_index] / band_speed
    first_s = rng.choice([rng.uniform(0, 0.01), rng.uniform(0, 0.4), rng.uniform(0.3, 2.5)])
    played = performer(rng, kit.corpus, SCENE_S, beat_s)
    last_s = rng.uniform(0.6, 0.9) * SCENE_S if rng.random() < 0.1 else SCENE_S
    strokes = playable([s._replace(seconds=s.seconds + first_s) for s in played], last_s)
    mix, labels = play(kit, strokes, SCENE_FRAMES)
    peak, level = max(peak_of(mix), 0.01), rms_of(mix)

    def add(sound: Floats, low_db: float, high_db: float) -> None:
        add_sound(mix, sound, 0, peak * gain_of(rng.uniform(low_db, high_db)), SCENE_FRAMES)

    if rng.random() < BAND_SHARE:
        band = retune(backgrounds.band[band_index].astype(np.float32), band_speed)
        bar_frames = int(4 * beat_s * RATE_HZ)
        band = _as_recorded(rng, band[: len(band) // bar_frames * bar_frames], backgrounds)
        gain = level / rms_of(band) * gain_of(rng.triangular(-12, 1, 6))
        add_sound(mix, np.resize(band, SCENE_FRAMES), int(first_s * RATE_HZ), gain, SCENE_FRAMES)
    elif rng.random() < 0.12:
        add(distractions.any_distraction(rng, SCENE_FRAMES, backgrounds), -36, -10)
    if rng.random() < 0.1:
        add(distractions.metronome(rng, SCENE_FRAMES, beat_s, first_s % beat_s), -30, -6)
    if rng.random() < 0.06:
        add(distractions.percussion(rng, SCENE_FRAMES, kit.corpus, beat_s, first_s), -22, -5)
    if rng.random() < (0.5 if first_s > 0.5 else 0.1):
        add(distractions.bumps(rng, SCENE_FRAMES), -60, -36)
    if rng.random() < (0.3 if first_s > 0.5 else 0.03):
        add(distractions.next_door(rng, SCENE_FRAMES, kit.corpus), -58, -36)
    return mix, labels


def _as_recorded(rng: Generator, band: Floats, backgrounds: Backgrounds) -> Floats:
    """Give a SoundFont's band the pick noise, amplifiers and singer of a real one."""
    band = biquads(band, np.array(random_bells(rng, 3, 5)))
    if rng.random() < 0.35:
        band = distractions.with_pick_noise(rng, band)
    if rng.random() < 0.4:
        band = np.tanh(normalised(band) * log_uniform(rng, 1, 20))
    others = []
    if rng.random() < 0.4:
        speed = rng.uniform(0.7, 1.3)
        others.append(distractions.from_clips(rng, backgrounds.speech, len(band), speed))
    if rng.random() < 0.2:
        others.append(distractions.strumming(rng, len(band)))
    for other in others:
        band += other * np.float32(rms_of(band) / rms_of(other) * rng.uniform(0.3, 1))
    return band


def _without_drums(rng: Generator, corpus: Corpus, backgrounds: Backgrounds) -> Floats:
    kind = rng.random()
    if kind < 0.72:
        return distractions.any_distraction(rng, SCENE_FRAMES, backgrounds)
    if kind < 0.75:
        return distractions.metronome(rng, SCENE_FRAMES, rng.uniform(0.3, 1), rng.random())
    if kind > 0.92:
        hiss = room_noise(rng, SCENE_FRAMES) * np.float32(gain_of(rng.uniform(-50, -25)))
        return distractions.next_door(rng, SCENE_FRAMES, corpus) + hiss
    small = distractions.ticks if kind < 0.84 else distractions.bumps
    floor = room_noise(rng, SCENE_FRAMES) * np.float32(gain_of(rng.uniform(-45, -12)))
    return small(rng, SCENE_FRAMES) + floor
