import numpy as np
import pytest

from rtdrums import Drum, Hit
from rtdrums.engines.default import take_velocities
from rtdrums.engines.default.model import LevelRange
from rtdrums.engines.default.take_velocities import TakeVelocities
from rtdrums.engines.default.velocity import (
    LOUDEST_VELOCITY,
    SOFTEST_VELOCITY,
    Force,
    VelocityScale,
)
from rtdrums.engines.preset import Preset


def test_a_louder_stroke_gets_more_even_when_the_guess_is_the_same():
    scale = VelocityScale()
    scale.learn(80, -30)
    assert scale.velocity(80, -36) < scale.velocity(80, -30) == 80 < scale.velocity(80, -26)


def test_the_curve_bends_the_middle_and_keeps_the_ends():
    for curve, middle in ((0.5, 90), (1, 64), (2, 32)):
        scale = VelocityScale()
        assert [scale.velocity(guess, 0, curve) for guess in (64, 500)] == [middle, 127]
        assert scale.velocity(-50, 0, curve) >= 1


def test_a_kit_spans_the_range_that_the_drummer_played():
    scale = VelocityScale(LevelRange(-40, -20))
    assert [scale.velocity(64, db) for db in (-40, -20)] == [SOFTEST_VELOCITY, LOUDEST_VELOCITY]


def test_a_kit_recovers_when_the_gain_has_changed_since():
    scale = VelocityScale(LevelRange(-40, -20))
    scale.learn(120, -50)
    assert scale.velocity(120, -50) > 75


def played_live(levels_db):
    """With no louder stroke to go by, a network guesses that each is about as hard as any."""
    scale, velocities = VelocityScale(), []
    for level_db in levels_db:
        scale.learn(103, level_db)
        velocities.append(scale.velocity(103, level_db))
    return velocities


def test_a_soft_start_does_not_pin_later_strokes_at_the_top():
    assert max(played_live(np.linspace(-30, 0, 16))) < 127
    *_, accent, tap = played_live([-30] * 20 + [0, -6] * 2)
    assert 103 < accent < 127 and tap < accent - 25


def of_a_take(levels_db, guesses):
    take = TakeVelocities(Preset())
    forces = map(Force, guesses, levels_db)
    hits = [h for n, force in enumerate(forces) for h in take.add(Hit(n, Drum.SNARE), force)]
    return hits + take.flush()


def test_a_take_has_one_scale_whichever_way_its_strokes_run():
    levels_db = np.linspace(-30, 0, 16)
    rising = [hit.velocity for hit in of_a_take(levels_db, [103] * 16)]
    falling = [
        hit.velocity for hit in of_a_take(levels_db[::-1], 103 * 10 ** (levels_db[::-1] / 34))
    ]
    assert rising[-1] == falling[0] == 103 and rising[0] < 30
    assert rising == pytest.approx(falling[::-1], abs=10)


def test_a_long_take_is_given_whole_and_in_order_from_bounded_memory(monkeypatch):
    monkeypatch.setattr(take_velocities, "MOST_HELD", 40)
    take, hits = TakeVelocities(Preset()), []
    for number in range(205):
        hits += take.add(Hit(number, Drum.KICK), Force(100, 0))
        assert number - len(hits) < 40
    assert [hit.seconds for hit in hits + take.flush()] == list(range(205))
