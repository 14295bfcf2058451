"""Mixes channels to one while streaming, without letting a faulty channel cancel the rest."""

import numpy as np
from numpy.typing import NDArray

# Spaced microphones hover around no correlation, so the two limits leave a gap.
INVERTED_BELOW, UPRIGHT_ABOVE = -0.2, -0.05
SILENT_POWER_RATIO = 1e-6
FADE_FRAMES = 256


class Downmix:
    """The mean of the channels that carry sound, with inverted ones turned the right way up.

    A block counts as evidence before it is mixed, so even the first stroke survives.
    """

    def __init__(self, channels: int) -> None:
        self._covariance = np.zeros((channels, channels))
        self._signs = np.ones(channels, np.float32)
        self._weights: NDArray[np.float32] | None = None

    def process(self, block: NDArray[np.float32]) -> NDArray[np.float32]:
        if block.shape[1] == 1 or len(block) == 0:
            return block[:, 0]
        centred = block - block.mean(axis=0, dtype=np.float64)
        self._covariance += centred.T @ centred
        weights = self._best_weights()
        mono = block @ weights
        if self._weights is not None and not np.array_equal(weights, self._weights):
            head = block[:FADE_FRAMES]
            mono[: len(head)] += (head @ (self._weights - weights)) * np.linspace(1, 0, len(head))
        self._weights = weights
        return mono

    def _best_weights(self) -> NDArray[np.float32]:
        power = self._covariance.diagonal()
        sounding = power >= SILENT_POWER_RATIO * power.max()
        loudest = int(power.argmax())
        correlation = self._covariance[loudest] / (np.sqrt(power * power[loudest]) + 1e-30)
        self._signs[correlation < INVERTED_BELOW] = -self._signs[loudest]
        self._signs[correlation > UPRIGHT_ABOVE] = self._signs[loudest]
        return self._signs / np.float32(sounding.sum())
