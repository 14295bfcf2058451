"""Trains the HMM network and its temporal detectors."""

import warnings
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from sklearn.decomposition import PCA
from sklearn.exceptions import ConvergenceWarning
from sklearn.mixture import GaussianMixture

from rtdrums.dsp.arrays import Floats
from rtdrums.engines.published.method import DRUMS
from rtdrums.engines.published.paulus2007.hmm import COMBINATION_OF_STATE, FIRST_STATES, STATES
from rtdrums.engines.published.paulus2007.hmm_features import (
    PATTERN_HOP,
    RESOLUTION,
    BandPowers,
    spectral_features,
    temporal_features,
)
from rtdrums.engines.published.paulus2007.mixtures import Mixtures
from rtdrums.engines.published.spectrogram import Spectrogram
from rtdrums.training.methods.takes import LabelledAudio

BACKGROUND_COMPONENTS, STATE_COMPONENTS = 10, 2
ABSENT_COMPONENTS, PRESENT_COMPONENTS = 3, 2
KEPT_VARIANCE = 0.9
# The attacks are known exactly, so the states get fixed spans instead of being re-aligned.
STATE_FRAMES = (1, 1, 2, 4)
# Strokes within this many frames of the first are one combination.
TOGETHER_FRAMES = 3
MOST_FRAMES_PER_COMPONENT = 2500
# Several of the features are nearly sums of others.
ADDED_VARIANCE = 0.01


class Labelled(NamedTuple):
    features: Floats
    labels: np.ndarray


def labelled_frames(take: LabelledAudio) -> Labelled:
    spectrogram = Spectrogram(RESOLUTION, take.rate_hz)
    features = spectral_features(spectrogram.push(take.audio))
    struck = np.zeros(len(features) + TOGETHER_FRAMES, int)
    for drum, seconds in enumerate(take.attacks_s):
        frames = np.round(spectrogram.frame_at(seconds) - 0.5).astype(int)
        struck[frames.clip(0, len(features))] |= 1 << drum
    steps = np.repeat(np.arange(STATES), STATE_FRAMES)
    states = np.zeros(len(struck) + len(steps), int)
    for frame in range(len(features)):
        if struck[frame]:
            combination = np.bitwise_or.reduce(struck[frame : frame + TOGETHER_FRAMES])
            struck[frame : frame + TOGETHER_FRAMES] = 0
            states[frame : frame + len(steps)] = FIRST_STATES[combination - 1] + steps
    return Labelled(features, states[: len(features)])


def labelled_patterns(take: LabelledAudio) -> Labelled:
    powers = BandPowers(take.rate_hz)
    patterns = temporal_features(powers.push(take.audio), powers.hop_s)
    hop_s = PATTERN_HOP * powers.hop_s
    centres_s = hop_s * np.arange(len(patterns))[:, None]
    gaps_s = [np.abs(centres_s - own).min(axis=1, initial=1) for own in take.attacks_s]
    return Labelled(patterns, np.transpose(gaps_s) < 0.8 * hop_s)


def train_hmm(rng: Generator, takes: Sequence[Labelled]) -> dict[str, np.ndarray]:
    features, states = map(np.concatenate, zip(*takes, strict=True))
    centre, spread = features.mean(axis=0), features.std(axis=0)
    features = (features - centre) / spread
    count = len(COMBINATION_OF_STATE)
    components = [BACKGROUND_COMPONENTS] + [STATE_COMPONENTS] * (count - 1)
    mixtures = _fit(rng, [features[states == state] for state in range(count)], components)
    moves = np.ones((count, count))
    np.add.at(moves, (states[:-1], states[1:]), 1)
    moves *= allowed_transitions()
    with np.errstate(divide="ignore"):
        transitions = np.log(moves / moves.sum(axis=1, keepdims=True))
    return {
        "centre": centre,
        "spread": spread,
        "transitions": transitions,
        **mixtures.named("states"),
    }


def allowed_transitions() -> np.ndarray:
    """To itself or the next state, and from a model's last state to the first of any."""
    count = len(COMBINATION_OF_STATE)
    allowed = np.eye(count, dtype=bool) | np.eye(count, k=1, dtype=bool)
    allowed[np.ix_([0, *FIRST_STATES + STATES - 1], [0, *FIRST_STATES])] = True
    return allowed


def train_traps(rng: Generator, takes: Sequence[Labelled]) -> dict[str, np.ndarray]:
    patterns, is_struck = map(np.concatenate, zip(*takes, strict=True))
    pca = PCA(KEPT_VARIANCE, svd_solver="covariance_eigh").fit(patterns)
    reduced = pca.transform(patterns)
    groups = [reduced[column == present] for column in is_struck.T for present in (False, True)]
    mixtures = _fit(rng, groups, [ABSENT_COMPONENTS, PRESENT_COMPONENTS] * len(DRUMS))
    return {
        "centre": pca.mean_,
        "axes": pca.components_.T,
        "prior_log_odds": np.log(is_struck.sum(axis=0) / (~is_struck).sum(axis=0)),
        **mixtures.named("detectors"),
    }


def _fit(rng: Generator, groups: list[Floats], components: list[int]) -> Mixtures:
    fitted = []
    for group, count in zip(groups, components, strict=True):
        variance = ADDED_VARIANCE * float(group.var(axis=0).mean())
        mixture = GaussianMixture(
            count, reg_covar=variance, max_iter=25, random_state=int(rng.integers(2**31))
        )
        with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
            chosen = rng.permutation(len(group))[: count * MOST_FRAMES_PER_COMPONENT]
            fitted.append(mixture.fit(group[chosen].astype(float)))
    return Mixtures(
        np.repeat(np.arange(len(groups)), components),
        np.concatenate([mixture.weights_ for mixture in fitted], dtype=np.float32),
        np.concatenate([mixture.means_ for mixture in fitted], dtype=np.float32),
        np.concatenate([mixture.precisions_cholesky_ for mixture in fitted], dtype=np.float16),
    )
