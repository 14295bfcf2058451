"""Gaussian mixtures as plain arrays, so that they can be stored without a pickle."""

from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp

from rtdrums.dsp.arrays import Floats
from rtdrums.engines.published.weights import Weights


class Mixtures(NamedTuple):
    """Several mixtures over the same features. Each array has a row for each component."""

    owners: np.ndarray  # the mixture that it belongs to
    shares: Floats
    means: Floats
    whiteners: Floats  # the Cholesky factor of its precision matrix

    @classmethod
    def stored_in(cls, weights: Weights, prefix: str) -> "Mixtures":
        return cls(*(weights[f"{prefix}.{name}"] for name in cls._fields))

    def named(self, prefix: str) -> dict[str, np.ndarray]:
        return {f"{prefix}.{name}": array for name, array in self._asdict().items()}

    def log_likelihoods(self, features: Floats) -> Floats:
        """(frames, mixtures)"""
        scale = -features.shape[1] / 2 * np.log(2 * np.pi)
        result = np.empty((len(features), int(self.owners.max()) + 1), np.float32)
        for mixture in range(result.shape[1]):
            parts = []
            for component in np.flatnonzero(self.owners == mixture):
                whitener = self.whiteners[component]
                white = (features - self.means[component]) @ whitener
                height = np.log(self.shares[component]) + np.log(whitener.diagonal()).sum()
                parts.append(height - np.einsum("ij,ij->i", white, white) / 2)
            result[:, mixture] = logsumexp(parts, axis=0) + scale
        return result
