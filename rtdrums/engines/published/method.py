"""What the published methods share: three drums, clean samples, velocities, the stream's end."""

import math
from abc import abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

import numpy as np

from rtdrums.dsp.arrays import Floats
from rtdrums.engines.interface import Engine
from rtdrums.engines.kit import Kit
from rtdrums.engines.preset import NORMAL_SENSITIVITY, Preset
from rtdrums.errors import RtdrumsError
from rtdrums.hits import Drum, Hit

DRUMS = (Drum.KICK, Drum.SNARE, Drum.HIHAT)
KICK, SNARE, HIHAT = range(len(DRUMS))

CHUNK_FRAMES = 32768
LARGEST_SAMPLE = 1e10
# Audio that stops while it is sounding ends in a click, which is not a stroke.
END_CLICK_S = 0.012
# A stream that opens on room noise seems to start with an attack, and nothing came before to
# compare it with. So a stroke this early must swing by this much of full scale, this soon.
OPENING_S, LEAST_OPENING_SWING, OPENING_SWING_S = 0.04, 0.05, 0.01

LOUDEST_VELOCITY = 120
# A stroke of a tenth the velocity is 34 dB quieter, as in the default engine.
VELOCITY_POWER = 20 / 34
LOUDEST_FALL_DB_PER_S = 0.1


@dataclass(frozen=True)
class MethodSetup:
    name: str
    rate_hz: int
    preset: Preset = field(default_factory=Preset)
    kit: Kit | None = None
    switches: frozenset[str] = frozenset()

    @property
    def extra_sensitivity(self) -> np.ndarray:
        """For each drum, how far its sensitivity is above normal: from -1 to 1."""
        return np.array([self.preset.sensitivity_of(drum) - NORMAL_SENSITIVITY for drum in DRUMS])

    def kit_strokes(self) -> list[list[Floats]]:
        """For each drum, the kit's strokes. A drum that the kit lacks has none."""
        if self.kit is None:
            return [[] for _ in DRUMS]
        strokes = [
            [one for sound in self.kit.sounds if sound.class_name == drum for one in sound.strokes]
            for drum in DRUMS
        ]
        if not any(strokes):
            raise RtdrumsError(
                f"The {self.name} engine knows only kick, snare and hi-hat, and this kit has "
                "none of them. Calibrate one, or leave out --engine."
            )
        return strokes


class Onset(NamedTuple):
    seconds: float
    drum: int  # a place in DRUMS
    level: float  # an amplitude, on any scale that is the same for all of this drum's onsets
    confidence: float


class FrontEnd(Protocol):
    def push(self, block: Floats) -> Floats:
        """A row for each frame that this block completes."""


class Method(Engine):
    def __init__(self, setup: MethodSetup) -> None:
        self._setup = setup
        self.reset()

    def reset(self) -> None:
        self._frames = 0
        self._opening = np.zeros(0, np.float32)
        self._loudest = [(0.0, 0.0)] * len(DRUMS)  # level, and when

    def _take(self, block: Floats) -> Floats:
        if not np.abs(block).max(initial=0) < LARGEST_SAMPLE:
            block = np.where(np.abs(block) < LARGEST_SAMPLE, block, np.float32(0))
        wanted = round((OPENING_S + OPENING_SWING_S) * self._setup.rate_hz) - self._frames
        if wanted > 0:
            self._opening = np.concatenate((self._opening, block[:wanted]))
        self._frames += len(block)
        return block

    def _hits(self, onsets: Iterable[Onset], before_s: float = math.inf) -> list[Hit]:
        return [
            self._hit(onset)
            for onset in onsets
            if onset.seconds < before_s and not self._is_opening_noise(onset.seconds)
        ]

    def _is_opening_noise(self, seconds: float) -> bool:
        if seconds >= OPENING_S:
            return False
        heard = self._opening[: round((max(seconds, 0) + OPENING_SWING_S) * self._setup.rate_hz)]
        return not len(heard) or bool(np.ptp(heard) < LEAST_OPENING_SWING)

    def _hit(self, onset: Onset) -> Hit:
        seconds = max(float(onset.seconds), 0.0)
        velocity = LOUDEST_VELOCITY * self._share_of_loudest(onset) ** VELOCITY_POWER
        curved = round(127 * (velocity / 127) ** self._setup.preset.velocity_curve)
        confidence = min(max(float(onset.confidence), 0.0), 1.0)
        return Hit(seconds, DRUMS[onset.drum], max(curved, 1), confidence)

    def _share_of_loudest(self, onset: Onset) -> float:
        level, when_s = self._loudest[onset.drum]
        level *= 10 ** (-LOUDEST_FALL_DB_PER_S * max(onset.seconds - when_s, 0) / 20)
        level = max(level, onset.level, 1e-30)
        self._loudest[onset.drum] = (level, onset.seconds)
        return float(max(onset.level, 0) / level)

    @property
    def _last_attack_s(self) -> float:
        return self._frames / self._setup.rate_hz - END_CLICK_S


