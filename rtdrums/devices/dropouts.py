"""Finds lost audio by the clock, for drivers that do not report it."""

import math
import time
from collections.abc import Callable

WINDOW_S = 0.25
LEAST_LOSS_S, LEAST_LOSS_BLOCKS = 0.001, 0.75


class DropoutClock:
    """A late block is followed by early ones, but after a lost one the stream stays behind.

    So the least lag of each window is compared with the last. Windows are short enough that the
    drift between the device's clock and the computer's does not add up.
    """

    def __init__(self, rate_hz: int, now_s: Callable[[], float] = time.perf_counter) -> None:
        self._rate_hz, self._now_s = rate_hz, now_s
        self._delivered_s, self._window_end_s = 0.0, WINDOW_S
        self._least_lag_s = self._earlier_lag_s = math.inf

    def has_lost_audio(self, frames: int) -> bool:
        """Call as each block arrives. A loss shows within two windows."""
        block_s = frames / self._rate_hz
        self._delivered_s += block_s
        self._least_lag_s = min(self._least_lag_s, self._now_s() - self._delivered_s)
        if self._delivered_s < self._window_end_s:
            return False
        lost_s = self._least_lag_s - self._earlier_lag_s
        self._earlier_lag_s, self._least_lag_s = self._least_lag_s, math.inf
        self._window_end_s = self._delivered_s + WINDOW_S
        return lost_s > max(LEAST_LOSS_BLOCKS * block_s, LEAST_LOSS_S)
