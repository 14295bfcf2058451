"""Several microphones, some of them close to one drum: an engine for each, and one verdict."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from rtdrums.dsp.compiling import Floats
from rtdrums.dsp.filterbank import hop_frames_at
from rtdrums.engine.hop import REST_MS
from rtdrums.engine.knn_engine import KnnEngine
from rtdrums.engine.model import DrumClass, Model
from rtdrums.engine.preset import Preset
from rtdrums.hits import Drum, Hit
from rtdrums.microphones import Microphone
from rtdrums.streaming import Engine

# A burst is the part of a channel's peak that is new. Its own drum makes it the biggest by far.
RING_MS, BURST_MS = 40.0, 30.0
CLEAR_LEAD = 10 ** (5 / 20)
# Logits for a close microphone's drum when its burst leads every other, or another's leads it.
LEAN_AHEAD, LEAN_BEHIND, LEAN_BEHIND_SAME_FAMILY = 3.0, -0.5, -20.0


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
        self._families = {microphone.close_to: microphone.family for microphone in microphones}
        self._engines: dict[str, KnnEngine] = {}
        for close_to, columns in self._columns.items():
            if close_to:
                heard = _close_classes(
                    self._families[close_to], model.classes[preset.decision], classes
                )
            else:
                heard = [
                    drum_class for drum_class in classes if drum_class.name not in self._columns
                ]
            engine = KnnEngine(rate_hz, model.weights, heard, preset, len(columns))
            engine.on_refined = partial(self._refine, close_to)
            self._engines[close_to], self.latency_ms = engine, engine.latency_ms
        self._hop = np.zeros((hop_frames_at(rate_hz), len(microphones)), np.float32)
        hop_ms = 1000 * len(self._hop) / rate_hz
        self._ring_fall, self._burst_fall = (
            math.exp(-hop_ms / RING_MS),
            math.exp(-hop_ms / BURST_MS),
        )
        self.reset()

    def reset(self) -> None:
        for engine in self._engines.values():
            engine.reset()
        self._filled = 0
        self._rings, self._bursts = np.zeros((2, self._hop.shape[1]), np.float32)
        self._latest_tom_s: dict[str, float] = {}
        self._unrefined: set[tuple[str, float, str]] = set()

    def process(self, block: Floats) -> list[Hit]:
        hits: list[Hit] = []
        while len(block):
            taken = min(len(block), len(self._hop) - self._filled)
            self._hop[self._filled : self._filled + taken] = block[:taken]
            block, self._filled = block[taken:], (self._filled + taken) % len(self._hop)
            if self._filled == 0:
                self._compare_channels()
                for close_to, engine in self._engines.items():
                    hits += self._accept(
                        close_to, engine.process(self._hop[:, self._columns[close_to]])
                    )
        return hits

    def flush(self) -> list[Hit]:
        hits: list[Hit] = []
        for close_to, engine in self._engines.items():
            engine.process(self._hop[: self._filled, self._columns[close_to]])
            hits += self._accept(close_to, engine.drain())
            engine.flush()
        return hits

    def _compare_channels(self) -> None:
        peaks = np.ptp(self._hop, axis=0)
        peaks[~(peaks < 1e6)] = 0
        self._bursts = np.maximum(peaks - self._rings, self._bursts * self._burst_fall) + 1e-12
        self._rings = np.maximum(peaks, self._rings * self._ring_fall) + 1e-12
        by_column = self._bursts.tolist()
        bursts = {tie: max(by_column[c] for c in columns) for tie, columns in self._columns.items()}
        for close_to, burst in bursts.items():
            if not close_to:
                continue
            others = [
                (size, self._families[tie]) for tie, size in bursts.items() if tie != close_to
            ]
            leaders = {family for size, family in others if family and size > CLEAR_LEAD * burst}
            if self._families[close_to] in leaders:
                lean = LEAN_BEHIND_SAME_FAMILY
            elif others and burst > CLEAR_LEAD * max(others)[0]:
                lean = LEAN_AHEAD
            else:
                lean = LEAN_BEHIND if leaders else 0.0
            self._engines[close_to].lean(lean)

    def _accept(self, close_to: str, hits: list[Hit]) -> list[Hit]:
        """Name each hit after its microphone, and drop the overhead's copy of a close tom."""
        accepted = []
        for hit in hits:
            if hit.drum is Drum.TOM:
                if self._is_second_hearing(close_to, hit):
                    continue
                self._latest_tom_s[close_to] = hit.seconds
            self._unrefined.add((close_to, hit.seconds, _class_name(hit)))
            accepted.append(_named(close_to, hit))
        return accepted

    def _is_second_hearing(self, close_to: str, tom: Hit) -> bool:
        """Toms are the one family that a close microphone and the overhead can both report."""
        if not close_to and tom.sound in self._columns:
            return True
        return any(
            bool(tie) != bool(close_to) and abs(seconds - tom.seconds) < REST_MS / 1000
            for tie, seconds in self._latest_tom_s.items()
        )

    def _refine(self, close_to: str, hit: Hit) -> None:
        key = (close_to, hit.seconds, _class_name(hit))
        if key in self._unrefined:
            self._unrefined.remove(key)
            if self.on_refined:
                self.on_refined(_named(close_to, hit))


def _close_classes(
    family: str, shipped: Sequence[DrumClass], overhead: Sequence[DrumClass]
) -> list[DrumClass]:
    """A kit describes the overhead's sound, so here it only rules out what was skipped."""
    allowed = {sound.drum for c in overhead if c.name == family for sound in c.sounds}
    (drum_class,) = (c for c in shipped if c.name == family)
    rows = [row for row, sound in enumerate(drum_class.sounds) if sound.drum in allowed]
    if not rows:  # tying a channel to a drum outweighs having skipped it
        return [drum_class]
    sounds = tuple(drum_class.sounds[row] for row in rows)
    return [replace(drum_class, sounds=sounds, sound_scores=drum_class.sound_scores[rows])]


def _class_name(hit: Hit) -> str:
    return hit.variant if hit.drum is Drum.OTHER else hit.drum.family


def _named(close_to: str, hit: Hit) -> Hit:
    variant = close_to.partition("_")[2]
    return replace(hit, variant=variant) if variant else hit
