"""Several microphones, some of them close to one drum: an engine for each, and one verdict."""

from collections import deque
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from rtdrums.dsp.arrays import Floats
from rtdrums.dsp.filterbank import hop_frames_at
from rtdrums.engines.default.bleed import BleedJudge, Standing
from rtdrums.engines.default.knn_engine import HAND_REST_MS, REST_MS, KnnEngine, SecondLook
from rtdrums.engines.default.model import DrumClass, Model, sound_of
from rtdrums.engines.interface import Engine
from rtdrums.engines.microphones import Microphone
from rtdrums.engines.preset import Preset
from rtdrums.hits import Hit

OVERHEAD = ""
NEVER = -50.0
# After a plain attack, a stroke that the model takes for one of these is the tied drum.
LOOK_ALIKES = {"kick": ("tom",), "snare": ("tom",), "tom": ("kick", "snare")}


class LogitBiases(NamedTuple):
    """For the tied drum's class, and for its look-alikes."""

    own: float
    look_alikes: float


# By `Standing`. A drum's own microphone hears it over any other, and one over a cymbal does not.
# The model misses a ghost note or a hi-hat's pedal, but hardly ever a kick.
OWN_BIASES = {
    "kick": (NEVER, -4, -2, 0, 0.5, 0.5, 2),
    "snare": (NEVER, -3, -1, 0, 1.5, 2.5, 3),
    "hihat": (NEVER, -1, -3, 0.5, 2, 2.5, 2.5),
    "tom": (NEVER, -6, -4, -3, 0, 2, 3),
    "cymbal": (NEVER, -0.5, -0.5, -0.5, 1, 1.5, 1.5),
}


def biases_of(tie: str, own_biases: Mapping[str, Sequence[float]]) -> list[LogitBiases]:
    """By `Standing`."""
    if tie == OVERHEAD:
        return [LogitBiases(0, 0)] * len(Standing)
    return [
        LogitBiases(own, 0 if standing is Standing.STRUCK else NEVER)
        for standing, own in zip(Standing, own_biases[family_of(tie)], strict=True)
    ]


def family_of(tie: str) -> str:
    return tie.partition("_")[0]


class FirstHearings:
    """A look-alike class may repeat a stroke, and the overhead may repeat a close tom's."""

    def __init__(self, ties: Collection[str]) -> None:
        self._ties = ties
        self._latest_s: dict[tuple[str, str], float] = {}

    def admits(self, tie: str, hit: Hit) -> bool:
        if tie == OVERHEAD and hit.sound in self._ties:
            return False
        rest_s = REST_MS.get(hit.drum.family, HAND_REST_MS) / 1000
        class_name = sound_of(hit).class_name
        is_repeat = any(
            name == class_name
            and (other == tie or OVERHEAD in (other, tie))
            and abs(seconds - hit.seconds) < 0.75 * rest_s
            for (other, name), seconds in self._latest_s.items()
        )
        if not is_repeat:
            self._latest_s[tie, class_name] = hit.seconds
        return not is_repeat


class CloseMicrophones(Engine):
    """Blocks are (frames, microphones). Those not tied to a drum are pooled as one overhead."""

    refines = True
    #: Takes the tie and the second look of each hit.
    on_tied_look: Callable[[str, SecondLook], object] | None = None
    #: Takes the ties' standings after each hop.
    on_standings: Callable[[list[int]], object] | None = None

    def __init__(
        self,
        rate_hz: int,
        model: Model,
        classes: Sequence[DrumClass],
        preset: Preset,
        microphones: Sequence[Microphone],
    ) -> None:
        """`classes` are the overhead's: a kit's, if there is one."""
        self.columns: dict[str, list[int]] = {}
        for column, microphone in enumerate(microphones):
            self.columns.setdefault(microphone.close_to, []).append(column)
        self.classes = {
            tie: _close_classes(tie, model.classes[preset.decision], classes)
            if tie != OVERHEAD
            else [drum_class for drum_class in classes if drum_class.name not in self.columns]
            for tie in self.columns
        }
        self._engines: dict[str, KnnEngine] = {}
        for tie, columns in self.columns.items():
            engine = KnnEngine(rate_hz, model.weights, self.classes[tie], preset, len(columns))
            engine.on_second_look = partial(self._refine, tie)
            self._engines[tie], self.latency_ms = engine, engine.latency_ms
        self._biases = [
            [(own, *[alike] * (len(tied) - 1)) for own, alike in biases_of(tie, OWN_BIASES)]
            for tie, tied in self.classes.items()
        ]
        self._hop = np.zeros((len(microphones), hop_frames_at(rate_hz)), np.float32)
        ties = list(self.columns)
        channel_of = [ties.index(microphone.close_to) for microphone in microphones]
        families = list(map(family_of, ties))
        self._new_judge = partial(BleedJudge, families, channel_of, rate_hz)
        self._wait_hops = round(engine.wait_ms / engine.hop_ms)
        self.reset()

    def reset(self) -> None:
        for engine in self._engines.values():
            engine.reset()
        self._filled, self._judge = 0, self._new_judge()
        self._standings: deque[list[int]] = deque(maxlen=self._wait_hops + 1)
        self._hearings = FirstHearings(self.columns)
        self._unrefined: set[tuple[str, Hit]] = set()

    def process(self, block: Floats) -> list[Hit]:
        hits: list[Hit] = []
        hop_frames = self._hop.shape[1]
        while len(block):
            taken = min(len(block), hop_frames - self._filled)
            self._hop[:, self._filled : self._filled + taken] = block[:taken].T
            block, self._filled = block[taken:], (self._filled + taken) % hop_frames
            if self._filled == 0:
                self._compare_channels()
                hits += self._feed(hop_frames)
        return hits

    def flush(self) -> list[Hit]:
        hits, self._filled = self._feed(self._filled), 0
        for tie, engine in self._engines.items():
            hits += self._accept(tie, engine.drain())
            engine.flush()
        return hits

    def _compare_channels(self) -> None:
        self._standings.append(self._judge.judge(self._hop))
        standings = self._standings[0]  # as late as the engines' decisions
        for index, engine in enumerate(self._engines.values()):
            engine.set_logit_biases(self._biases[index][standings[index]])
        if self.on_standings:
            self.on_standings(self._standings[-1])

    def _feed(self, frames: int) -> list[Hit]:
        hits: list[Hit] = []
        for tie, engine in self._engines.items():
            if found := engine.process(self._hop.take(self.columns[tie], axis=0)[:, :frames].T):
                hits += self._accept(tie, found)
        return hits

    def _accept(self, tie: str, hits: list[Hit]) -> list[Hit]:
        accepted = [hit for hit in hits if self._hearings.admits(tie, hit)]
        self._unrefined.update((tie, hit) for hit in accepted)
        return accepted

    def _refine(self, tie: str, look: SecondLook) -> None:
        if (tie, look.sent) in self._unrefined:
            self._unrefined.remove((tie, look.sent))
            if self.on_tied_look:
                self.on_tied_look(tie, look)
            if self.on_refined:
                self.on_refined(look.refined)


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
        for name in LOOK_ALIKES.get(family, ())
    ]
