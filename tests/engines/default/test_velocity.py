from rtdrums.engines.default.model import LevelRange
from rtdrums.engines.default.velocity import LOUDEST_VELOCITY, SOFTEST_VELOCITY, VelocityScale


def test_a_louder_stroke_gets_more_even_when_the_guess_is_the_same():
    scale = VelocityScale(curve=1)
    scale.learn(80, -30)
    assert scale.velocity(80, -36) < scale.velocity(80, -30) == 80 < scale.velocity(80, -26)


def test_the_curve_bends_the_middle_and_keeps_the_ends():
    for curve, middle in ((0.5, 90), (1, 64), (2, 32)):
        scale = VelocityScale(curve)
        assert [scale.velocity(guess, 0) for guess in (64, 500)] == [middle, 127]
        assert scale.velocity(-50, 0) >= 1


def test_a_kit_spans_the_range_that_the_drummer_played():
    scale = VelocityScale(1, LevelRange(-40, -20))
    assert [scale.velocity(64, db) for db in (-40, -20)] == [SOFTEST_VELOCITY, LOUDEST_VELOCITY]


def test_a_kit_recovers_when_the_gain_has_changed_since():
    scale = VelocityScale(1, LevelRange(-40, -20))
    scale.learn(120, -50)
    assert scale.velocity(120, -50) > 75
