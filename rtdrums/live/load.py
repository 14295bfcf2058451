"""How much of each period the callback takes, and when in it the other threads should run."""

import math
import time

import numpy as np

MOST_PERCENT = 1000
# The callback is nearly always over by this share of its period.
LULL_PHASE = 0.3
LONGEST_TIGHT_PERIOD_S = 0.012


class CallbackLoad:
    def __init__(self) -> None:
        self._counts = [0] * (MOST_PERCENT + 1)
        self._began_s = self._period_s = 0.0

    def add(self, began_s: float, period_s: float) -> None:
        """Call at the callback's end, with the `perf_counter` of its start."""
        self._began_s, self._period_s = began_s, period_s
        percent = 100 * (time.perf_counter() - began_s) / period_s
        self._counts[min(math.ceil(percent), MOST_PERCENT)] += 1

    def percent(self, quantile: float) -> int:
        """The share of its period that the callback stayed within, this often."""
        totals = np.cumsum(self._counts)
        return int(np.searchsorted(totals, quantile * totals[-1]))

    def until_lull_s(self, least_s: float) -> float:
        """How long to sleep so as to wake between two callbacks.

        Only one thread runs Python at a time, so one that woke during a callback would hold it up.
        """
        period_s = self._period_s
        if not 0 < period_s <= LONGEST_TIGHT_PERIOD_S:
            return least_s
        phase = (time.perf_counter() + least_s - self._began_s) / period_s
        return least_s + (LULL_PHASE - phase) % 1 * period_s
