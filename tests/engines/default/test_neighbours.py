import numpy as np
import pytest

from rtdrums.dsp.compiling import new_record
from rtdrums.engines.default.layout import ACTIVATIONS
from rtdrums.engines.default.neighbours import (
    AXES,
    NEAREST,
    NEIGHBOURHOOD,
    Neighbours,
    set_neighbours,
    vote,
)


@pytest.mark.parametrize("count", [40, 700, 4096])
def test_the_pruned_search_agrees_with_brute_force(count):
    rng = np.random.default_rng(count)
    spread = np.array([2] + [0.3] * (AXES - 1))
    points, is_hit = rng.normal(size=(count, AXES)) * spread, rng.random(count) < 0.5
    hood = new_record(NEIGHBOURHOOD)
    set_neighbours(hood, Neighbours(np.eye(AXES, ACTIVATIONS), points, is_hit))
    for query in rng.normal(size=(30, AXES)) * spread:
        query[0] = max(query[0], -2.9)
        nearest = np.argsort(np.linalg.norm(points - query, axis=1))[:NEAREST]
        activations = np.pad(query, (0, ACTIVATIONS - AXES)).astype(np.float32)
        assert vote(hood, activations, query[0]) == pytest.approx(is_hit[nearest].mean())
