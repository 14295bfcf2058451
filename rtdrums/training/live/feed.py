"""Plays scenes through the encoder a chunk at a time, and gives each batch's loss."""

from collections.abc import Iterator, Sequence
from itertools import cycle

import numpy as np
import torch
from numpy.random import Generator
from torch import Tensor

from rtdrums.dsp.arrays import Floats
from rtdrums.training.examples import Analysis, features_of, targets_of
from rtdrums.training.live.network import Memory, Network, losses
from rtdrums.training.precision import quickest_precision
from rtdrums.training.store import SceneStore

LANES, CHUNK_HOPS = 24, 288
# Groups of lanes take turns, or fifteen steps in a row would hear the same few kits.
GROUPS = 6
CHUNKS_PER_SCENE = 16
# The rest start from the state that another scene left, as when the stream has run for hours.
FRESH_STATE_SHARE = 0.8
LOSS_WEIGHTS = {"fastest": 0.6, "live": 1.0, "accurate": 0.7, "details": 0.7}


def batch_losses(
    network: Network, store: SceneStore, scenes: Sequence[int], first_step: int
) -> Iterator[dict[str, Tensor]]:
    rng = np.random.default_rng([store.seed, first_step, 1])
    source = store.shuffled(rng, scenes, "live")
    lanes = [[_lane(rng, source) for _ in range(LANES)] for _ in range(GROUPS)]
    memories = [Memory.blank(LANES)] * GROUPS
    for group in cycle(range(GROUPS)):
        chunks = [next(lane) for lane in lanes[group]]
        batch = {
            name: torch.from_numpy(np.stack([chunk[name] for chunk in chunks], axis=1))
            for name in chunks[0]
        }
        memory = Memory(*(part * batch["keeps_state"][..., None] for part in memories[group]))
        with quickest_precision():
            outputs, memories[group] = network(batch["features"], memory)
        yield {name: LOSS_WEIGHTS[name] * term for name, term in losses(outputs, batch).items()}


def _lane(rng: Generator, source: Iterator[Analysis]) -> Iterator[dict[str, Floats]]:
    most_chunks = int(rng.integers(CHUNKS_PER_SCENE)) + 1  # at first, to stagger the lanes
    for analysis in source:
        features, peak_db, _ = features_of(analysis, rng)
        example = {"features": features, **targets_of(analysis, peak_db)}
        for chunk in range(min(len(features) // CHUNK_HOPS, most_chunks)):
            hops = slice(chunk * CHUNK_HOPS, (chunk + 1) * CHUNK_HOPS)
            keeps_state = chunk > 0 or rng.random() > FRESH_STATE_SHARE
            yield {
                **{name: values[hops] for name, values in example.items()},
                "keeps_state": np.array([keeps_state], "f4"),
                "hop_ms": np.array([analysis.hop_ms], "f4"),
            }
        most_chunks = CHUNKS_PER_SCENE
