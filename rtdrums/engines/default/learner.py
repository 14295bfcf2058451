"""Chooses which strokes the live path remembers, labels them, and weighs them one at a time."""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from rtdrums.dsp.arrays import Floats
from rtdrums.dsp.compiling import kernel, specialised
from rtdrums.engines.default import own_neighbours
from rtdrums.engines.default.corrections import MOST_CORRECTIONS, Belief
from rtdrums.engines.default.hop import HISTORY_HOPS
from rtdrums.engines.default.knn_engine import KnnEngine
from rtdrums.engines.default.model import Sound
from rtdrums.engines.default.neighbours import project
from rtdrums.engines.default.own_neighbours import SLOTS, STROKE_HOPS, UNITS
from rtdrums.engines.default.verdicts import Verdict

# A verdict teaches only beyond these logits: that a class was not struck, and that it was.
SURE_LOGITS = (-2.0, 1.5)
CORRECTED_WEIGHT, CORRECTED_KIND = 3.0, (-1,)
# A stroke's hops start this long before its attack. Its class should fire by the age that is due.
LEAD_MS = 2.0
DUE_MS = {"fastest": 7.0, "live": 12.0, "accurate": 12.0}
# For each new stroke, this many older ones are weighed again beside it.
REPLAYS = 2
REPLAY_STRIDE = 197  # a prime, so that every slot has its turn
# A live hop takes a corrected stroke's name only from this cosine up.
NAMING_COSINE = 0.7


class Example(NamedTuple):
    """A stroke as the live encoder heard it."""

    points: Floats  # (STROKE_HOPS, UNITS)
    shipped_logits: Floats  # (STROKE_HOPS, classes)
    due_hops: int


def example_at(engine: KnnEngine, verdict: Verdict) -> Example:
    """The instant must be recent enough for the engine's history."""
    start_ms = 1000 * verdict.seconds + engine.wait_ms - LEAD_MS
    first = max(math.ceil(start_ms / engine.hop_ms), 1)
    points = np.empty((STROKE_HOPS, UNITS), np.float32)
    shipped_logits = np.empty((STROKE_HOPS, len(engine.directions)), np.float32)
    _read_hops(engine.history, first, engine.first_unit, engine.directions, points, shipped_logits)
    struck = zip(verdict.attacks_s, verdict.logits, strict=True)
    last_s = max((attack_s for attack_s, logit in struck if logit > 0), default=verdict.seconds)
    due_ms = 1000 * last_s + engine.wait_ms + DUE_MS[engine.decision]
    due_hops = min(max(int(due_ms / engine.hop_ms) + 1 - first, 2), STROKE_HOPS)
    return Example(points, shipped_logits, due_hops)


@kernel
def _read_hops(
    history: Floats, first: int, first_unit: int, directions: Floats, points: Floats, logits: Floats
) -> None:
    for hop in range(STROKE_HOPS):
        activations = history[(first + hop) % HISTORY_HOPS]
        own_neighbours.set_point(activations[first_unit:], points[hop])
        for index in range(len(directions)):
            logits[hop, index] = project(directions[index], activations)


def is_in_history(engine: KnnEngine, verdict: Verdict, now_s: float) -> bool:
    age_hops = 1000 * (now_s - verdict.seconds) / engine.hop_ms
    return STROKE_HOPS + engine.wait_ms / engine.hop_ms < age_hops < HISTORY_HOPS - 2


def is_sure(belief: Belief) -> bool:
    return not any(SURE_LOGITS[0] <= logit <= SURE_LOGITS[1] for logit in belief.logits)


def _label(verdict: Verdict, belief: Belief, index: int, trusts_reviewer: bool) -> float:
    logit = belief.logits[index]
    if logit == math.inf or (logit == -math.inf and index in belief.told):
        return math.copysign(CORRECTED_WEIGHT, logit)
    if index not in belief.told and (index in verdict.unclear or not trusts_reviewer):
        return 0.0
    return float(logit > SURE_LOGITS[1]) - float(logit < SURE_LOGITS[0])


