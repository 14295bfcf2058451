"""Teaches one class when to fire: its direction, and the kit's own hops as its neighbours."""

from dataclasses import replace

import numpy as np
import scipy.special
from numpy.random import Generator

from rtdrums.dsp import gate
from rtdrums.dsp.arrays import Floats
from rtdrums.engines.default import layout
from rtdrums.engines.default.hard_examples import (
    BLOCK_HOPS,
    DUE_MS,
    axes_around,
    hard_examples,
    near_the_boundary,
)
from rtdrums.engines.default.model import DrumClass, embedding_of, wait_ms_of
from rtdrums.engines.default.neighbours import MOST_NEIGHBOURS, Neighbours
from rtdrums.kits.encoding import HOP_MS, EncodedPassages
from rtdrums.kits.regression import fit_direction

# How firmly a direction is held to the shipped one. A sound of the drummer's own has none.
STIFFNESS, OWN_STIFFNESS = 100.0, 10.0
# Each round picks the hops that the last round's direction found hardest.
ROUNDS, MOST_MISSES = 3, 1250
# Real playing varies more than a sound check, so a stroke counts for more than a near miss.
STROKE_WEIGHT, RECORDED_WEIGHT = 3.0, 2.0
# The grooves are only an imitation, so there the shipped network's opinion has this share.
SHIPPED_SHARE = 0.5
# The classes are changed in full once one errs on this share of the sound check.
ERRING_SHARE = 0.2
# Of the strokes that fall together with another, the faintest cannot be heard. Teaching them
# would only teach the class to fire on the other drum.
BURIED_SHARE = 0.18
# A recorded attack is known no better than this, in a room or under a cymbal's wash.
DOUBT_MS = 8.0
DOUBT_HOPS = round(DOUBT_MS / HOP_MS)


def need_of(heard: EncodedPassages, age_ms: Floats, head: str, shipped: DrumClass) -> float:
    """From 0 for a class that gets the sound check right as it is, to 1."""
    logits = heard.activations @ shipped.neighbours.projection[0]
    hits, misses = (
        hops[heard.is_recorded[hops]] for hops in _examples(heard, logits, age_ms, head)
    )
    errors = np.count_nonzero(logits[hits] < 0) + np.count_nonzero(logits[misses] > 0)
    sounds = heard.played["sound"][heard.is_recorded[heard.attack_hops]]
    strokes = max(len(hits), len(sounds) / len(set(sounds)))
    return float(min(errors / strokes / ERRING_SHARE, 1))


def adapted_neighbours(
    rng: Generator,
    heard: EncodedPassages,
    age_ms: Floats,
    head: str,
    shipped: DrumClass,
    need: float,
) -> Neighbours:
    before = shipped.neighbours
    direction, hops, is_hit = _train(heard, age_ms, head, shipped)
    projection = before.projection.copy()
    projection[0] += need * (direction - projection[0])
    if not is_hit.any():
        return replace(before, projection=projection)
    points = heard.activations[hops] @ projection.T
    chosen = near_the_boundary(rng, points[:, 0], int(need * MOST_NEIGHBOURS / 2))
    # Shipped neighbours stay, to vote on sounds that the sound check never made.
    kept = slice(MOST_NEIGHBOURS - len(chosen))
    return Neighbours(
        projection,
        np.vstack([points[chosen], before.points[kept]]),
        np.append(is_hit[chosen], before.is_hit[kept]),
    )


def own_neighbours(rng: Generator, heard: EncodedPassages, age_ms: Floats, head: str) -> Neighbours:
    direction, hops, is_hit = _train(heard, age_ms, head, None)
    chosen = near_the_boundary(rng, heard.activations[hops] @ direction, MOST_NEIGHBOURS // 2)
    activations = heard.activations[hops[chosen]]
    projection = axes_around(direction, activations, embedding_of(head))
    return Neighbours(projection, activations @ projection.T, is_hit[chosen])


def _train(
    heard: EncodedPassages, age_ms: Floats, head: str, shipped: DrumClass | None
) -> tuple[Floats, np.ndarray, np.ndarray]:
    """The direction, the hops that it was fitted on, and which of those are strokes."""
    prior = shipped.neighbours.projection[0] if shipped else np.zeros(layout.ACTIVATIONS, "f4")
    # With no direction yet, start from the hops about 5 ms into each stroke, against all others.
    logits = heard.activations @ prior if shipped else -np.minimum(np.abs(age_ms - 5), 2.9)
    opinions = scipy.special.expit(logits)
    has_opinion = ~heard.is_recorded & ~heard.is_own_sound & (shipped is not None)
    # A hidden hi-hat or cymbal is worth guessing, since it so often is there.
    crowded = _crowded_hops(heard, head) & (shipped is None or shipped.zone != gate.HIGH)
    direction, misses = prior, np.zeros(0, int)
    for _ in range(ROUNDS):
        hits, near_misses = _examples(heard, logits, age_ms, head)
        covered = hits[crowded[hits]]
        buried = covered[np.argsort(logits[covered])[: int(BURIED_SHARE * len(covered))]]
        hits = np.setdiff1d(hits, buried)
        misses = np.union1d(misses, near_misses[np.argsort(-logits[near_misses])[:MOST_MISSES]])
        hops, is_hit = np.append(hits, misses), np.arange(len(hits) + len(misses)) < len(hits)
        targets = is_hit + SHIPPED_SHARE * has_opinion[hops] * (opinions[hops] - is_hit)
        weights = np.where(heard.is_recorded[hops], RECORDED_WEIGHT, 1)
        weights *= np.where(is_hit, STROKE_WEIGHT, 1)
        stiffness = STIFFNESS if shipped else OWN_STIFFNESS
        direction = fit_direction(heard, hops, targets, weights, prior, stiffness)
        logits = heard.activations @ direction
    return direction, hops, is_hit


def _examples(
    heard: EncodedPassages, logits: Floats, age_ms: Floats, head: str
) -> tuple[np.ndarray, np.ndarray]:
    """As `hard_examples`, but a recorded stroke may fire a little off its supposed attack."""
    hits, misses = hard_examples(logits, age_ms, HOP_MS, head)
    starts = np.flatnonzero(age_ms[:-BLOCK_HOPS] < HOP_MS)
    offsets = np.arange(-DOUBT_HOPS, int(DUE_MS[head] / HOP_MS) + DOUBT_HOPS)
    windows = np.clip(starts[:, None] + offsets, 0, len(logits) - 1)
    best = np.take_along_axis(windows, logits[windows].argmax(axis=1)[:, None], 1)[:, 0]
    is_moved = heard.is_recorded[starts] & (logits[hits] < 0)
    recorded = starts[heard.is_recorded[starts]]
    near = recorded[:, None] + np.arange(-2 * DOUBT_HOPS, 5 * DOUBT_HOPS)
    return np.where(is_moved, best, hits), np.setdiff1d(misses, near)


def _crowded_hops(heard: EncodedPassages, head: str) -> np.ndarray:
    """Where the head has more than one fresh stroke to decide."""
    due_hops = (1000 * heard.played["seconds"] + wait_ms_of(head)) / HOP_MS
    hops = np.arange(len(heard.peak_db))
    strokes = np.searchsorted(due_hops, hops + 2) - np.searchsorted(due_hops, hops - BLOCK_HOPS)
    crowded: np.ndarray = strokes > 1
    return crowded
