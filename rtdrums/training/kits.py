"""Invents a drum kit by retuning, damping, layering and colouring the recorded drums."""

import numpy as np
from numpy.random import Generator

from rtdrums.dsp.arrays import Floats
from rtdrums.dsp.shaping import biquads, envelope, retune, section
from rtdrums.engines.kit import ATTACK_FRAME, pitch_hz
from rtdrums.kits.patterns import TOMS, Voice
from rtdrums.training.chance import (
    RATE_HZ,
    band_pass,
    decay,
    gain_of,
    log_uniform,
    noise,
    peak_of,
    pick,
    random_bells,
)
from rtdrums.training.corpus import Corpus, Instrument

# The mean and spread of each voice's peak in the mix, in dB.
BALANCE_DB = {
    Voice.KICK: (-2, 5),
    Voice.SNARE: (0, 2.5),
    Voice.SIDESTICK: (-4, 3),
    Voice.HIHAT_CLOSED: (-2, 2),
    Voice.HIHAT_PEDAL: (-6, 3),
    Voice.HIHAT_OPEN: (-1, 2),
    **dict.fromkeys(TOMS, (-2, 3)),
    Voice.RIDE: (-13, 6),
    Voice.CRASH: (-6, 4),
}
HIHATS = (Voice.HIHAT_CLOSED, Voice.HIHAT_PEDAL, Voice.HIHAT_OPEN)
ELECTRONIC_WEIGHT = 0.35
MOST_LAYERS = 4


def ringing_head(rng: Generator, hz: float, decay_s: float) -> Floats:
    """A membrane's lowest modes, which glide down as the head relaxes."""
    frames = int(min(5 * decay_s, 1.5) * RATE_HZ)
    glide = 1 + rng.uniform(0, 0.35) * decay(frames, rng.uniform(0.01, 0.08))
    phase = (2 * np.pi * hz / RATE_HZ * np.cumsum(glide, dtype=float)).astype(np.float32)
    head = np.sin(phase) * decay(frames, decay_s)
    for ratio in (1.59, 2.14, 2.65):
        overtone = np.sin(phase * (ratio * rng.uniform(0.9, 1.1))) * decay(frames, decay_s / ratio)
        head += gain_of(rng.uniform(-35, -7)) * overtone
    return np.concatenate(
        [np.zeros(ATTACK_FRAME, np.float32), head * np.float32(pick(rng, [-1, 1]))]
    )


def slack_head(rng: Generator) -> Floats:
    """A loose kick head under the beater: a knock that falls by octaves within a few cycles."""
    frames = RATE_HZ // 4
    hz = rng.uniform(50, 90) + rng.uniform(150, 600) * decay(frames, rng.uniform(0.004, 0.016))
    head = np.sin(2 * np.pi / RATE_HZ * np.cumsum(hz)) * decay(frames, rng.uniform(0.012, 0.05))
    return np.pad(head.astype(np.float32), (ATTACK_FRAME, 0))


def layered(sound: Floats, extra: Floats, gain: float = 1, delay_frames: int = 0) -> Floats:
    result = np.zeros(max(len(sound), len(extra) + delay_frames), np.float32)
    result[: len(sound)] = sound
    result[delay_frames : delay_frames + len(extra)] += np.float32(gain) * extra
    return result


