"""Multiplicative updates that lower the KL divergence (Wu et al. 2018, equations 3 to 17).

Plain NMF is the convolutive kind with templates one frame long.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import kl_div

from rtdrums.dsp.arrays import Floats

FLOOR = np.float32(1e-9)
ALL = slice(None)


@dataclass
class Factorisation:
    spectrogram: Floats  # (time, bands), with values around 1
    templates: Floats  # (components, frames, bands)
    activations: Floats  # (time, components)

    def approximation(self) -> Floats:
        return self._delayed() @ self._flat_templates() + FLOOR

    def divergence(self) -> float:
        return float(kl_div(self.spectrogram, self.approximation()).sum(dtype=float))

    def update_activations(self, components: slice = ALL) -> None:
        fits = self._ratio() @ self._flat_templates().T
        fits = fits.reshape(len(fits), *self.templates.shape[:2])
        masses = self.templates.sum(axis=2)
        fit, mass = np.zeros_like(self.activations), np.full_like(self.activations, FLOOR)
        for delay in range(min(masses.shape[1], len(fits))):
            fit[: len(fits) - delay] += fits[delay:, :, delay]
            mass[: len(fits) - delay] += masses[:, delay]
        updated = np.maximum(self.activations * fit / mass, FLOOR)
        self.activations[:, components] = updated[:, components]

    def update_templates(self, components: slice = ALL) -> None:
        """Also rescales them to a sum of 1, and their activations to match."""
        delayed = self._delayed()
        change = delayed.T @ self._ratio() / (delayed.sum(axis=0)[:, None] + FLOOR)
        updated = np.maximum(self.templates * change.reshape(self.templates.shape), FLOOR)
        sums = updated[components].sum(axis=(1, 2))
        self.templates[components] = updated[components] / sums[:, None, None]
        self.activations[:, components] *= sums

    def _ratio(self) -> Floats:
        return self.spectrogram / self.approximation()

    def _flat_templates(self) -> Floats:
        return self.templates.reshape(-1, self.templates.shape[2])

    def _delayed(self) -> Floats:
        """A column for each component at each delay, in the order of `_flat_templates`."""
        time, frames = len(self.activations), self.templates.shape[1]
        if frames == 1:
            return self.activations
        delayed = np.zeros((*self.activations.shape, frames), np.float32)
        for delay in range(min(frames, time)):
            delayed[delay:, :, delay] = self.activations[: time - delay]
        return delayed.reshape(time, -1)
