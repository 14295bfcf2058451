import numpy as np
import pytest

from rtdrums.devices.dropouts import DropoutClock

RATE_HZ, FRAMES = 48000, 480
ON_TIME_S = np.arange(1, 6001) * FRAMES / RATE_HZ


def losses(arrivals_s):
    clock = DropoutClock(RATE_HZ, iter(arrivals_s).__next__)
    return sum(clock.has_lost_audio(FRAMES) for _ in arrivals_s)


def with_jitter(arrivals_s):
    late_s = np.random.default_rng(0).exponential(0.003, len(arrivals_s))
    late_s[::500] = 0.08  # held up, and then caught up
    return np.maximum.accumulate(arrivals_s + late_s)


@pytest.mark.parametrize("drift", [-5e-4, 0, 5e-4])
def test_late_blocks_and_a_drifting_clock_are_no_dropouts(drift):
    assert losses(with_jitter(ON_TIME_S * (1 + drift))) == 0


def test_each_lost_block_is_one_dropout():
    assert losses(with_jitter(np.delete(ON_TIME_S, [700, 2222, 2223, 4321]))) == 3
