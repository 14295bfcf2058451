"""The default engine: feeds the hop kernel, and turns what it fires into hits."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rtdrums.dsp.arrays import Floats, Record
from rtdrums.dsp.compiling import new_records, specialised
from rtdrums.dsp.filterbank import hop_frames_at, new_filterbanks
from rtdrums.engines.default.hop import HISTORY_HOPS, NEVER, TRIGGER, listen, new_listener
from rtdrums.engines.default.model import DrumClass, wait_ms_of
from rtdrums.engines.default.neighbours import set_neighbours
from rtdrums.engines.default.velocity import VelocityScale
from rtdrums.engines.interface import Engine
from rtdrums.engines.preset import NORMAL_SENSITIVITY, Preset
from rtdrums.hits import Hit

LATENCY_MS = {"fastest": 6.0, "live": 10.0, "accurate": 30.0}
# A stroke that is only recognised when it is older than this gets no note.
GIVE_UP_MS = {"fastest": 8.0, "live": 20.0, "accurate": 36.0}
# A class rests after an attack. Hands play flams 30 ms apart; a foot cannot, and a hi-hat that
# closes just before the stick lands is one note.
HAND_REST_MS = 24.0
REST_MS = {"kick": 42.0, "hihat": 52.0, "cymbal": 60.0}
# Logits while a drum is in use and while it is idle. They settle whether a hi-hat or a cymbal is
# hidden under a kick or a snare, which the sound alone often cannot.
HABIT_BIASES = {"hihat": (0.4, -0.7), "tom": (0.0, -0.5), "cymbal": (0.5, 0.0)}
LOGITS_PER_SENSITIVITY = 6.0
# A second look at a stroke covers these ages, or stops at the class's next stroke.
SECOND_LOOK_MS = (16.0, 130.0)
WAIT_HOP_MS = 1000 * hop_frames_at(44100) / 44100
CHUNK_FRAMES = 8192


@dataclass(frozen=True, slots=True)
class _Sighting:
    """A hit that waits for its second look."""

    attack_ms: float
    confidence: float
    due_hop: int


class KnnEngine(Engine):
    """Blocks are (frames,) for one microphone, or (frames, microphones)."""

    refines = True

    def __init__(
        self,
        rate_hz: int,
        weights: dict[str, Floats],
        classes: Sequence[DrumClass],
        preset: Preset,
        microphones: int = 1,
    ) -> None:
        self.latency_ms = LATENCY_MS[preset.decision]
        self._rate_hz, self._weights, self._classes, self._preset = (
            rate_hz,
            weights,
            classes,
            preset,
        )
        self._hop_ms = 1000 * hop_frames_at(rate_hz) / rate_hz
        self._readouts = [np.vstack([c.velocity, c.level_db, c.sound_scores]) for c in classes]
        # Blocks are copied here, so that the kernel only ever meets one type of array.
        self._audio = np.zeros((microphones, CHUNK_FRAMES), np.float32)
        self.reset()
        self._kernel = specialised(listen, *self._state, self._audio, 0, 0)

    def reset(self) -> None:
        listener = new_listener(self._rate_hz, self._weights)
        triggers = new_records(TRIGGER, len(self._classes))
        for trigger, drum_class in zip(triggers, self._classes, strict=True):
            self._arm(trigger, drum_class)
        banks = new_filterbanks(self._rate_hz, len(self._audio))
        listeners = np.asarray(listener.base)
        self._state = (listeners, np.asarray(banks), np.asarray(triggers))
        # Views of the kernel's state, made once because looking up a field is slow.
        self._history, self._peaks_db = listener.history, listener.peak_history_db
        self._hops, self._wake_at_hop = listeners["hops"], listeners["wake_at_hop"]
        self._attacks_ms = np.asarray(triggers.attack_ms)
        self._confidences = np.asarray(triggers.confidence)
        self._sightings: dict[int, _Sighting] = {}
        self._scales = [
            [
                VelocityScale(self._preset.velocity_curve, measured)
                for measured in drum_class.level_ranges or [None] * len(drum_class.sounds)
            ]
            for drum_class in self._classes
        ]
        self._biases, self._preset_biases = (
            np.asarray(triggers.logit_bias),
            np.array(triggers.logit_bias),
        )
        self._extra_biases = (0.0, 0.0)
        self._frames, self._end_ms = 0, math.inf

    def _arm(self, trigger: Record, drum_class: DrumClass) -> None:
        set_neighbours(trigger.neighbourhood, drum_class.neighbours)
        trigger.age_weights[:], trigger.zone = drum_class.age_ms, drum_class.zone
        sensitivity = self._preset.sensitivity_of(drum_class.name)
        trigger.logit_bias = LOGITS_PER_SENSITIVITY * (sensitivity - NORMAL_SENSITIVITY)
        # The encoder counts its wait in hops, which are shorter at 48 kHz than at 44.1 kHz.
        trigger.wait_ms = wait_ms_of(self._preset.decision) * self._hop_ms / WAIT_HOP_MS
        trigger.give_up_ms = GIVE_UP_MS[self._preset.decision]
        trigger.rest_ms = REST_MS.get(drum_class.name, HAND_REST_MS)
        trigger.in_use_bias, trigger.idle_bias = HABIT_BIASES.get(drum_class.name, (0, 0))
        trigger.attack_ms = trigger.alone_ms = -1e6

    def process(self, block: Floats) -> list[Hit]:
        hits: list[Hit] = []
        for start in range(0, len(block), CHUNK_FRAMES):
            chunk = block[start : start + CHUNK_FRAMES]
            self._audio[:, : len(chunk)] = chunk.T
            self._frames += len(chunk)
            hits += self._listen(len(chunk))
        return hits

    def set_logit_bias(self, first_class: float, other_classes: float) -> None:
        """Make classes readier to fire than the preset does, by some logits, until told again."""
        if (first_class, other_classes) != self._extra_biases:
            self._extra_biases = (first_class, other_classes)
            self._biases[:] = self._preset_biases + other_classes
            self._biases[0] = self._preset_biases[0] + first_class

    def drain(self) -> list[Hit]:
        """End the stream, and let its last strokes be decided as if silence followed."""
        if self._end_ms < math.inf:
            return []
        self._end_ms = 1000 * self._frames / self._rate_hz
        frames = math.ceil(self.latency_ms / 1000 * self._rate_hz)
        return self.process(np.zeros((frames, len(self._audio)), np.float32))

    def flush(self) -> list[Hit]:
        hits = self.drain()
        for index in list(self._sightings):
            self._look_again(index, self._end_ms)
        self._end_ms = math.inf
        return hits

    def _listen(self, frames: int) -> list[Hit]:
        hits: list[Hit] = []
        position, fired = self._kernel(*self._state, self._audio, 0, frames)
        while fired >= 0:
            hop = int(self._hops[0])
            for index, sighting in list(self._sightings.items()):
                if sighting.due_hop <= hop and not fired >> index & 1:
                    self._look_again(index, math.inf)
            for index in range(len(self._classes)):
                # The cut at the end of a stream can sound like an attack.
                if fired >> index & 1 and self._attacks_ms[index] < self._end_ms - self._hop_ms:
                    hits.append(self._sight(index, hop))
            self._wake_at_hop[0] = min((s.due_hop for s in self._sightings.values()), default=NEVER)
            position, fired = self._kernel(*self._state, self._audio, position, frames)
        return hits

    def _sight(self, index: int, hop: int) -> Hit:
        attack_ms = max(float(self._attacks_ms[index]), 0)
        if index in self._sightings:
            self._look_again(index, attack_ms)
        # The extra wait lets the class's next stroke be found first, and so be left out.
        due_hop = math.ceil((attack_ms + SECOND_LOOK_MS[1] + self.latency_ms) / self._hop_ms)
        sighting = self._sightings[index] = _Sighting(attack_ms, self._confidences[index], due_hop)
        return self._describe(index, sighting, hop, hop, final=False)

    def _look_again(self, index: int, until_ms: float) -> None:
        sighting, hop = self._sightings.pop(index), int(self._hops[0])
        last = min(int(min(sighting.attack_ms + SECOND_LOOK_MS[1], until_ms) / self._hop_ms), hop)
        first = min(math.ceil((sighting.attack_ms + SECOND_LOOK_MS[0]) / self._hop_ms), last)
        hit = self._describe(index, sighting, first, last, final=True)
        if self.on_refined:
            self.on_refined(hit)

    def _describe(self, index: int, sighting: _Sighting, first: int, last: int, final: bool) -> Hit:
        """Read the stroke's sound and force from the mean of a run of hops."""
        rows = [hop % HISTORY_HOPS for hop in range(last, first - 1, -3)]
        readings = self._history[rows] @ self._readouts[index].T
        readings[:, 1] += self._peaks_db[rows]
        guess, level_db = (readings[:, :2].sum(axis=0) / len(rows)).tolist()
        # An open hi-hat or a crash shows in how it rings on, so the latest hops name the sound.
        scores = readings[: len(rows) // 3 + 1, 2:].sum(axis=0).tolist()
        choice = scores.index(max(scores))
        scale = self._scales[index][choice]
        if final:
            scale.learn(guess, level_db)
        drum, variant, own_note = self._classes[index].sounds[choice]
        velocity, confidence = scale.velocity(guess, level_db), float(sighting.confidence)
        return Hit(sighting.attack_ms / 1000, drum, velocity, confidence, variant, own_note)