class InventedDrum:
    """One voice of a scene's kit. Its changes are drawn once and apply to every stroke."""

    def __init__(self, rng: Generator, voice: Voice, source: Instrument, speed: float) -> None:
        self.rng, self.voice, self.source, self.speed = rng, voice, source, speed
        self.is_metal = voice in (*HIHATS, Voice.RIDE, Voice.CRASH)
        self.level_db = rng.normal(*BALANCE_DB[voice])
        self.range_db = rng.uniform(24, 44)
        self.extras: list[tuple[Floats, float]] = []
        self.siblings = [source]  # other spots on the same drum
        self.buzz_gain = 0.0
        self.damping_s = self._draw_damping_s()
        self.punch = rng.uniform(-0.85, 1.5) if rng.random() < 0.35 else 0.0
        self.punch_s = log_uniform(rng, 0.002, 0.015)
        if self.is_metal and rng.random() < 0.25:  # rods, or a cymbal that is mostly wash
            self.punch, self.punch_s = rng.uniform(-0.8, -0.3), log_uniform(rng, 0.004, 0.04)
        self.echoes = [
            (int(rng.integers(15, 260)), rng.normal(0, 0.3)) for _ in range(rng.integers(0, 3))
        ]
        self.colour = random_bells(rng, 3, rng.uniform(1, 6))
        if voice is Voice.KICK and rng.random() < 0.25:  # a felt beater, or a far microphone
            self.colour.append(section("lowpass", log_uniform(rng, 400, 5000), RATE_HZ))
        elif voice is Voice.KICK and rng.random() < 0.4:  # a hard beater, from the drummer's side
            slap = section("bell", log_uniform(rng, 500, 5000), RATE_HZ, rng.uniform(4, 16), 0.5)
            self.colour.append(slap)
        if voice is Voice.KICK and rng.random() < 0.18:  # the knock of the batter head and shell
            knock = section("bell", rng.uniform(250, 600), RATE_HZ, rng.uniform(5, 15), 1.0)
            self.colour.append(knock)
        if self.is_metal and rng.random() < 0.3:
            self.colour.append(section("highpass", log_uniform(rng, 200, 2500), RATE_HZ))
        self._layers: dict[int, Floats] = {}
        self.layer_count = MOST_LAYERS if len(source.layers) > 2 else 2

    def _draw_damping_s(self) -> float:
        if self.rng.random() < 0.6:
            return 0.0
        rings = self.voice in (Voice.HIHAT_OPEN, Voice.RIDE, Voice.CRASH, *TOMS)
        return log_uniform(self.rng, 0.2, 1) if rings else log_uniform(self.rng, 0.04, 0.3)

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
            sound = layered(sound, extra, gain)
        speed = self.speed * rng.normal(1, 0.004)
        sound = np.concatenate([np.zeros(ATTACK_FRAME, np.float32), sound])
        sound = retune(sound, speed)[max(round(2 * ATTACK_FRAME / speed) - ATTACK_FRAME, 0) :]
        if self.damping_s:
            sound = sound[: int(7 * self.damping_s * RATE_HZ)]
            sound *= decay(len(sound), self.damping_s)
        if self.punch:
            head = sound[ATTACK_FRAME:3000]
            head *= 1 + self.punch * decay(len(head), self.punch_s)
        if self.buzz_gain:
            sound = self._with_buzz(sound)
        for delay_frames, gain in self.echoes:
            sound = layered(sound, sound, gain, delay_frames)
        colour = self.colour + random_bells(rng, 1, 1.5)
        if len(layers) < 3 and force < 0.5 and rng.random() < 0.6:  # soft strokes are duller
            colour.append(section("bell", 7000, RATE_HZ, rng.uniform(-9, -2), 0.3))
        sound = biquads(sound, np.array(colour))
        return sound / np.float32(peak_of(sound))

    def _with_buzz(self, sound: Floats) -> Floats:
        """Add the snare wires, which rattle a moment after the drum that shakes them."""
        shaking = envelope(sound[: RATE_HZ // 3], 150, 600) ** 1.5
        wires = band_pass(noise(self.rng, len(shaking)), 900, 6000) * shaking
        return layered(sound, wires, self.buzz_gain, int(self.rng.integers(80, 350)))


class InventedKit:
    """Draws each drum when it is first struck: from one recorded kit, or from several."""

    def __init__(self, rng: Generator, corpus: Corpus) -> None:
        self.rng, self.corpus = rng, corpus
        self.home = self._pick_kit("kick") if rng.random() < 0.45 else ""
        self.hihat_kit, self.tom_kit = self._pick_kit("hihat_closed"), self._pick_kit("tom")
        self.hihat_db, self.hihat_speed = rng.normal(-10.5, 6.5), 2 ** rng.normal(0, 0.14)
        self.kick_is_open = rng.random() < 0.16
        floor_hz = rng.uniform(85, 115) if self.kick_is_open else rng.uniform(60, 100)
        self.tom_hz = {
            voice: floor_hz * rng.uniform(1.17, 1.36) ** steps
            for steps, voice in enumerate(reversed(TOMS))
        }
        self.buzz_db = rng.uniform(-36, -8) if rng.random() < 0.45 else -200
        self.brushed = rng.random() < 0.1
        self._drums: dict[Voice, InventedDrum] = {}

    def __getitem__(self, voice: Voice) -> InventedDrum:
        if voice not in self._drums:
            self._drums[voice] = self._invent(voice)
        return self._drums[voice]

    def _pick_kit(self, label: str) -> str:
        kits = self.corpus.instruments[label]
        weights = np.array(
            [
                np.sqrt(sum(len(instrument.layers) for instrument in instruments))
                * (ELECTRONIC_WEIGHT if kit.startswith("e-") else 1)
                for kit, instruments in kits.items()
            ]
        )
        return str(self.rng.choice(list(kits), p=weights / weights.sum()))

    def _candidates(self, label: str, *preferred_kits: str) -> list[Instrument]:
        kits = self.corpus.instruments[label]
        return kits[next((kit for kit in preferred_kits if kit in kits), self._pick_kit(label))]

    def _invent(self, voice: Voice) -> InventedDrum:
        rng = self.rng
        label = "tom" if voice in TOMS else voice.name.lower()
        if voice in TOMS:
            drum = self._tuned(voice, self.tom_hz[voice], self.home, self.tom_kit)
        elif voice is Voice.KICK and self.kick_is_open and rng.random() < 0.5:
            drum = self._tuned(voice, self.tom_hz[Voice.TOM_FLOOR] * rng.uniform(0.62, 0.85))
        elif voice in HIHATS:
            source = pick(rng, self._candidates(label, self.home, self.hihat_kit))
            drum = InventedDrum(rng, voice, source, self.hihat_speed)
            drum.level_db += self.hihat_db
        else:
            speed = 2 ** rng.normal({Voice.KICK: 0.08, Voice.SNARE: -0.06}.get(voice, 0), 0.18)
            drum = InventedDrum(rng, voice, pick(rng, self._candidates(label, self.home)), speed)
        if voice not in TOMS and rng.random() < 0.3:  # a drum between two recorded ones
            other = pick(rng, pick(rng, self._candidates(label)).layers)
            drum.extras.append((other, gain_of(rng.uniform(-10, 0))))
        if voice not in (Voice.KICK, *TOMS) and not drum.source.kit.startswith("e-"):
            drum.siblings = self._candidates(label, drum.source.kit)
        self._add_character(drum)
        return drum

    def _tuned(self, voice: Voice, hz: float, *preferred_kits: str) -> InventedDrum:
        """The recorded tom that needs the least retuning to ring at `hz`."""
        toms = self._candidates("tom", *preferred_kits)
        speeds = np.array([hz / pitch_hz(tom.layers[-1]) for tom in toms])
        nearest = int(np.argmin(np.abs(np.log(speeds) + self.rng.normal(0, 0.1, len(toms)))))
        speed = float(np.clip(speeds[nearest], 0.62, 1.6))
        if voice in TOMS:
            self.tom_hz[voice] = hz * speed / speeds[nearest]
        return InventedDrum(self.rng, voice, toms[nearest], speed)

    def _add_character(self, drum: InventedDrum) -> None:
        rng, voice = self.rng, drum.voice
        if voice is Voice.KICK and (self.kick_is_open or rng.random() < 0.15):
            hz = self.tom_hz[Voice.TOM_FLOOR] * rng.uniform(0.6, 0.88) / drum.speed
            ring_s = log_uniform(rng, 0.12, 0.5) if self.kick_is_open else rng.uniform(0.03, 0.12)
            drum.extras.append((ringing_head(rng, hz, ring_s), rng.uniform(0.2, 1.5)))
        if voice is Voice.KICK and rng.random() < 0.2:
            drum.extras.append((slack_head(rng), log_uniform(rng, 0.4, 3)))
        if voice is Voice.SNARE and rng.random() < 0.15:  # the air that a hard stroke pushes
            puff = noise(rng, 4000) * decay(4000, rng.uniform(0.005, 0.02))
            puff = band_pass(band_pass(puff, 40, 200), 40, rng.uniform(100, 300))
            drum.extras.append(
                (np.pad(puff, (ATTACK_FRAME, 0)), rng.uniform(0.2, 1) / peak_of(puff))
            )
        if voice is Voice.SNARE and rng.random() < 0.3:
            ring = ringing_head(rng, log_uniform(rng, 135, 300), log_uniform(rng, 0.02, 0.1))
            drum.extras.append((ring, log_uniform(rng, 0.2, 2.5)))
        if voice is Voice.SNARE and rng.random() < 0.25:  # a microphone close over the top head
            body = section("bell", rng.uniform(130, 230), RATE_HZ, rng.uniform(4, 15), 0.7)
            drum.colour.append(body)
        if voice is Voice.SNARE and rng.random() < 0.1:  # a plate reverb, perhaps gated
            frames = int(rng.uniform(0.15, 0.6) * RATE_HZ)
            plate = (
                noise(rng, frames)
                * (1 - decay(frames, 0.01))
                * decay(frames, rng.uniform(0.08, 0.4))
            )
            plate *= np.minimum(np.linspace(8, 0, frames, dtype=np.float32), 1)
            plate = band_pass(plate, 200, rng.uniform(3000, 14000))
            drum.extras.append((np.pad(plate, (ATTACK_FRAME, 0)), rng.uniform(0.04, 0.25)))
        if voice is Voice.SNARE and self.brushed:
            frames = RATE_HZ // 3
            swell = 1 - decay(frames, log_uniform(rng, 0.0005, 0.005))
            bristles = noise(rng, frames) * swell * decay(frames, log_uniform(rng, 0.012, 0.06))
            bristles = band_pass(bristles, rng.uniform(250, 1200), rng.uniform(3000, 12000))
            drum.extras.append((np.pad(bristles, (ATTACK_FRAME, 0)), log_uniform(rng, 0.03, 0.8)))
            drum.punch, drum.level_db = rng.uniform(-0.9, -0.3), drum.level_db - rng.uniform(0, 12)
        if voice in (Voice.KICK, *TOMS) and self.buzz_db > -100:
            drum.buzz_gain = gain_of(self.buzz_db + rng.normal(-9 if voice in TOMS else 0, 3))
