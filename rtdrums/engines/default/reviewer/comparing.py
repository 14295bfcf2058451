"""The second stage: a candidate attends to the kit's other strokes, and is then named."""

import math

import numpy as np

from rtdrums.dsp.arrays import Floats, Record
from rtdrums.dsp.compiling import kernel
from rtdrums.dsp.dense import apply_dense, rectify
from rtdrums.engines.default.layout import CLASSES
from rtdrums.engines.default.reviewer.finding import copy
from rtdrums.engines.default.reviewer.layout import (
    BELOW_LOUDEST_SCALE_DB,
    BLOCKS,
    FADE_PER_S,
    HEAD_WIDTH,
    LOUDEST_FADE_DB_PER_S,
    MOST_BELOW_LOUDEST_DB,
    OUTPUTS,
    WIDE,
    WIDTH,
)
from rtdrums.engines.default.reviewer.spectra import FRAMES_PER_S

MOST_OTHERS = 1024
# A stroke whose score is this far below the best adds under a ten-thousandth as much.
NEGLIGIBLE_SCORE = 9.5

SCRATCH = np.dtype(
    [
        *((name, "f4", (WIDTH,)) for name in ("state", "normed", "heard")),
        ("wide", "f4", (WIDE,)),
        *((name, "f4", (MOST_OTHERS,)) for name in ("apart_s", "scores")),
        ("outputs", "f4", (OUTPUTS,)),
    ]
)


@kernel
def embed(candidate: Record, description: Floats, network: Record, scratch: Record) -> None:
    """Work out what does not depend on the other strokes, and what they will read of this one."""
    apply_dense(network.describe, description)
    copy(network.describe.sums, candidate.state)
    _feed_forward(network.feed, candidate.state, scratch)
    _normalise(candidate.state, scratch.normed)
    apply_dense(network.memory, scratch.normed)
    copy(network.memory.sums[:WIDTH], candidate.keys)
    copy(network.memory.sums[WIDTH:], candidate.values)


@kernel
def compare(candidate: Record, others: np.ndarray, network: Record, scratch: Record) -> None:
    """Fill `scratch.outputs`. The candidate must be among the others."""
    loudest_db = candidate.loudness_db
    for index in range(len(others)):
        apart_s = scratch.apart_s[index] = abs(candidate.frame - others[index].frame) / FRAMES_PER_S
        loudest_db = max(loudest_db, others[index].loudness_db - LOUDEST_FADE_DB_PER_S * apart_s)
    below = min(loudest_db - candidate.loudness_db, MOST_BELOW_LOUDEST_DB) / BELOW_LOUDEST_SCALE_DB
    for unit in range(WIDTH):
        scratch.state[unit] = candidate.state[unit] + below * network.below_loudest[unit]
    for number in range(BLOCKS):
        block = network.blocks[number]
        _normalise(scratch.state, scratch.normed)
        apply_dense(block.query, scratch.normed)
        for head, fade_per_s in enumerate(FADE_PER_S):
            _attend(block.query.sums, head * HEAD_WIDTH, fade_per_s, others, scratch)
        apply_dense(block.mix, scratch.heard)
        _add(block.mix.sums, scratch.state)
        _feed_forward(block.feed, scratch.state, scratch)
    _normalise(scratch.state, scratch.normed)
    apply_dense(network.head, scratch.normed)
    copy(network.head.sums, scratch.outputs)
    _add(candidate.first_logits, scratch.outputs[:CLASSES])


@kernel
def _attend(
    queries: Floats, start: int, fade_per_s: float, others: np.ndarray, scratch: Record
) -> None:
    query, heard = queries[start:], scratch.heard[start:]
    best = np.float32(-1e30)
    for index in range(len(others)):
        keys, score = others[index].keys[start:], np.float32(0)
        for unit in range(HEAD_WIDTH):
            score += query[unit] * keys[unit]
        scratch.scores[index] = score / math.sqrt(HEAD_WIDTH) - fade_per_s * scratch.apart_s[index]
        best = max(best, scratch.scores[index])
    heard[:HEAD_WIDTH] = 0
    total = np.float32(0)
    for index in range(len(others)):
        if scratch.scores[index] > best - NEGLIGIBLE_SCORE:
            values, share = others[index].values[start:], math.exp(scratch.scores[index] - best)
            total += share
            for unit in range(HEAD_WIDTH):
                heard[unit] += share * values[unit]
    for unit in range(HEAD_WIDTH):
        heard[unit] /= total


@kernel
def _feed_forward(layers: Record, state: Floats, scratch: Record) -> None:
    _normalise(state, scratch.normed)
    apply_dense(layers.widen, scratch.normed)
    rectify(layers.widen.sums, scratch.wide)
    apply_dense(layers.narrow, scratch.wide)
    _add(layers.narrow.sums, state)


@kernel
def _normalise(state: Floats, normed: Floats) -> None:
    energy = np.float32(0)
    for unit in range(WIDTH):
        energy += state[unit] * state[unit]
    scale = np.float32(1 / math.sqrt(energy / WIDTH + 1e-5))
    for unit in range(WIDTH):
        normed[unit] = state[unit] * scale


@kernel
def _add(source: Floats, target: Floats) -> None:
    for index in range(len(source)):
        target[index] += source[index]
