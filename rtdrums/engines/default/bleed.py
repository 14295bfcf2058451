"""Tells a close microphone's own drum from bleed, by comparing the channels' bursts.

A burst is the part of a channel's peak that is new. A drum makes a much bigger one on its own
microphone than on the other close ones, and one at least as big as on the overhead.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rtdrums.dsp.arrays import Floats
from rtdrums.dsp.filterbank import LOUDEST_SAMPLE

RING_MS, BURST_MS, OWN_PEAK_MS = 40.0, 30.0, 20000.0
CLEAR_LEAD, OVERHEAD_LEAD = 10 ** (6 / 20), 10 ** (8 / 20)
NEAR_OWN_PEAK = 10 ** (-9 / 20)
# An attack lifts the peak by this share of what was ringing. Less is the ring's own ripple.
FRESH_RISE = 0.15
TINY = 1e-12


class LogitBiases(NamedTuple):
    """Logits for the tied drum's class, and for the classes that the model may mistake it for."""

    own: float
    look_alikes: float


NEVER = -50.0
AHEAD, STRONG, UNCLEAR = LogitBiases(1.5, 1.0), LogitBiases(1.5, 0), LogitBiases(0, NEVER)
RINGING, BEHIND, SILENCED = (
    LogitBiases(-0.5, NEVER),
    LogitBiases(-1.0, NEVER),
    LogitBiases(NEVER, NEVER),
)


@dataclass(slots=True)
class _Channel:
    columns: Sequence[int]
    family: str
    ring: float = TINY
    burst: float = TINY
    own_peak: float = 0.0
    fresh_hops: int = 0


class BleedJudge:
    def __init__(
        self, columns: Mapping[str, Sequence[int]], hop_ms: float, latency_ms: float
    ) -> None:
        """`columns` are each tied drum's microphones, and under "" the overhead's."""
        self._all = {
            tie: _Channel(places, tie.partition("_")[0]) for tie, places in columns.items()
        }
        self._close = {tie: channel for tie, channel in self._all.items() if tie}
        self._falls = [math.exp(-hop_ms / ms) for ms in (RING_MS, BURST_MS, OWN_PEAK_MS)]
        self._fresh_hops = math.ceil(latency_ms / hop_ms) + 2

    def judge(self, hop: Floats) -> dict[str, LogitBiases]:
        """Take a hop of (microphone, frame), and give each tied drum's biases."""
        peaks = np.abs(hop).max(axis=1).tolist()
        ring_fall, burst_fall, own_fall = self._falls
        for channel in self._all.values():
            peak = max(peaks[column] for column in channel.columns)
            peak = peak if peak < LOUDEST_SAMPLE else 0.0
            rise = peak - channel.ring
            is_attack = rise > FRESH_RISE * channel.ring
            channel.fresh_hops = self._fresh_hops if is_attack else channel.fresh_hops - 1
            channel.burst = max(channel.burst * burst_fall + max(rise, 0), TINY)
            channel.ring = max(peak, channel.ring * ring_fall, TINY)
            channel.own_peak *= own_fall
        return {tie: self._biases(channel) for tie, channel in self._close.items()}

    def _biases(self, channel: _Channel) -> LogitBiases:
        burst, overhead = channel.burst, self._all[""].burst if "" in self._all else 0.0
        others = [other for other in self._close.values() if other is not channel]
        leaders = [other.family for other in others if other.burst > CLEAR_LEAD * burst]
        if channel.family in leaders:  # one tom sounds too like another to ask the model
            return SILENCED
        if channel.fresh_hops <= 0:
            return RINGING
        is_behind = bool(leaders) or overhead > OVERHEAD_LEAD * burst
        rival = max((other.burst for other in others), default=overhead / CLEAR_LEAD)
        if not is_behind and rival and burst > CLEAR_LEAD * rival:
            channel.own_peak = max(channel.own_peak, burst)
            return AHEAD
        if is_behind:
            return BEHIND
        return STRONG if burst > NEAR_OWN_PEAK * channel.own_peak > 0 else UNCLEAR
