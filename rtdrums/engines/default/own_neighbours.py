"""The kit's own strokes as neighbours, on top of what the shipped classes know.

A stroke that a class got wrong, or only just right, is given a weight. It then pulls hops that
sound like it towards its label, and tilts the class's direction. This is a kernel machine, fitted
by dual coordinate ascent (Hsieh et al. 2008): a step sets one stroke's weights afresh, so steps are
short, need no learning rate, and can be taken back exactly.
"""

import math

import numpy as np

from rtdrums.dsp.arrays import Floats, Record
from rtdrums.dsp.compiling import kernel
from rtdrums.dsp.dense import dot
from rtdrums.engines.default.layout import EARLIER, ONE

SLOTS, STROKE_HOPS, MOST_CLASSES = 512, 8, 32
# The activations that are compared: the first stage's, or as many that end with the second's.
UNITS = EARLIER
# Logits that a stroke of weight 1 adds: to a hop just like it, and along the direction.
NEIGHBOUR_LOGITS, DIRECTION_LOGITS = 6.0, 1.0
# A neighbour's pull falls by e each time that the cosine falls by one over this.
SHARPNESS = 5.0
MARGIN_LOGITS = 2.0
# No neighbour could lift a hop from this far down, so the search is skipped.
OUT_OF_REACH = -6.0

OWN_NEIGHBOURS = np.dtype(
    [
        ("points", "f4", (SLOTS, STROKE_HOPS, UNITS)),  # of unit length
        ("shipped_logits", "f4", (SLOTS, STROKE_HOPS, MOST_CLASSES)),
        ("directions", "f4", (MOST_CLASSES, UNITS)),
        ("query", "f4", (UNITS,)),
        # Above 0 where the class was struck and below where it was not; also the largest weight.
        ("labels", "f4", (MOST_CLASSES, SLOTS)),
        ("weights", "f4", (MOST_CLASSES, SLOTS, STROKE_HOPS)),
        ("has_weight", "u1", (MOST_CLASSES, SLOTS)),
        ("logits", "f4", (STROKE_HOPS,)),
        ("due_hops", "i1", (SLOTS,)),  # a struck class should fire on one of this many
        *((name, "f4") for name in ("neighbour_logits", "direction_logits", "sharpness", "margin")),
        *((name, "i4") for name in ("first_unit", "classes", "slots_used", "padding")),
    ]
)


def set_up_own_neighbours(own: Record, classes: int, head: str) -> None:
    own.classes, own.first_unit = classes, ONE - UNITS if head == "accurate" else 0
    own.neighbour_logits, own.direction_logits = NEIGHBOUR_LOGITS, DIRECTION_LOGITS
    own.sharpness, own.margin = SHARPNESS, MARGIN_LOGITS


@kernel
def set_point(units: Floats, point: Floats) -> None:
    scale = np.float32(1 / math.sqrt(dot(units, units, UNITS) + 1e-12))
    for unit in range(UNITS):
        point[unit] = scale * units[unit]


@kernel
def learnt_logit(own: Record, drum_class: int, point: Floats, shipped_logit: float) -> float:
    logit = shipped_logit + dot(own.directions[drum_class], point, UNITS)
    if logit > OUT_OF_REACH:
        for slot in range(own.slots_used):
            if own.has_weight[drum_class, slot]:
                for hop in range(STROKE_HOPS):
                    weight = own.weights[drum_class, slot, hop]
                    if weight != 0:
                        logit += weight * _pull(own, dot(own.points[slot, hop], point, UNITS))
    return float(logit)


@kernel
def weigh_stroke(owns: np.ndarray, slot: int, drum_class: int) -> None:
    """One step. A class fires on its best hop, so that is the one to raise or to lower."""
    own = owns[0]
    _clear_weights(own, slot, drum_class)
    label, points = own.labels[drum_class, slot], own.points[slot]
    sign, hops = (1.0, own.due_hops[slot]) if label > 0 else (-1.0, STROKE_HOPS)
    for hop in range(hops):
        shipped_logit = own.shipped_logits[slot, hop, drum_class]
        own.logits[hop] = learnt_logit(own, drum_class, points[hop], shipped_logit)
    # A wrong note often fires on several hops, and a firmer label may bring down more of them.
    for _ in range(1 if label > 0 else round(-label)):
        best = 0
        for hop in range(hops):
            best = hop if own.logits[hop] > own.logits[best] else best
        shortfall = own.margin - sign * own.logits[best]
        size = min(shortfall / (own.neighbour_logits + own.direction_logits + 1), abs(label))
        if size <= 0:
            break
        _add_weight(own, slot, drum_class, best, sign * size)
        own.has_weight[drum_class, slot] = 1
        for hop in range(hops):
            cosine = dot(points[best], points[hop], UNITS)
            own.logits[hop] += sign * size * (_pull(own, cosine) + own.direction_logits * cosine)
        own.logits[best] = -1e9


@kernel
def forget_stroke(owns: np.ndarray, slot: int) -> None:
    own = owns[0]
    for drum_class in range(own.classes):
        _clear_weights(own, slot, drum_class)
        own.labels[drum_class, slot] = 0


@kernel
def nearest_stroke(owns: np.ndarray, drum_class: int) -> tuple[int, float]:
    """The slot of the class's own stroke that is most like the latest hop, and their cosine."""
    own = owns[0]
    nearest, best = -1, -1.0
    for slot in range(own.slots_used):
        if own.labels[drum_class, slot] > 0:
            for hop in range(1, min(own.due_hops[slot], 4)):
                cosine = float(dot(own.points[slot, hop], own.query, UNITS))
                if cosine > best:
                    nearest, best = slot, cosine
    return nearest, best


@kernel
def _pull(own: Record, cosine: np.float32) -> float:
    return float(own.neighbour_logits * math.exp(own.sharpness * (cosine - np.float32(1))))


@kernel
def _clear_weights(own: Record, slot: int, drum_class: int) -> None:
    for hop in range(STROKE_HOPS):
        weight = own.weights[drum_class, slot, hop]
        if weight != 0:
            _add_weight(own, slot, drum_class, hop, -float(weight))
    own.has_weight[drum_class, slot] = 0


@kernel
def _add_weight(own: Record, slot: int, drum_class: int, hop: int, weight: float) -> None:
    own.weights[drum_class, slot, hop] += np.float32(weight)
    change, point = np.float32(own.direction_logits * weight), own.points[slot, hop]
    for unit in range(UNITS):
        own.directions[drum_class, unit] += change * point[unit]
