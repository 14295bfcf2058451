"""Whether a song has a drum at all. AdaMast alone adapts to the nearest sound, whatever it is."""

import numpy as np

from rtdrums.dsp.arrays import Floats
from rtdrums.engines.published.method import MethodSetup
from rtdrums.engines.published.spectrogram import TINY
from rtdrums.engines.published.wu2018.factorisation import Factorisation
from rtdrums.engines.published.wu2018.templates import SPECTRUM, templates_for

ITERATIONS = 30
# Frames before and after an attack between which its rise is measured.
BEFORE, AFTER = 3, 1
# The drum's template must explain this share of the rise, at the clearest quarter of its strokes.
LEAST_SHARES = (0.35, 0.2, 0.15)
CLEAREST_PERCENTILE = 75
# The three templates together must fit the typical rise this well (a Bhattacharyya coefficient).
LEAST_FIT = 0.78
# A stroke stands out from what comes before it, and has faded 0.1 s later.
FADED_FRAMES = (9, 13)
MOST_BESIDE = 0.55


class Presence:
    resolution = SPECTRUM.resolution

    def __init__(self, setup: MethodSetup) -> None:
        self._templates = templates_for(setup, SPECTRUM)
        self._band_weights = SPECTRUM.band_weights(setup.rate_hz)

    def levels(self, drum: int, frames: Floats, attack_frames: np.ndarray) -> Floats | None:
        """The drum's level at each of its supposed attacks, or None if they are another sound's."""
        if not len(attack_frames):
            return None
        attacks = np.round(attack_frames).astype(int)
        before = frames.take(attacks - BEFORE, axis=0, mode="clip") * (attacks >= BEFORE)[:, None]
        after = np.maximum(*(frames.take(attacks + n, axis=0, mode="clip") for n in (0, AFTER)))
        rises = np.maximum(after - before, 0) * self._band_weights
        totals = rises.sum(axis=1) + np.float32(TINY)
        start = np.ones((len(attacks), len(self._templates)), np.float32)
        factors = Factorisation(rises / totals[:, None], self._templates, start)
        for _ in range(ITERATIONS):
            factors.update_activations()
        shares = factors.activations[:, drum]
        fits = np.sqrt(factors.approximation() * factors.spectrogram).sum(axis=1)
        is_present = (
            np.percentile(shares, CLEAREST_PERCENTILE) >= LEAST_SHARES[drum]
            and np.median(fits) >= LEAST_FIT
            and _are_brief(frames @ self.resolution.drum_ranges()[:, drum], attacks)
        )
        return shares * totals if is_present else None


def _are_brief(levels: Floats, attacks: np.ndarray) -> bool:
    def at(*offsets: int) -> Floats:
        return levels.take(np.add.outer(offsets, attacks), mode="clip")

    beside = np.maximum(at(-BEFORE)[0], at(*FADED_FRAMES).min(axis=0))
    return bool(np.median(beside / (at(0, AFTER).max(axis=0) + TINY)) <= MOST_BESIDE)
