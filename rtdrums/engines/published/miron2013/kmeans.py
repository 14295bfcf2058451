"""Miron's front end with sequential k-means in place of the trained classifiers.

The idea is from Miron, Davies and Gouyon's second paper of 2013, "Improving the Real-Time
Performance of a Causal Audio Drum Transcription System", which Wu et al. 2018 list as using
k-means. This code does not follow that paper's text: its feature and its settings are our own.
"""

import numpy as np

from rtdrums.dsp.arrays import Floats
from rtdrums.engines.published.method import DRUMS, CausalMethod, Onset
from rtdrums.engines.published.miron2013.miron_front_end import FAST, MironFrontEnd

# The two clusters start at these shares of the loudest level in the drum's band.
QUIET, LOUD = 0.0, 1.0
# A centre is the mean of at most this many onsets, so that it can follow a change of song.
LONGEST_MEMORY = 40
LOUDEST_FALL_PER_ONSET = 0.995
# A drum that has not been struck yet is expected at this share of the loudest band.
LEAST_LOUDEST = (0.3, 0.05, 0.1)
LEVEL_POWERS = (1.0, 1.0, 0.4)
BOUNDARY_RANGE = 0.8  # how far a whole step of sensitivity moves the boundary between the centres


class TwoMeans:
    """Sequential k-means with two centres on a line."""

    def __init__(self) -> None:
        self.centres, self._counts = [QUIET, LOUD], [1, 1]

    def place(self, value: float) -> float:
        """Where the value lies, from 0 at the lower centre to 1 at the higher. Then learns it."""
        low, high = self.centres
        place = (value - low) / max(high - low, 1e-6)
        nearest = int(place > 0.5)
        self._counts[nearest] = min(self._counts[nearest] + 1, LONGEST_MEMORY)
        self.centres[nearest] += (value - self.centres[nearest]) / self._counts[nearest]
        return place


class KMeans(CausalMethod):
    latency_ms = FAST.latency_ms

    def reset(self) -> None:
        super().reset()
        self._front_end = MironFrontEnd(FAST, self._setup.rate_hz, self._setup.extra_sensitivity)
        self._clusters = [TwoMeans() for _ in DRUMS]
        self._loudest_levels = np.zeros(len(DRUMS))
        self._boundaries = 0.5 - BOUNDARY_RANGE * self._setup.extra_sensitivity

    def _listen(self, block: Floats) -> list[Onset]:
        onsets = []
        for seconds, confirmed, _, levels in self._front_end.push(block):
            loudest = np.maximum(self._loudest_levels * LOUDEST_FALL_PER_ONSET, levels)
            self._loudest_levels = loudest
            expected = np.maximum(loudest, loudest.max() * np.array(LEAST_LOUDEST)) + 1e-30
            values = (confirmed * levels / expected) ** LEVEL_POWERS
            for drum, clusters in enumerate(self._clusters):
                place = clusters.place(values[drum])
                if confirmed[drum] and place > self._boundaries[drum]:
                    onsets.append(Onset(seconds, drum, levels[drum], place))
        return onsets


new_engine = KMeans
