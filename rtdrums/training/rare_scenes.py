"""Two kinds of real recording that the common scenes seldom come near."""

import numpy as np
from numpy.random import Generator

from rtdrums.dsp.shaping import biquads, section
from rtdrums.kits.patterns import TOMS, Stroke, pick_voice
from rtdrums.training import ingredients
from rtdrums.training.acoustics import Room
from rtdrums.training.backgrounds import Backgrounds
from rtdrums.training.chance import RATE_HZ, log_uniform, normalised, pick
from rtdrums.training.corpus import Corpus
from rtdrums.training.drums import InventedDrum
from rtdrums.training.edits import edited
from rtdrums.training.kits import InventedKit
from rtdrums.training.performances import perform
from rtdrums.training.recording import laptop_microphone, studio_microphone
from rtdrums.training.scenes import Scene, with_drums

JAZZ_SHARE = 0.58


class JazzKit(InventedKit):
    """A small, undamped kick that rings like a tom over the whole kit, and quiet cymbals."""

    def __init__(self, rng: Generator, corpus: Corpus, room: Room | None) -> None:
        super().__init__(rng, corpus, room)
        self.kick_is_open, self.kick_hz = True, rng.uniform(66, 108)
        floor_hz, step = self.kick_hz * rng.uniform(1.15, 1.6), rng.uniform(1.17, 1.35)
        self.tom_hz = {voice: floor_hz * step**steps for steps, voice in enumerate(reversed(TOMS))}
        self.metal_db, self.brushed = -rng.uniform(0, 9), rng.random() < 0.3
        self.tom_db -= rng.uniform(0, 5)

    def _finish_kick(self, drum: InventedDrum) -> None:
        rng = self.rng
        head = ingredients.ringing_head(rng, self.kick_hz / drum.speed, log_uniform(rng, 0.2, 0.9))
        head = biquads(head, np.array([section("lowpass", rng.uniform(100, 300), RATE_HZ)]))
        drum.extras.append((head, log_uniform(rng, 0.5, 5)))
        drum.damping_s, drum.level_db = 0.0, drum.level_db + rng.uniform(-1, 7)

    def _finish_metal(self, drum: InventedDrum) -> None:
        super()._finish_metal(drum)
        drum.level_db += self.metal_db


class BoomingKit(InventedKit):
    """In a small room a snare stirs up nearly as much bass as the kick does."""

    def _finish_snare(self, drum: InventedDrum) -> None:
        super()._finish_snare(drum)
        rng = self.rng
        body = ingredients.ringing_head(rng, rng.uniform(130, 240), log_uniform(rng, 0.04, 0.2))
        drum.extras.append((body, log_uniform(rng, 0.2, 1.5)))
        drum.extras.append((ingredients.thump(rng), log_uniform(rng, 0.15, 1.2)))

    def _finish_kick(self, drum: InventedDrum) -> None:
        super()._finish_kick(drum)
        drum.extras.append((ingredients.stick(self.rng), log_uniform(self.rng, 0.03, 0.6)))


def render_rare_scene(rng: Generator, corpus: Corpus, backgrounds: Backgrounds) -> Scene:
    if rng.random() < JAZZ_SHARE:
        room = Room(rng, corpus.rooms) if rng.random() < 0.2 else None
        audio, strokes = with_drums(rng, JazzKit(rng, corpus, room), backgrounds)
        audio = studio_microphone(rng, audio, corpus.rooms, is_dry=not room)
    else:
        room = Room(rng, corpus.rooms) if rng.random() < 0.6 else None
        performer = pick(rng, [perform, _one_steady_drum, _one_steady_drum])
        audio, strokes = with_drums(rng, BoomingKit(rng, corpus, room), backgrounds, performer)
        audio = laptop_microphone(rng, audio, corpus.rooms, is_dry=not room)
        # An overdriven capsule bends one way more than the other, which turns any burst into bass.
        audio += np.abs(audio) * np.float32(pick(rng, [0, rng.uniform(0, 0.35)]))
    audio, strokes = edited(rng, audio, strokes)
    return Scene(normalised(audio), strokes)


def _one_steady_drum(rng: Generator, _: Corpus, seconds: float, beat_s: float) -> list[Stroke]:
    voice, level = pick_voice(rng, snare=5, kick=4, hihat_closed=1), rng.uniform(75, 118)
    times_s = np.arange(0, seconds, beat_s / pick(rng, [1, 1, 2, 2, 4]))
    return [Stroke(at + rng.normal(0, 0.01), voice, rng.normal(level, 7)) for at in times_s]
