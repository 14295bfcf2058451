"""Each stage of the live path decides something, so these fail if one is bypassed."""

from dataclasses import replace

import numpy as np
import pytest
from drumming import RATE_HZ, render, stroke

from rtdrums import Drum, Hit
from rtdrums.engines.default.knn_engine import KnnEngine
from rtdrums.engines.default.layout import ONE, SNARE
from rtdrums.engines.default.model import load_model
from rtdrums.engines.default.neighbours import AXES, Neighbours
from rtdrums.engines.preset import Preset

SNARES = [Hit(0.5 + 0.5 * number, Drum.SNARE, 100) for number in range(4)]


def notes(samples, logit, hit_side, side=0.0):
    """Of a class whose every hop lies at `logit` on the first axis and `side` on the second.

    Its neighbours on `hit_side` of the second axis are hits, and the others are not.
    """
    model = load_model()
    snare = model.classes["live"][SNARE]
    projection = np.zeros_like(snare.neighbours.projection)
    projection[:2, ONE] = logit, side
    points = np.zeros((128, AXES), np.float32)
    points[:, 1] = np.linspace(-1, 1, len(points))
    neighbours = Neighbours(projection, points, points[:, 1] * hit_side > 0)
    fixed = replace(snare, neighbours=neighbours, age_ms=0 * snare.age_ms)
    return KnnEngine(RATE_HZ, model.weights, [fixed], Preset()).process(samples)


def test_the_gate_keeps_a_class_that_always_votes_yes_quiet_until_something_is_struck():
    samples = np.pad(stroke(Drum.SNARE), (RATE_HZ, 0)) + 1e-4  # not zeros, which get hiss
    assert min(hit.seconds for hit in notes(samples, 2, 1, side=1) if hit.seconds > 0.3) > 0.99


def test_the_gate_opens_for_every_stroke():
    times = np.array([hit.seconds for hit in notes(render(SNARES), 2, 1, side=1)])
    assert all(np.abs(times - snare.seconds).min() < 0.03 for snare in SNARES)


@pytest.mark.parametrize("logit", [-2, 2])
def test_the_neighbours_decide_and_not_the_sign_of_the_logit(logit):
    assert notes(render(SNARES), logit, 1, side=1)
    assert not notes(render(SNARES), logit, -1, side=1)
