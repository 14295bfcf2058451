"""The default engine: the live path, with the reviewer going over the stream behind it."""

import math
from abc import abstractmethod
from collections.abc import Callable, Sequence

import numpy as np

from rtdrums.dsp.arrays import Floats
from rtdrums.dsp.filterbank import LOUDEST_SAMPLE, hop_frames_at
from rtdrums.engines.default.corrections import Belief, Precedents
from rtdrums.engines.default.kit_strokes import saved_examples, saved_precedents
from rtdrums.engines.default.knn_engine import KnnEngine, SecondLook
from rtdrums.engines.default.learner import Learner
from rtdrums.engines.default.model import DrumClass
from rtdrums.engines.default.reviewer import Reviewer
from rtdrums.engines.default.velocity import Force
from rtdrums.engines.default.verdicts import Verdict, Verdicts
from rtdrums.engines.interface import Engine
from rtdrums.engines.kit import Kit
from rtdrums.engines.preset import Preset
from rtdrums.hits import Hit


class ReviewedEngine(Engine):
    """Blocks are cut into steps of a fixed length, and all slow work is done between steps.

    So it falls at the same frames whatever the sizes of the blocks, and gives the same hits.
    """

    refines = reviews = True
    on_second_look: Callable[[SecondLook], object] | None = None
    step_hops: int

    def __init__(
        self,
        rate_hz: int,
        weights: dict[str, Floats],
        classes: Sequence[DrumClass],
        preset: Preset,
        microphones: int,
        kit: Kit,
        reviewer: Reviewer,
        learn: bool,
    ) -> None:
        self._rate_hz, self._classes, self._preset = rate_hz, classes, preset
        self._reviewer, self._learns = reviewer, learn
        self._live = KnnEngine(rate_hz, weights, classes, preset, microphones)
        self._live.on_second_look = self._take_look
        self.latency_ms = self._live.latency_ms
        self._verdicts = Verdicts(classes)
        self._saved_examples = saved_examples(kit, weights, classes, preset)
        self._saved_precedents = saved_precedents(kit, classes)
        self._step_frames = self.step_hops * hop_frames_at(rate_hz)
        self._step = np.zeros((self._step_frames, microphones), np.float32)

    def reset(self) -> None:
        self._live.reset()
        self._learner = Learner(self._live)
        self._live.corrected_sound = self._learner.corrected_sound
        for verdict, belief, example in self._saved_examples:
            self._learner.admit(verdict, example)
            self._learner.teach(verdict, belief)
            self._learner.retire(verdict)
        while self._learner.step():
            pass
        self._precedents = Precedents(self._saved_precedents)
        self._agreement = np.zeros((self._step.shape[1],) * 2)
        self._skip_to(0)

    def _skip_to(self, frames: int) -> None:
        self._frames, self._has_ended = frames, False
        self._origin_s = (frames - frames % self._step_frames) / self._rate_hz
        self._step[:] = 0
        self._live.skip_to(frames)
        self._reviewer.reset()
        self._verdicts.reset(self._origin_s)

    def process(self, block: Floats) -> list[Hit]:
        hits: list[Hit] = []
        start, columns = 0, block if block.ndim == 2 else block[:, None]
        while start < len(block):
            filled = self._frames % self._step_frames
            part = columns[start : start + self._step_frames - filled]
            self._step[filled : filled + len(part)] = part
            start, self._frames = start + len(part), self._frames + len(part)
            hits += self._hear_live(part)
            if self._frames <= self._step_frames:
                self._verdicts.starts_from_rest = self._live.starts_from_rest
            if filled + len(part) == self._step_frames and not self._has_ended:
                self._end_step(self._mono(self._step))
        return hits

    def _hear_live(self, block: Floats) -> list[Hit]:
        return self._live.process(block)

    def flush(self) -> list[Hit]:
        hits = self._live.flush()
        if not self._has_ended:
            self._has_ended = True
            rest = self._mono(self._step[: self._frames % self._step_frames])
            self._end_stream(rest)
        return hits

    def _mono(self, step: Floats) -> Floats:
        """The microphones' sum, with any that opposes the loudest turned over."""
        if step.shape[1] == 1:
            return step[:, 0]
        step = np.where(np.abs(step) < LOUDEST_SAMPLE, step, np.float32(0))
        self._agreement += step.T @ step
        loudest = self._agreement.diagonal().argmax()
        mono: Floats = step @ np.where(self._agreement[loudest] < 0, -1, 1).astype(np.float32)
        return mono

    def _take_look(self, look: SecondLook) -> None:
        self._verdicts.add_look(look)
        if self.on_second_look:
            self.on_second_look(look)
        if self.on_refined:
            self.on_refined(look.refined)

    def _struck(self, verdict: Verdict, belief: Belief) -> dict[int, tuple[Hit, Force]]:
        """By class. The hits do not have their velocities yet."""
        struck = {}
        for index, bias in enumerate(self._live.preset_biases):
            logit = belief.logits[index] + bias
            if logit > 0:
                drum, variant, own_note = belief.sounds[index]
                confidence = 1 / (1 + math.exp(-logit))
                hit = Hit(verdict.attacks_s[index], drum, 0, confidence, variant, own_note)
                struck[index] = (hit, verdict.forces[index])
        return struck

    @abstractmethod
    def _end_step(self, mono: Floats) -> None: ...

    @abstractmethod
    def _end_stream(self, mono: Floats) -> None:
        """Take the frames of the last, unfinished step."""
