"""Picks a class's neighbours from encoded, labelled audio. Training and calibration share it."""

import numpy as np
from numpy.random import Generator

from rtdrums.dsp.arrays import Floats
from rtdrums.engines.default.layout import ONE
from rtdrums.engines.default.neighbours import AXES, HOPELESS

# The ages, in ms of a head's stage, by which it should have fired.
DUE_MS = {"fastest": 5.9, "live": 9.5, "accurate": 9.5}
SILENT_FROM_MS = {"fastest": 22.0, "live": 22.0, "accurate": 16.0}
# A run of wrong hops makes one wrong note, so only the worst hop of each block counts.
BLOCK_HOPS = 8
# The spread of all the other axes together, in the first axis's logits.
SIDE_SPREAD = 0.6


def hard_examples(
    logits: Floats, age_ms: Floats, hop_ms: float, head: str
) -> tuple[np.ndarray, np.ndarray]:
    """Each stroke's best hop, and the hops that came nearest to firing wrongly."""
    starts = np.flatnonzero(age_ms[:-BLOCK_HOPS] < hop_ms)
    windows = starts[:, None] + np.arange(BLOCK_HOPS)
    in_time = np.where(age_ms[windows] <= DUE_MS[head], logits[windows], -np.inf)
    best = starts + in_time.argmax(axis=1)

    wrong = np.where(age_ms >= SILENT_FROM_MS[head], logits, -np.inf)
    blocks = wrong[: len(wrong) - len(wrong) % BLOCK_HOPS].reshape(-1, BLOCK_HOPS)
    worst = np.arange(len(blocks)) * BLOCK_HOPS + blocks.argmax(axis=1)
    return best, worst[wrong[worst] > HOPELESS - 1]


def near_the_boundary(rng: Generator, logits: Floats, count: int) -> np.ndarray:
    """A sample that is dense where votes are close. It ignores labels, so the votes stay fair."""
    chances = 1 / (1 + (logits.astype(float) / 1.5) ** 4)
    return rng.choice(
        len(logits), min(count, len(logits)), replace=False, p=chances / chances.sum()
    )


def axes_around(direction: Floats, activations: Floats, units: slice) -> Floats:
    """The trained direction, then the principal components of `units` of these hops."""
    values = activations[:, units]
    mean = values.mean(axis=0)
    variances, components = np.linalg.eigh(np.cov(values, rowvar=False))
    scale = SIDE_SPREAD / np.sqrt(variances[1 - AXES :].sum() + 1e-9)
    projection = np.zeros((AXES, len(direction)), np.float32)
    projection[0], projection[1:, units] = direction, scale * components[:, :-AXES:-1].T
    projection[1:, ONE] = -projection[1:, units] @ mean
    return projection
