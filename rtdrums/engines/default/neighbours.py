"""One KNN per drum class, in a space whose first axis is the class's trained direction."""

from dataclasses import dataclass

import numpy as np

from rtdrums.dsp.arrays import Floats, Record
from rtdrums.dsp.compiling import kernel
from rtdrums.dsp.dense import dot
from rtdrums.engines.default.layout import ACTIVATIONS

AXES = 16
NEAREST = 31
MOST_NEIGHBOURS = 4096
BLOCK = 64
# No stroke lies this far down the first axis, which is in logits, so the search is skipped.
HOPELESS = -3.0
FAR = np.float32(1e9)

NEIGHBOURHOOD = np.dtype(
    [
        ("projection", "f4", (AXES, ACTIVATIONS)),
        ("points", "f4", (MOST_NEIGHBOURS // BLOCK, AXES, BLOCK)),  # sorted on the first axis
        ("is_hit", "f4", (MOST_NEIGHBOURS,)),
        ("query", "f4", (AXES,)),
        ("distances", "f4", (BLOCK,)),
        ("nearest_distances", "f4", (NEAREST + 1,)),
        ("nearest_is_hit", "f4", (NEAREST + 1,)),
        ("blocks", "i8"),
    ]
)


@dataclass(frozen=True)
class Neighbours:
    """Hops on which a class should have fired, and hops on which it nearly fired wrongly."""

    projection: Floats  # (AXES, ACTIVATIONS)
    points: Floats  # (neighbours, AXES)
    is_hit: np.ndarray


def set_neighbours(neighbourhood: Record, neighbours: Neighbours) -> None:
    order = np.argsort(neighbours.points[:, 0], kind="stable")
    points = np.full((MOST_NEIGHBOURS, AXES), FAR)
    points[: len(order)] = neighbours.points[order]
    neighbourhood.projection[:] = neighbours.projection
    neighbourhood.points[:] = points.reshape(-1, BLOCK, AXES).transpose(0, 2, 1)
    neighbourhood.is_hit[: len(order)] = neighbours.is_hit[order]
    neighbourhood.blocks = -(-len(order) // BLOCK)


@kernel
def project(weights: Floats, activations: Floats) -> np.float32:
    return dot(weights, activations, ACTIVATIONS)


@kernel
def vote(hood: Record, activations: Floats, place: float) -> float:
    """The share of hits among the nearest neighbours of a hop at `place` on the first axis."""
    if place < HOPELESS:
        return 0.0
    hood.query[0] = place
    for axis in range(1, AXES):
        hood.query[axis] = project(hood.projection[axis], activations)
    hood.nearest_distances[:] = FAR
    hood.nearest_is_hit[:] = 0

    # Search outwards, until the first axis alone puts a block beyond the nearest found so far.
    home = max(np.searchsorted(hood.points[: hood.blocks, 0, 0], hood.query[0]) - 1, 0)
    _search_block(hood, home)
    for block in range(home + 1, hood.blocks):
        if (hood.points[block, 0, 0] - place) ** 2 > hood.nearest_distances[NEAREST - 1]:
            break
        _search_block(hood, block)
    for block in range(home - 1, -1, -1):
        if (hood.points[block, 0, BLOCK - 1] - place) ** 2 > hood.nearest_distances[NEAREST - 1]:
            break
        _search_block(hood, block)
    return float(hood.nearest_is_hit[:NEAREST].mean())


@kernel
def _search_block(hood: Record, block: int) -> None:
    hood.distances[:] = 0
    for axis in range(AXES):
        wanted, points = hood.query[axis], hood.points[block, axis]
        for index in range(BLOCK):
            hood.distances[index] += (points[index] - wanted) * (points[index] - wanted)
    for index in range(BLOCK):
        distance, rank = hood.distances[index], NEAREST - 1
        if distance < hood.nearest_distances[rank]:
            while rank > 0 and distance < hood.nearest_distances[rank - 1]:
                hood.nearest_distances[rank] = hood.nearest_distances[rank - 1]
                hood.nearest_is_hit[rank] = hood.nearest_is_hit[rank - 1]
                rank -= 1
            hood.nearest_distances[rank] = distance
            hood.nearest_is_hit[rank] = hood.is_hit[block * BLOCK + index]
