"""Invents a drum kit from the recorded drums, and puts it in a room."""

from functools import cache, cached_property

import numpy as np
from numpy.random import Generator

from rtdrums.dsp.arrays import Floats
from rtdrums.dsp.shaping import section
from rtdrums.engines.kit import pitch_hz
from rtdrums.kits.patterns import TOMS, Voice
from rtdrums.training import ingredients
from rtdrums.training.acoustics import Room
from rtdrums.training.chance import RATE_HZ, decay, gain_of, log_uniform, pick
from rtdrums.training.corpus import Corpus, Instrument
from rtdrums.training.drums import HIHATS, InventedDrum

ELECTRONIC_WEIGHT = 0.3


@cache
def _pitch_of(tom: Instrument) -> float:
    return pitch_hz(tom.layers[-1])


class InventedKit:
    """Draws each drum when it is first struck: from one recorded kit, or from several."""

    def __init__(self, rng: Generator, corpus: Corpus, room: Room | None = None) -> None:
        self.rng, self.corpus, self.room = rng, corpus, room
        self.home = self._pick_kit("kick") if rng.random() < 0.45 else ""
        self.hihat_kit, self.tom_kit = self._pick_kit("hihat_closed"), self._pick_kit("tom")
        self.hihat_db, self.hihat_speed = rng.normal(-10.5, 6.5), 2 ** rng.normal(-0.04, 0.15)
        self.tom_db = rng.normal(-3.5, 4.5)
        self.kick_is_open = rng.random() < 0.2
        floor_hz = rng.uniform(85, 130) if self.kick_is_open else log_uniform(rng, 60, 125)
        step = rng.uniform(1.17, 1.44)
        self.tom_hz = {
            voice: floor_hz * step**steps * rng.normal(1, 0.03)
            for steps, voice in enumerate(reversed(TOMS))
        }
        self.buzz_db = rng.uniform(-38, -8) if rng.random() < 0.65 else -200
        self.sympathy_db = rng.uniform(-42, -18) if rng.random() < 0.6 else -200
        self.tom_stick_gain = log_uniform(rng, 0.08, 1.2) if rng.random() < 0.45 else 0.0
        self.toms_are_dull = rng.random() < 0.2  # mallets, or close microphones with no top
        self.brushed = rng.random() < 0.1
        self.choke_chance = pick(rng, [0, 0, 0, 0, 0.3, 0.9])
        self._drums: dict[Voice, InventedDrum] = {}

    def __getitem__(self, voice: Voice) -> InventedDrum:
        if voice not in self._drums:
            self._drums[voice] = self._invent(voice)
        return self._drums[voice]

    @cached_property
    def _sympathetic_ring(self) -> Floats:
        snare_hz = self.rng.uniform(170, 300)
        return ingredients.sympathetic_ring(self.rng, [*self.tom_hz.values(), snare_hz])

    def _pick_kit(self, label: str) -> str:
        kits = self.corpus.instruments[label]
        weights = np.array(
            [
                np.sqrt(sum(len(instrument.layers) for instrument in instruments))
                * (ELECTRONIC_WEIGHT if kit.startswith("e-") else 1)
                for kit, instruments in kits.items()
            ]
        )
        return list(kits)[self.rng.choice(len(kits), p=weights / weights.sum())]

    def _candidates(self, label: str, *preferred_kits: str) -> list[Instrument]:
        kits = self.corpus.instruments[label]
        return kits[
            next((kit for kit in preferred_kits if kit in kits), "") or self._pick_kit(label)
        ]

    def _invent(self, voice: Voice) -> InventedDrum:
        rng = self.rng
        label = "tom" if voice in TOMS else voice.name.lower()
        if voice in TOMS:
            drum = self._tuned(voice, self.tom_hz[voice], self.home, self.tom_kit)
        elif voice is Voice.KICK and self.kick_is_open and rng.random() < 0.4:
            drum = self._tuned(voice, self.tom_hz[Voice.TOM_FLOOR] * rng.uniform(0.55, 0.8))
        elif voice in HIHATS:
            source = pick(rng, self._candidates(label, self.home, self.hihat_kit))
            drum = InventedDrum(rng, voice, source, self.hihat_speed)
            drum.level_db += self.hihat_db
        else:
            speed = 2 ** rng.normal({Voice.KICK: 0.03, Voice.SNARE: -0.1}.get(voice, -0.05), 0.18)
            drum = InventedDrum(rng, voice, pick(rng, self._candidates(label, self.home)), speed)
        if voice not in TOMS and rng.random() < 0.3:  # a drum between two recorded ones
            other = pick(rng, pick(rng, self._candidates(label)).layers)
            drum.extras.append((other, gain_of(rng.uniform(-10, 0))))
        if voice not in (Voice.KICK, *TOMS) and not drum.source.kit.startswith("e-"):
            drum.siblings = self._candidates(label, drum.source.kit)
        if voice is Voice.KICK:
            self._finish_kick(drum)
        elif voice is Voice.SNARE:
            self._finish_snare(drum)
        elif voice in TOMS:
            self._finish_tom(drum)
        elif drum.is_metal:
            self._finish_metal(drum)
        self._place(drum)
        return drum

    def _tuned(self, voice: Voice, hz: float, *preferred_kits: str) -> InventedDrum:
        """The recorded tom that needs the least retuning to ring at `hz`."""
        toms = self._candidates("tom", *preferred_kits)
        speeds = np.array([hz / _pitch_of(tom) for tom in toms])
        nearest = int(np.argmin(np.abs(np.log(speeds) + self.rng.normal(0, 0.1, len(toms)))))
        speed = float(np.clip(speeds[nearest], 0.62, 1.7))
        if voice in TOMS:
            self.tom_hz[voice] = hz * speed / speeds[nearest]
        return InventedDrum(self.rng, voice, toms[nearest], speed)

    def _finish_kick(self, drum: InventedDrum) -> None:
        rng = self.rng
        if self.kick_is_open or rng.random() < 0.2:
            hz = self.tom_hz[Voice.TOM_FLOOR] * rng.uniform(0.52, 0.82) / drum.speed
            ring_s = log_uniform(rng, 0.12, 0.5) if self.kick_is_open else rng.uniform(0.03, 0.15)
            drum.extras.append(
                (ingredients.ringing_head(rng, hz, ring_s), log_uniform(rng, 0.2, 4))
            )
        if rng.random() < 0.2:
            drum.extras.append((ingredients.slack_head(rng), log_uniform(rng, 0.4, 3)))

    def _finish_snare(self, drum: InventedDrum) -> None:
        rng = self.rng
        if rng.random() < 0.15:
            drum.extras.append((ingredients.thump(rng), rng.uniform(0.2, 1)))
        if rng.random() < 0.3:
            hz, ring_s = log_uniform(rng, 135, 300), log_uniform(rng, 0.02, 0.1)
            drum.extras.append(
                (ingredients.ringing_head(rng, hz, ring_s), log_uniform(rng, 0.2, 2.5))
            )
        if rng.random() < 0.25:
            drum.extras.append((ingredients.overtone_ring(rng), log_uniform(rng, 0.04, 0.5)))
        if rng.random() < 0.25:  # a microphone close over the top head
            body = section("bell", rng.uniform(130, 260), RATE_HZ, rng.uniform(4, 15), 0.7)
            drum.colour.append(body)
        if rng.random() < 0.1:
            drum.extras.append((ingredients.plate_reverb(rng), rng.uniform(0.04, 0.25)))
        if self.brushed:
            drum.extras.append((ingredients.bristles(rng), log_uniform(rng, 0.03, 0.8)))
            drum.punch, drum.level_db = rng.uniform(-0.9, -0.3), drum.level_db - rng.uniform(0, 12)

    def _finish_tom(self, drum: InventedDrum) -> None:
        rng = self.rng
        drum.level_db += self.tom_db
        if rng.random() < 0.3:
            hz, ring_s = self.tom_hz[drum.voice] / drum.speed, log_uniform(rng, 0.06, 0.45)
            drum.extras.append(
                (ingredients.ringing_head(rng, hz, ring_s), log_uniform(rng, 0.3, 3))
            )
        if self.brushed:
            drum.extras.append((ingredients.bristles(rng), log_uniform(rng, 0.01, 0.15)))
            drum.level_db -= rng.uniform(0, 8)
        elif self.tom_stick_gain:
            drum.extras.append((ingredients.stick(rng), self.tom_stick_gain))
        if self.toms_are_dull:
            drum.colour.append(section("bell", 3500, RATE_HZ, rng.uniform(-20, -6), 0.2))

    def _finish_metal(self, drum: InventedDrum) -> None:
        rng = self.rng
        if rng.random() < 0.35:
            drum.surroundings.append((ingredients.thump(rng), gain_of(rng.uniform(-36, -10))))
        if drum.voice is Voice.HIHAT_CLOSED and rng.random() < 0.2:  # held loosely
            wash = pick(rng, pick(rng, self._candidates("hihat_open", drum.source.kit)).layers)
            wash = wash[: RATE_HZ // 2]
            drum.extras.append((wash * decay(len(wash), rng.uniform(0.02, 0.07)), rng.random()))
        if self.brushed and drum.voice is not Voice.HIHAT_PEDAL:
            drum.extras.append((ingredients.bristles(rng), log_uniform(rng, 0.02, 0.2)))
            drum.level_db -= rng.uniform(0, 8)

    def _place(self, drum: InventedDrum) -> None:
        """Every drum shakes its neighbours, and has its own way to the microphone."""
        rng, voice = self.rng, drum.voice
        if voice in (Voice.KICK, *TOMS) and self.buzz_db > -100:
            drum.buzz_gain = gain_of(self.buzz_db + rng.normal(-4 if voice in TOMS else 0, 3))
        if not drum.is_metal and self.sympathy_db > -100:
            gain = gain_of(self.sympathy_db + rng.normal(0, 3))
            drum.surroundings.append((self._sympathetic_ring, gain))
        if self.room:
            drum.path = self.room.new_path()
