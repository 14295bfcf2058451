"""Several microphones, some of them close to one drum: an engine for each, and one verdict."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from rtdrums.dsp.arrays import Floats
from rtdrums.dsp.filterbank import hop_frames_at
from rtdrums.engines.default.bleed import BleedJudge
from rtdrums.engines.default.knn_engine import HAND_REST_MS, REST_MS, KnnEngine
from rtdrums.engines.default.model import DrumClass, Model
from rtdrums.engines.interface import Engine
from rtdrums.engines.microphones import Microphone
from rtdrums.engines.preset import Preset
from rtdrums.hits import Hit

# While a microphone leads, a stroke that the model takes for one of these is its own drum.
LOOK_ALIKES = {
    "kick": ("tom",),
    "snare": ("tom",),
    "hihat": ("cymbal",),
    "tom": ("kick", "snare"),
    "cymbal": ("hihat",),
}


class CloseMicrophones(Engine):
    """Blocks are (frames, microphones). Those not tied to a drum are pooled as one overhead."""

    refines = True

    def __init__(
        self,
        rate_hz: int,
        model: Model,
        classes: Sequence[DrumClass],
        preset: Preset,
        microphones: Sequence[Microphone],
    ) -> None:
        """`classes` are the overhead's: a kit's, if there is one."""
        self._columns: dict[str, list[int]] = {}
        for column, microphone in enumerate(microphones):
            self._columns.setdefault(microphone.close_to, []).append(column)
        self._engines: dict[str, KnnEngine] = {}
        for tie, columns in self._columns.items():
            if tie:
                heard = _close_classes(tie, model.classes[preset.decision], classes)
            else:
                heard = [c for c in classes if c.name not in self._columns]
            engine = KnnEngine(rate_hz, model.weights, heard, preset, len(columns))
            engine.on_refined = partial(self._refine, tie)
            self._engines[tie], self.latency_ms = engine, engine.latency_ms
        self._hop = np.zeros((len(microphones), hop_frames_at(rate_hz)), np.float32)
        self._hop_ms = 1000 * hop_frames_at(rate_hz) / rate_hz
        self.reset()

    def reset(self) -> None:
        for engine in self._engines.values():
            engine.reset()
        self._filled = 0
        self._judge = BleedJudge(self._columns, self._hop_ms, self.latency_ms)
        self._latest_s: dict[tuple[str, str], float] = {}
        self._unrefined: set[tuple[str, float, str]] = set()

    def process(self, block: Floats) -> list[Hit]:
        hits: list[Hit] = []
        hop_frames = self._hop.shape[1]
        while len(block):
            taken = min(len(block), hop_frames - self._filled)
            self._hop[:, self._filled : self._filled + taken] = block[:taken].T
            block, self._filled = block[taken:], (self._filled + taken) % hop_frames
            if self._filled == 0:
                for tie, biases in self._judge.judge(self._hop).items():
                    self._engines[tie].set_logit_bias(*biases)
                hits += self._feed(hop_frames)
        return hits

    def flush(self) -> list[Hit]:
        hits, self._filled = self._feed(self._filled), 0
        for tie, engine in self._engines.items():
            hits += self._accept(tie, engine.drain())
            engine.flush()
        return hits

    def _feed(self, frames: int) -> list[Hit]:
        hits: list[Hit] = []
        for tie, engine in self._engines.items():
            if found := engine.process(self._hop.take(self._columns[tie], axis=0)[:, :frames].T):
                hits += self._accept(tie, found)
        return hits

    def _accept(self, tie: str, hits: list[Hit]) -> list[Hit]:
        accepted = []
        for hit in hits:
            if not self._is_second_hearing(tie, hit):
                self._latest_s[tie, _class_name(hit)] = hit.seconds
                self._unrefined.add((tie, hit.seconds, _class_name(hit)))
                accepted.append(hit)
        return accepted

    def _is_second_hearing(self, tie: str, hit: Hit) -> bool:
        """A look-alike class may repeat a stroke, and the overhead may repeat a close tom's."""
        if not tie and hit.sound in self._columns:
            return True
        rest_s = REST_MS.get(hit.drum.family, HAND_REST_MS) / 1000
        return any(
            name == _class_name(hit)
            and (other == tie or not (other and tie))
            and abs(seconds - hit.seconds) < 0.75 * rest_s
            for (other, name), seconds in self._latest_s.items()
        )

    def _refine(self, tie: str, hit: Hit) -> None:
        key = (tie, hit.seconds, _class_name(hit))
        if key in self._unrefined:
            self._unrefined.remove(key)
            if self.on_refined:
                self.on_refined(hit)


def _close_classes(
    tie: str, shipped: Sequence[DrumClass], overhead: Sequence[DrumClass]
) -> list[DrumClass]:
    """The tied drum's class, then its look-alikes, all of which report the tied drum.

    A kit describes what the overhead hears, so here it only rules out what the drummer skipped.
    """
    family, _, variant = tie.partition("_")
    by_name = {drum_class.name: drum_class for drum_class in shipped}
    own = by_name[family]
    in_kit = {sound.drum for c in overhead if c.name == family for sound in c.sounds}
    rows = [
        row
        for row, sound in enumerate(own.sounds)
        if variant in ("", sound.variant) and (sound.drum in in_kit or not in_kit)
    ]
    own = replace(
        own, sounds=tuple(own.sounds[row] for row in rows), sound_scores=own.sound_scores[rows]
    )
    return [own] + [
        replace(by_name[name], name=family, sounds=own.sounds, sound_scores=own.sound_scores)
        for name in LOOK_ALIKES[family]
    ]


def _class_name(hit: Hit) -> str:
    return hit.drum.family if hit.own_note is None else hit.variant
