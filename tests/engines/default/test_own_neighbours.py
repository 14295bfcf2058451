import numpy as np
import pytest

from rtdrums.dsp.compiling import new_records
from rtdrums.engines.default.own_neighbours import (
    DIRECTION_LOGITS,
    NEIGHBOUR_LOGITS,
    OWN_NEIGHBOURS,
    SHARPNESS,
    UNITS,
    forget_stroke,
    learnt_logit,
    set_up_own_neighbours,
    weigh_stroke,
)

# Four points round a circle with labels in turn, which no direction can part.
ANGLES, LABELS = np.arange(4) * np.pi / 2, np.array([1, -1, 1, -1])


def point_at(angle):
    return np.pad([0.6 * np.cos(angle), 0.6 * np.sin(angle), 0.8], (0, UNITS - 3)).astype("f4")


@pytest.fixture
def owns():
    records = new_records(OWN_NEIGHBOURS, 1)
    own = records[0]
    set_up_own_neighbours(own, 1, "live")
    own.points[:4] = np.array([point_at(angle) for angle in ANGLES])[:, None]
    own.labels[0, :4], own.due_hops[:4], own.slots_used = LABELS, 3, 4
    for slot in [0, 1, 2, 3] * 3:
        weigh_stroke(np.asarray(records), slot, 0)
    return records


def test_the_neighbours_part_what_no_direction_can(owns):
    logits = np.array([learnt_logit(owns[0], 0, point_at(angle + 0.1), 0.0) for angle in ANGLES])
    assert (logits * LABELS > 1).all()


def test_the_logit_is_the_kernel_sum(owns):
    cosines = np.array([point_at(angle) @ point_at(1) for angle in ANGLES])
    pulls = NEIGHBOUR_LOGITS * np.exp(SHARPNESS * (cosines - 1)) + DIRECTION_LOGITS * cosines
    expected = 0.5 + owns[0].weights[0, :4].sum(axis=1) @ pulls
    assert learnt_logit(owns[0], 0, point_at(1), 0.5) == pytest.approx(expected, abs=1e-4)


def test_forgetting_every_stroke_leaves_the_shipped_logit(owns):
    for slot in range(4):
        forget_stroke(np.asarray(owns), slot)
    assert learnt_logit(owns[0], 0, point_at(0), 0.5) == pytest.approx(0.5, abs=1e-5)
