"""The live path: feeds the hop kernel, and turns what it fires into hits."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from rtdrums.dsp.arrays import Floats, Record
from rtdrums.dsp.attack import AttackTimer
from rtdrums.dsp.compiling import new_records, specialised
from rtdrums.dsp.filterbank import hop_frames_at, new_filterbanks
from rtdrums.engines.default.describing import Describer, Sighting
from rtdrums.engines.default.hop import NEVER, TRIGGER, listen, new_listener
from rtdrums.engines.default.model import DrumClass, Sound, wait_ms_of
from rtdrums.engines.default.neighbours import set_neighbours
from rtdrums.engines.default.own_neighbours import set_up_own_neighbours
from rtdrums.engines.default.silence import fill_silence, starts_from_rest
from rtdrums.engines.default.velocity import Force
from rtdrums.engines.interface import Engine
from rtdrums.engines.preset import Preset
from rtdrums.hits import FAMILIES, Hit

LATENCY_MS = {"fastest": 6.0, "live": 10.0, "accurate": 30.0}
# A stroke that is only recognised when it is older than this gets no note.
GIVE_UP_MS = {"fastest": 8.0, "live": 20.0, "accurate": 36.0}
# A class rests after an attack. Hands play flams 30 ms apart; a foot cannot, and a hi-hat that
# closes just before the stick lands is one note.
HAND_REST_MS = 24.0
REST_MS = {"kick": 42.0, "hihat": 52.0, "cymbal": 60.0}
# The shipped classes half take a cowbell for a snare, so with it they must be this sure.
BESIDE_OWN_SOUND_CONFIDENCE, SAME_ATTACK_MS = 0.65, 8.0
# A second look at a stroke covers these ages, or stops at the class's next stroke.
SECOND_LOOK_MS = (16.0, 130.0)
WAIT_HOP_MS = 1000 * hop_frames_at(44100) / 44100
CHUNK_FRAMES = 8192
REST_HOPS = 150


class _Sent(NamedTuple):
    """A hit that waits for its second look."""

    due_hop: int
    sighting: Sighting
    hit: Hit


class SecondLook(NamedTuple):
    drum_class: int
    sent: Hit
    refined: Hit
    force: Force


class KnnEngine(Engine):
    """Blocks are (frames,) for one microphone, or (frames, microphones)."""

    refines = True
    #: Set when a hit is made or refined, for a caller that has other work to fit in.
    was_busy = False
    on_second_look: Callable[[SecondLook], object] | None = None
    #: Asked, as a class fires, whether the drummer has said which of its sounds this is.
    corrected_sound: Callable[[int], Sound | None] | None = None

    def __init__(
        self,
        rate_hz: int,
        weights: dict[str, Floats],
        classes: Sequence[DrumClass],
        preset: Preset,
        microphones: int = 1,
    ) -> None:
        self.latency_ms = LATENCY_MS[preset.decision]
        self._rate_hz, self._weights, self._classes = rate_hz, weights, classes
        self._preset, self._hop_frames = preset, hop_frames_at(rate_hz)
        self.hop_ms = 1000 * self._hop_frames / rate_hz
        # The encoder counts its wait in hops, which are shorter at 48 kHz than at 44.1 kHz.
        self.wait_ms = wait_ms_of(preset.decision) * self.hop_ms / WAIT_HOP_MS
        self.decision = preset.decision
        self.directions = np.array([c.neighbours.projection[0] for c in classes], np.float32)
        self._timer = AttackTimer(rate_hz, microphones)
        self._own_classes = [i for i, each in enumerate(classes) if each.name not in FAMILIES]
        # Blocks are copied here, so that the kernel only ever meets one type of array.
        self._audio = np.zeros((microphones, CHUNK_FRAMES), np.float32)
        self._first_hop = np.zeros((microphones, self._hop_frames), np.float32)
        self.reset()
        self._kernel = specialised(listen, *self._state, self._audio, 0, 0)
        self._rested = self._state_at_rest()
        self.reset()

    def _state_at_rest(self) -> list[np.ndarray]:
        listeners, banks, triggers = self._state
        for start in range(0, REST_HOPS * self._hop_frames, self._hop_frames):
            self._audio[:, : self._hop_frames] = 0
            fill_silence(self._audio[:, : self._hop_frames], start)
            self._kernel(listeners, banks, triggers[:0], self._audio, 0, self._hop_frames)
        return [part.copy() for part in self._memory_of_sound]

    def reset(self) -> None:
        listener = new_listener(self._rate_hz, self._weights)
        set_up_own_neighbours(listener.own, len(self._classes), self._preset.decision)
        triggers = new_records(TRIGGER, len(self._classes))
        for trigger, drum_class in zip(triggers, self._classes, strict=True):
            self._arm(trigger, drum_class)
        banks = new_filterbanks(self._rate_hz, len(self._audio))
        listeners = np.asarray(listener.base)
        self._state = (listeners, np.asarray(banks), np.asarray(triggers))
        # Views of the kernel's state, made once because looking up a field is slow.
        self.history = listener.history
        self.own_neighbours = listeners["own"]
        self.first_unit = int(listener.own.first_unit)
        self._hops, self._wake_at_hop = listeners["hops"], listeners["wake_at_hop"]
        self._attacks_ms = np.asarray(triggers.attack_ms)
        self._confidences = np.asarray(triggers.confidence)
        self._biases = np.asarray(triggers.logit_bias)
        self._memory_of_sound = [
            np.asarray(banks),
            *(listeners[name] for name in ("spectrum", "features", "gate")),
            *(
                listeners["encoder"][name]
                for name in ("activations", "cell", "summaries", "newest")
            ),
        ]
        self.starts_from_rest = False
        self._describer = Describer(self._classes, listener.history, listener.peak_history_db)
        self._extra_biases = (0.0,) * len(self._classes)
        self.set_preset(self._preset)
        self.skip_to(0)

    def _arm(self, trigger: Record, drum_class: DrumClass) -> None:
        set_neighbours(trigger.neighbourhood, drum_class.neighbours)
        trigger.age_weights[:], trigger.zone = drum_class.age_ms, drum_class.zone
        trigger.wait_ms, trigger.give_up_ms = self.wait_ms, GIVE_UP_MS[self._preset.decision]
        trigger.rest_ms = REST_MS.get(drum_class.name, HAND_REST_MS)

    def skip_to(self, frames: int) -> None:
        """Drop the strokes in hand, and give the next frame this number."""
        self._frames, self._end_ms = frames, math.inf
        self._hops[0], self._state[0]["frames_in_hop"] = divmod(frames, self._hop_frames)
        self._sent: dict[int, _Sent] = {}
        self._attacks_ms[:], self._wake_at_hop[0] = -1e6, NEVER
        self._timer.reset(frames)
        self.was_busy = False

    def set_preset(self, preset: Preset) -> None:
        """Take other sensitivities and velocity curves."""
        self._preset = preset
        self.preset_biases = [preset.logit_bias_of(c.name) for c in self._classes]
        self._curves = [preset.velocity_curve_of(c.name) for c in self._classes]
        self._apply_biases()

    def process(self, block: Floats) -> list[Hit]:
        hits: list[Hit] = []
        if self._frames < self._hop_frames:
            block = self._open(block)
        for start in range(0, len(block), CHUNK_FRAMES):
            chunk = block[start : start + CHUNK_FRAMES]
            audio = self._audio[:, : len(chunk)]
            audio[:] = chunk.T
            self._timer.hear(self._audio, len(chunk))
            fill_silence(audio, self._frames)
            self._frames += len(chunk)
            hits += self._listen(len(chunk))
        return hits

    def _open(self, block: Floats) -> Floats:
        """Hold the stream back until its first hop shows how it starts."""
        held, taken = self._frames, block[: self._hop_frames - self._frames]
        self._first_hop[:, held : held + len(taken)] = taken.T
        if held + len(taken) < self._hop_frames:
            self._frames += len(taken)
            return block[:0]
        self.starts_from_rest = starts_from_rest(self._first_hop)
        if self.starts_from_rest:
            for part, rested in zip(self._memory_of_sound, self._rested, strict=True):
                part[:] = rested
        self.skip_to(0)
        return np.vstack([self._first_hop[:, :held].T, block.reshape(len(block), -1)])

    def set_logit_biases(self, biases: tuple[float, ...]) -> None:
        """Make classes readier to fire than the preset does, by some logits, until told again."""
        if biases != self._extra_biases:
            self._extra_biases = biases
            self._apply_biases()

    def _apply_biases(self) -> None:
        for index, bias in enumerate(self.preset_biases):
            self._biases[index] = bias + self._extra_biases[index]

    def drain(self) -> list[Hit]:
        """End the stream, and let its last strokes be decided as if silence followed."""
        if self._end_ms < math.inf:
            return []
        self._end_ms = 1000 * self._frames / self._rate_hz
        frames = math.ceil(self.latency_ms / 1000 * self._rate_hz)
        return self.process(np.zeros((frames, len(self._audio)), np.float32))

    def flush(self) -> list[Hit]:
        hits = self.drain()
        for index in list(self._sent):
            self._look_again(index, self._end_ms)
        self._end_ms = math.inf
        return hits

    def _listen(self, frames: int) -> list[Hit]:
        hits: list[Hit] = []
        position, fired = self._kernel(*self._state, self._audio, 0, frames)
        while fired >= 0:
            self.was_busy = True
            hop = int(self._hops[0])
            for index in range(len(self._classes)) if fired else ():
                # The cut at the end of a stream can sound like an attack.
                is_hit = fired >> index & 1 and self._attacks_ms[index] < self._end_ms - self.hop_ms
                if is_hit and not self._is_an_own_sound(index):
                    hits.append(self._sight(index, hop))
            # One second look at a time, and none beside a new note, or a block would run long.
            if not fired:
                self._look_again(min(self._sent.values()).sighting.drum_class, math.inf)
            self._wake_at_hop[0] = min(self._sent.values()).due_hop if self._sent else NEVER
            position, fired = self._kernel(*self._state, self._audio, position, frames)
        return hits

    def _is_an_own_sound(self, index: int) -> bool:
        """Whether a family only just fired, at the attack of a sound of the drummer's own."""
        if not self._own_classes or index in self._own_classes:
            return False
        attacks_ms = self._attacks_ms
        return self._confidences[index] < BESIDE_OWN_SOUND_CONFIDENCE and any(
            abs(attacks_ms[own] - attacks_ms[index]) < SAME_ATTACK_MS for own in self._own_classes
        )

    def _sight(self, index: int, hop: int) -> Hit:
        guess_ms = max(float(self._attacks_ms[index]), 0)
        attack_ms = self._timer.refine(guess_ms, hop * self._hop_frames, self._classes[index].name)
        if index in self._sent:
            self._look_again(index, attack_ms)
        # The extra wait lets the class's next stroke be found first, and so be left out.
        due_hop = math.ceil((attack_ms + SECOND_LOOK_MS[1] + self.latency_ms) / self.hop_ms)
        sound = self.corrected_sound(index) if self.corrected_sound else None
        sighting = Sighting(index, attack_ms, float(self._confidences[index]), sound)
        hit, _ = self._describer.describe(sighting, hop, hop, self._curves[index], is_final=False)
        self._sent[index] = _Sent(due_hop, sighting, hit)
        return hit

    def _look_again(self, index: int, until_ms: float) -> None:
        (_, sighting, sent), hop = self._sent.pop(index), int(self._hops[0])
        last = min(int(min(sighting.attack_ms + SECOND_LOOK_MS[1], until_ms) / self.hop_ms), hop)
        first = min(math.ceil((sighting.attack_ms + SECOND_LOOK_MS[0]) / self.hop_ms), last)
        curve = self._curves[index]
        hit, force = self._describer.describe(sighting, first, last, curve, is_final=True)
        if self.on_second_look:
            self.on_second_look(SecondLook(index, sent, hit, force))
        if self.on_refined:
            self.on_refined(hit)
