"""A network of HMMs for drum combinations (Paulus and Klapuri 2007).

State 0 is the background. Then come `STATES` for each combination, whose bits are its drums.
"""

import numpy as np
from scipy.special import log_expit

from rtdrums.dsp.arrays import Floats
from rtdrums.engines.published.method import DRUMS, FileMethod, FrontEnd, MethodSetup, Onset
from rtdrums.engines.published.paulus2007.hmm_features import (
    PATTERN_HOP,
    RESOLUTION,
    BandPowers,
    spectral_features,
    temporal_features,
)
from rtdrums.engines.published.paulus2007.mixtures import Mixtures
from rtdrums.engines.published.paulus2007.viterbi import best_path
from rtdrums.engines.published.spectrogram import Spectrogram
from rtdrums.engines.published.weights import Weights, load_weights

STATES = 4
COMBINATIONS = 2 ** len(DRUMS)
COMBINATION_OF_STATE = np.r_[0, np.repeat(np.arange(1, COMBINATIONS), STATES)]
FIRST_STATES = np.arange(1, len(COMBINATION_OF_STATE), STATES)
HAS_DRUM = (COMBINATION_OF_STATE[:, None] >> np.arange(len(DRUMS)) & 1).astype(np.float32)

# Frames overlap and are not independent, so their likelihoods overstate the evidence.
LIKELIHOOD_WEIGHT = 0.5
PATTERN_WEIGHT = 0.3
# What each drum in a combination costs to enter, and how a whole step of sensitivity changes it.
ENTRY_COST, ENTRY_COST_RANGE = 2.0, 12.0
# No temporal detector may be surer than this, in log odds.
SUREST_PATTERN = 6.0


def state_likelihoods(weights: Weights, frames: Floats) -> Floats:
    features = (spectral_features(frames) - weights["centre"]) / weights["spread"]
    return Mixtures.stored_in(weights, "states").log_likelihoods(features)


def pattern_log_odds(weights: Weights, patterns: Floats) -> Floats:
    """For each drum, the log odds that it is struck within each pattern."""
    reduced = (patterns - weights["centre"]) @ weights["axes"]
    likelihoods = Mixtures.stored_in(weights, "detectors").log_likelihoods(reduced)
    return likelihoods[:, 1::2] - likelihoods[:, ::2] + weights["prior_log_odds"]


def combination_log_probabilities(log_odds: Floats) -> Floats:
    """Equation 1, for every state."""
    return log_expit(log_odds) @ HAS_DRUM.T + log_expit(-log_odds) @ (1 - HAS_DRUM).T


class HmmNetwork(FileMethod):
    def __init__(self, setup: MethodSetup) -> None:
        self._weights = load_weights("hmm")
        super().__init__(setup)

    def _new_front_ends(self) -> list[FrontEnd]:
        self._spectrogram = Spectrogram(RESOLUTION, self._setup.rate_hz)
        if self._setup.name == "hmm":
            return [self._spectrogram]
        self._powers = BandPowers(self._setup.rate_hz)
        return [self._spectrogram, self._powers]

    def _find(self, *frames: Floats) -> list[Onset]:
        likelihoods = LIKELIHOOD_WEIGHT * state_likelihoods(self._weights, frames[0])
        if len(frames) > 1:
            likelihoods += PATTERN_WEIGHT * self._pattern_evidence(frames[1], len(likelihoods))
        transitions = self._transitions()
        path = best_path(transitions[0], transitions, likelihoods)
        levels = frames[0] @ RESOLUTION.drum_ranges()
        onsets = []
        for frame in np.flatnonzero(np.isin(path, FIRST_STATES) & (np.diff(path, prepend=0) != 0)):
            fits = np.exp(likelihoods[frame] - likelihoods[frame].max())
            for drum in np.flatnonzero(HAS_DRUM[path[frame]]).tolist():
                level = levels[frame : frame + STATES, drum].max()
                confidence = fits @ HAS_DRUM[:, drum] / fits.sum()
                onsets.append(
                    Onset(self._spectrogram.seconds(frame + 0.5), drum, level, confidence)
                )
        return onsets

    def _transitions(self) -> Floats:
        transitions = self._weights["transitions"].copy()
        costs = HAS_DRUM @ (ENTRY_COST - ENTRY_COST_RANGE * self._setup.extra_sensitivity)
        for state in FIRST_STATES:
            transitions[np.arange(len(transitions)) != state, state] -= costs[state]
        return transitions

    def _pattern_evidence(self, powers: Floats, count: int) -> Floats:
        patterns = temporal_features(powers, self._powers.hop_s)
        log_odds = pattern_log_odds(load_weights("traps"), patterns)
        seconds = self._spectrogram.seconds(0) + self._spectrogram.hop_s * np.arange(count)
        nearest = np.round(seconds / (PATTERN_HOP * self._powers.hop_s)).astype(int)
        evidence = combination_log_probabilities(log_odds.clip(-SUREST_PATTERN, SUREST_PATTERN))
        return evidence.take(nearest, axis=0, mode="clip")


new_engine = HmmNetwork