class CausalMethod(Method):
    def __init__(self, setup: MethodSetup) -> None:
        super().__init__(setup)
        # A burst of noise runs every stage once, so that nothing loads in an audio callback.
        burst = np.random.default_rng(0).uniform(-1, 1, setup.rate_hz // 5).astype(np.float32)
        self.process(np.pad(burst, (len(burst) // 4, 0)))
        self.reset()

    @abstractmethod
    def _listen(self, block: Floats) -> list[Onset]:
        """The onsets decided during this block."""

    def process(self, block: Floats) -> list[Hit]:
        hits: list[Hit] = []
        for start in range(0, len(block), CHUNK_FRAMES):
            hits += self._hits(self._listen(self._take(block[start : start + CHUNK_FRAMES])))
        return hits

    def flush(self) -> list[Hit]:
        silence = np.zeros(math.ceil(2 * self.latency_ms / 1000 * self._setup.rate_hz), np.float32)
        return self._hits(self._listen(silence), self._last_attack_s)


class FileMethod(Method):
    """Keeps the front ends' frames, not the audio, and answers when the stream ends."""

    latency_ms = math.inf
    TAIL_S = 0.25

    @abstractmethod
    def _new_front_ends(self) -> Sequence[FrontEnd]: ...

    @abstractmethod
    def _find(self, *frames: Floats) -> list[Onset]:
        """The onsets, given all the frames of each front end."""

    def reset(self) -> None:
        super().reset()
        self._front_ends = self._new_front_ends()
        self._rows: list[list[Floats]] = [[] for _ in self._front_ends]
        self._waiting: list[Floats] = []
        self._waiting_frames = 0

    def process(self, block: Floats) -> list[Hit]:
        self._waiting.append(self._take(block).copy())
        self._waiting_frames += len(block)
        if self._waiting_frames >= CHUNK_FRAMES:
            self._analyse(self._waiting_frames // CHUNK_FRAMES * CHUNK_FRAMES)
        return []

    def _analyse(self, frames: int) -> None:
        # Chunks start at fixed places, so the caller's block sizes cannot change the rounding.
        audio = np.concatenate(self._waiting)
        for start in range(0, frames, CHUNK_FRAMES):
            for front_end, rows in zip(self._front_ends, self._rows, strict=True):
                rows.append(front_end.push(audio[start : start + CHUNK_FRAMES]))
        self._waiting, self._waiting_frames = [audio[frames:].copy()], len(audio) - frames

    def flush(self) -> list[Hit]:
        if not self._frames:
            return []
        self._waiting.append(np.zeros(round(self.TAIL_S * self._setup.rate_hz), np.float32))
        self._analyse(self._waiting_frames + len(self._waiting[-1]))
        frames = [np.concatenate(rows) for rows in self._rows]
        self._rows.clear()
        onsets = sorted(self._find(*frames)) if frames[0].any() else []
        for drum in range(len(DRUMS)):
            levels = [onset.level for onset in onsets if onset.drum == drum]
            self._loudest[drum] = (float(np.percentile(levels or [0], 95)), 0.0)
        hits = self._hits(onsets, self._last_attack_s)
        self.reset()
        return hits