class Learner:
    """A stroke is held while it is recent. Then it is retired, and competes with its own kind."""

    def __init__(self, engine: KnnEngine) -> None:
        self._classes = range(len(engine.directions))
        self._owns = owns = engine.own_neighbours
        self._points, self._shipped_logits = owns["points"][0], owns["shipped_logits"][0]
        self._labels, self._due_hops = owns["labels"][0], owns["due_hops"][0]
        self._slots_used = owns["slots_used"]
        # The first touch of a page can take milliseconds, so it is not left to the callback.
        self._points[:] = self._shipped_logits[:] = owns["weights"][:] = 0
        self._weigh = specialised(own_neighbours.weigh_stroke, owns, 0, 0)
        self._forget = specialised(own_neighbours.forget_stroke, owns, 0)
        self._nearest = specialised(own_neighbours.nearest_stroke, owns, 0)
        example_at(engine, Verdict(0.0, [], [], [], [], {}, None))  # which loads its kernel
        self._free = list(reversed(range(SLOTS)))
        self._slots: dict[Verdict, int] = {}
        self._labels_in_slot: list[list[float]] = [[] for _ in range(SLOTS)]
        self._names: list[dict[int, Sound]] = [{} for _ in self._classes]
        # Dictionaries serve as ordered sets. The key is the classes that were struck.
        self._retired: dict[tuple[int, ...], dict[Verdict, None]] = {}
        self._kind_of: dict[Verdict, tuple[int, ...]] = {}
        self._to_weigh: deque[int] = deque()
        self._replays_due = self._replayed = 0

    def verdicts(self) -> list[Verdict]:
        """Those that are remembered, the latest first."""
        return list(reversed(self._slots))

    def admit(self, verdict: Verdict, example: Example) -> None:
        if not self._free:
            kind = max(self._retired, key=self._crowding)
            self.forget(next(iter(self._retired[kind])))
        slot = self._slots[verdict] = self._free.pop()
        self._slots_used[0] = max(self._slots_used[0], slot + 1)
        self._points[slot], self._due_hops[slot] = example.points, example.due_hops
        self._shipped_logits[slot, :, : len(self._classes)] = example.shipped_logits

    def _crowding(self, kind: tuple[int, ...]) -> int:
        return len(self._retired[kind]) - MOST_CORRECTIONS * (kind == CORRECTED_KIND)

    def teach(self, verdict: Verdict, belief: Belief, trusts_reviewer: bool = True) -> None:
        """Label a remembered stroke, or label it afresh. The drummer's word is always trusted."""
        if (slot := self._slots.get(verdict)) is None:
            return
        labels = [_label(verdict, belief, index, trusts_reviewer) for index in self._classes]
        for index, names in enumerate(self._names):
            names.pop(slot, None)
            if labels[index] > 0 and index in belief.told:
                names[slot] = belief.sounds[index]
        if labels != self._labels_in_slot[slot]:
            self._forget(self._owns, slot)
            self._labels[: len(labels), slot] = self._labels_in_slot[slot] = labels
            self._to_weigh.append(slot)
            self._replays_due = min(self._replays_due + REPLAYS, SLOTS)
            if verdict in self._kind_of:
                self.retire(verdict)

    def retire(self, verdict: Verdict) -> None:
        """From now on it may give way to a new stroke, if its kind is the commonest."""
        if (slot := self._slots.get(verdict)) is None:
            return
        labels = self._labels_in_slot[slot]
        if not any(labels):
            self.forget(verdict)
            return
        self._leave_kind(verdict)
        is_corrected = CORRECTED_WEIGHT in map(abs, labels)
        kind = CORRECTED_KIND if is_corrected else tuple(i for i in self._classes if labels[i] > 0)
        self._kind_of[verdict] = kind
        self._retired.setdefault(kind, {})[verdict] = None

    def forget(self, verdict: Verdict) -> None:
        self._leave_kind(verdict)
        slot = self._slots.pop(verdict)
        self._forget(self._owns, slot)
        self._labels_in_slot[slot] = []
        for names in self._names:
            names.pop(slot, None)
        self._free.append(slot)

    def _leave_kind(self, verdict: Verdict) -> None:
        if (kind := self._kind_of.pop(verdict, None)) is not None:
            del self._retired[kind][verdict]

    def step(self) -> bool:
        """Weigh one stroke. False if none is due."""
        if self._to_weigh:
            slot = self._to_weigh.popleft()
        elif self._replays_due:
            self._replays_due -= 1
            slot = self._replayed = (self._replayed + REPLAY_STRIDE) % int(self._slots_used[0])
        else:
            return False
        for index, label in enumerate(self._labels_in_slot[slot]):
            if label:
                self._weigh(self._owns, slot, index)
        return True

    def corrected_sound(self, index: int) -> Sound | None:
        """The drummer's name for the class's stroke that is most like the latest hop."""
        if not self._names[index]:
            return None
        slot, cosine = self._nearest(self._owns, index)
        return self._names[index].get(slot) if cosine > NAMING_COSINE else None
