"""One drum of an invented kit: a recorded one that is retuned, damped, layered and coloured."""

import numpy as np
from numpy.random import Generator

from rtdrums.dsp.arrays import Floats
from rtdrums.dsp.shaping import biquads, envelope, retune, section
from rtdrums.engines.kit import ATTACK_FRAME
from rtdrums.kits.patterns import TOMS, Voice
from rtdrums.training.acoustics import DrumPath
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
)
from rtdrums.training.corpus import Instrument
from rtdrums.training.ingredients import layered

# The mean and spread of each voice's peak in the mix, in dB.
BALANCE_DB = {
    Voice.KICK: (-1, 5.5),
    Voice.SNARE: (0, 3),
    Voice.SIDESTICK: (-4, 3),
    Voice.HIHAT_CLOSED: (-2, 2),
    Voice.HIHAT_PEDAL: (-6, 3),
    Voice.HIHAT_OPEN: (-1, 2),
    **dict.fromkeys(TOMS, (0, 2)),
    Voice.RIDE: (-14, 6),
    Voice.CRASH: (-8, 5),
}
HIHATS = (Voice.HIHAT_CLOSED, Voice.HIHAT_PEDAL, Voice.HIHAT_OPEN)
MOST_LAYERS = 4


class InventedDrum:
    """Its changes are drawn once and apply to every stroke."""

    def __init__(self, rng: Generator, voice: Voice, source: Instrument, speed: float) -> None:
        self.rng, self.voice, self.source, self.speed = rng, voice, source, speed
        self.is_metal = voice in (*HIHATS, Voice.RIDE, Voice.CRASH)
        self.level_db = rng.normal(*BALANCE_DB[voice])
        self.range_db = rng.uniform(24, 44)
        self.extras: list[tuple[Floats, float]] = []  # retuned and damped with the drum
        self.surroundings: list[tuple[Floats, float]] = []  # what else the stroke sets going
        self.siblings = [source]  # other spots on the same drum
        self.path: DrumPath | None = None
        self.buzz_gain = 0.0
        self.damping_s = self._draw_damping_s()
        self.stops_when_struck = 0.0 if self.is_metal else pick(rng, [0, 0.3, 0.9])
        self.unevenness = rng.uniform(0, 0.3)
        self.punch = rng.uniform(-0.85, 1.5) if rng.random() < 0.35 else 0.0
        self.punch_s = log_uniform(rng, 0.002, 0.015)
        if self.is_metal and rng.random() < 0.25:  # rods, or a cymbal that is mostly wash
            self.punch, self.punch_s = rng.uniform(-0.8, -0.3), log_uniform(rng, 0.004, 0.04)
        self.echoes = [
            (int(rng.integers(15, 260)), rng.normal(0, 0.3)) for _ in range(rng.integers(0, 3))
        ]
        self.colour = self._draw_colour()
        self._layers: dict[int, Floats] = {}
        self.layer_count = MOST_LAYERS if len(source.layers) > 2 else 2
        if voice in (*TOMS, Voice.CRASH, Voice.HIHAT_OPEN):  # long to shape, and seldom struck
            self.layer_count = min(self.layer_count, 3)

    def _draw_damping_s(self) -> float:
        if self.rng.random() < 0.6:
            return 0.0
        if self.voice in (Voice.HIHAT_OPEN, *TOMS):  # half open, or taped
            return log_uniform(self.rng, 0.08, 0.8)
        rings = self.voice in (Voice.RIDE, Voice.CRASH)
        return log_uniform(self.rng, 0.4, 2) if rings else log_uniform(self.rng, 0.04, 0.3)

    def _draw_colour(self) -> list[list[float]]:
        rng, is_kick = self.rng, self.voice is Voice.KICK
        colour = random_bells(rng, 3, rng.uniform(1, 6))
        if is_kick and rng.random() < 0.25:  # a felt beater, or a far microphone
            colour.append(section("lowpass", log_uniform(rng, 400, 5000), RATE_HZ))
        elif is_kick and rng.random() < 0.4:  # a hard beater, from the drummer's side
            slap = section("bell", log_uniform(rng, 500, 5000), RATE_HZ, rng.uniform(4, 16), 0.5)
            colour.append(slap)
        if is_kick and rng.random() < 0.18:  # the knock of the batter head and shell
            colour.append(section("bell", rng.uniform(250, 600), RATE_HZ, rng.uniform(5, 15), 1.0))
        if self.is_metal and rng.random() < 0.3:
            colour.append(section("highpass", log_uniform(rng, 200, 2500), RATE_HZ))
        if self.is_metal and rng.random() < 0.15:  # a dark cymbal, or a dull microphone
            colour.append(section("bell", 11000, RATE_HZ, rng.uniform(-14, -4), 0.4))
        return colour

    def stroke(self, velocity: float) -> tuple[Floats, float]:
        """A sound with its attack at `ATTACK_FRAME`, and the gain to play it at."""
        place = (velocity / 127) * self.layer_count + self.rng.normal(0, 0.4)
        index = int(min(max(place, 0), self.layer_count - 1))
        if index not in self._layers:
            self._layers[index] = self._shape((index + 0.5) / self.layer_count)
        level_db = self.level_db + self.range_db * np.log10(velocity / 127)
        return self._layers[index], gain_of(level_db + self.rng.normal(0, 0.7))

    def _shape(self, force: float) -> Floats:
        rng = self.rng
        layers = (pick(rng, self.siblings) if rng.random() < 0.2 else self.source).layers
        place = (force + rng.uniform(-0.5, 0.5) / self.layer_count) * len(layers)
        sound = layers[int(min(place, len(layers) - 1))]
        for extra, gain in self.extras:
            sound = layered(sound, extra, gain * rng.uniform(0.8, 1.2))
        speed = self.speed * rng.normal(1, 0.004)
        if self.damping_s:
            sound = sound[: int(7 * self.damping_s * RATE_HZ * speed)]
        sound = np.concatenate([np.zeros(ATTACK_FRAME, np.float32), sound])
        sound = retune(sound, speed)[max(round(2 * ATTACK_FRAME / speed) - ATTACK_FRAME, 0) :]
        if self.damping_s:
            sound *= decay(len(sound), self.damping_s)
        if self.punch:
            head = sound[ATTACK_FRAME:3000]
            head *= 1 + self.punch * decay(len(head), self.punch_s)
        if self.buzz_gain:
            sound = self._with_buzz(sound, force)
        for delay_frames, gain in self.echoes:
            sound = layered(sound, sound, gain, delay_frames)
        colour = self.colour + random_bells(rng, 1, 1.5)
        if force < 0.5 and rng.random() < (0.6 if len(layers) < 3 else 0.2):  # soft is duller
            colour.append(section("bell", 7000, RATE_HZ, rng.uniform(-9, -2), 0.3))
        sound = normalised(biquads(sound, np.array(colour)))
        for extra, gain in self.surroundings:
            sound = layered(sound, extra, gain * rng.uniform(0.6, 1.4))
        if len(sound) > 3 * RATE_HZ:
            sound = faded(sound, 3 * RATE_HZ)
        return normalised(self.path.carry(sound) if self.path else sound)

    def _with_buzz(self, sound: Floats, force: float) -> Floats:
        """Add the snare wires, which rattle a moment after the drum that shakes them."""
        shaking = envelope(sound[: RATE_HZ // 2], 150, 600) ** 1.5
        wires = band_pass(noise(self.rng, len(shaking)), 900, 6000) * faded(shaking, len(shaking))
        gain = self.buzz_gain * (0.4 + force)
        return layered(sound, wires, gain, int(self.rng.integers(80, 500)))
