"""Renders labelled takes for the published methods, which know only kick, snare and hi-hat."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import soxr
from numpy.random import Generator

from rtdrums.dsp.arrays import Floats
from rtdrums.engines.published.method import DRUMS
from rtdrums.kits.patterns import CLASS_OF_VOICE, playable
from rtdrums.training.backgrounds import Backgrounds
from rtdrums.training.chance import RATE_HZ, peak_of, pick
from rtdrums.training.corpus import Corpus
from rtdrums.training.kits import InventedKit
from rtdrums.training.performances import perform
from rtdrums.training.recording import studio_microphone
from rtdrums.training.scenes import SCENE_FRAMES, SCENE_S, play, render_scene

# The rest are a kit alone in a studio, which is what most of these methods were made for.
HARD_SCENE_SHARE = 0.3
RATES_HZ = (*[RATE_HZ] * 14, 16000, 22050)


class LabelledAudio(NamedTuple):
    audio: Floats
    rate_hz: int
    attacks_s: list[np.ndarray]  # for each drum


def render_takes(
    rng: Generator, corpus: Corpus, backgrounds: Backgrounds, count: int
) -> Iterator[LabelledAudio]:
    for _ in range(count):
        if rng.random() < HARD_SCENE_SHARE:
            scene = render_scene(rng, corpus, backgrounds)
            audio, strokes = scene.audio, scene.strokes
        else:
            audio, strokes = _kit_alone(rng, corpus)
        rate_hz = pick(rng, RATES_HZ)
        if rate_hz != RATE_HZ:
            audio = soxr.resample(audio, RATE_HZ, rate_hz)
        classes = CLASS_OF_VOICE[strokes["voice"].astype(int)]
        yield LabelledAudio(
            audio, rate_hz, [strokes["seconds"][classes == d] for d in range(len(DRUMS))]
        )


def _kit_alone(rng: Generator, corpus: Corpus) -> tuple[Floats, np.ndarray]:
    first_s = rng.uniform(0, 0.3)
    played = perform(rng, corpus, SCENE_S, 60 / rng.uniform(70, 150))
    strokes = playable([s._replace(seconds=s.seconds + first_s) for s in played], SCENE_S)
    mix, labels = play(InventedKit(rng, corpus), strokes, SCENE_FRAMES)
    audio = studio_microphone(rng, mix, corpus.rooms)
    return audio / np.float32(peak_of(audio)), labels
