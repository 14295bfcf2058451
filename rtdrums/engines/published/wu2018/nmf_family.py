"""The NMF methods of Wu et al. 2018, table IV, as settings of one factorisation."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from rtdrums.dsp.arrays import Floats
from rtdrums.engines.published.method import DRUMS, FileMethod, MethodSetup, Onset
from rtdrums.engines.published.peaks import Picking
from rtdrums.engines.published.spectrogram import Spectrogram
from rtdrums.engines.published.wu2018.activations import ActivationReader, Reading
from rtdrums.engines.published.wu2018.factorisation import ALL, FLOOR, Factorisation
from rtdrums.engines.published.wu2018.templates import (
    PATTERN,
    SPECTRUM,
    TemplateShape,
    templates_for,
)

DRUM_PART, FREE_PART = slice(len(DRUMS)), slice(len(DRUMS), None)
MOST_ADAPTATIONS = 20
SETTLED_CHANGE = 0.001
LEAST_CORRELATION = 0.5
READING = Reading(
    lag=2,
    picking=Picking(behind=4, ahead=3, mean_behind=8),
    thresholds=(0.1, 0.1, 0.06),
    late_s=0.0,
)


class Variant(NamedTuple):
    shape: TemplateShape
    iterations: int
    learned: slice | None  # the templates that are updated along with the activations
    free_components: int = 0
    adapt: Callable[[Factorisation, int], None] | None = None
    reading: Reading = READING


def adapt_by_correlation(factors: Factorisation, adaptation: int) -> None:
    """Blend into each drum the free templates that are active when it is (equations 10 and 11)."""
    unit = factors.activations / (np.linalg.norm(factors.activations, axis=0) + FLOOR)
    correlations = unit[:, DRUM_PART].T @ unit[:, FREE_PART]
    blend = 0.5**adaptation
    for template, row in zip(factors.templates, correlations, strict=False):
        if (chosen := row >= LEAST_CORRELATION).any():
            free = row[chosen, None, None] * factors.templates[FREE_PART][chosen]
            template += blend * (free.mean(axis=0) - template)
            template /= template.sum()


def adapt_by_alternation(factors: Factorisation, adaptation: int) -> None:
    """Hold the drums' activations, and fit everything else to them (equation 12)."""
    for _ in range(VARIANTS["am2"].iterations):
        factors.update_templates()
        factors.update_activations(FREE_PART)


VARIANTS = {
    "fnmf": Variant(SPECTRUM, 30, None),
    "pfnmf": Variant(SPECTRUM, 20, FREE_PART, 10),
    "am1": Variant(SPECTRUM, 20, FREE_PART, 10, adapt_by_correlation),
    "am2": Variant(SPECTRUM, 20, FREE_PART, 10, adapt_by_alternation),
    # A pattern starts a frame before its attack, and its activations are spikes even in noise.
    "nmfd": Variant(PATTERN, 30, ALL, reading=READING._replace(late_s=-0.011, least_contrast=12.0)),
}


def factorise(spectrogram: Floats, templates: Floats, variant: Variant) -> Factorisation:
    spectrogram = spectrogram / spectrogram.sum(axis=1).mean()
    factors = _fitted(spectrogram, templates, variant)
    if variant.adapt:
        divergence = factors.divergence()
        for adaptation in range(1, MOST_ADAPTATIONS + 1):
            variant.adapt(factors, adaptation)
            factors = _fitted(spectrogram, factors.templates[DRUM_PART], variant)
            previous, divergence = divergence, factors.divergence()
            if previous - divergence <= SETTLED_CHANGE * previous:
                break
    return factors


def _fitted(spectrogram: Floats, drum_templates: Floats, variant: Variant) -> Factorisation:
    rng = np.random.default_rng(0)  # the same file always gives the same notes
    drums, free = len(drum_templates), variant.free_components
    templates = rng.random((drums + free, *drum_templates.shape[1:]), np.float32)
    templates /= templates.sum(axis=(1, 2), keepdims=True)
    templates[DRUM_PART] = drum_templates
    # Equation 6's weights for the two parts cancel out of the updates, and so only set the start.
    weights = [(drums + free) / drums] * drums + [free / (drums + free)] * free
    activations = np.tile(np.array(weights, np.float32), (len(spectrogram), 1))
    factors = Factorisation(spectrogram, templates, activations)
    for _ in range(variant.iterations):
        factors.update_activations()
        if variant.learned:
            factors.update_templates(variant.learned)
    return factors


class FileNmf(FileMethod):
    def __init__(self, setup: MethodSetup) -> None:
        self._variant = VARIANTS[setup.name]
        self._templates = templates_for(setup, self._variant.shape)
        super().__init__(setup)

    def _new_front_ends(self) -> list[Spectrogram]:
        self._spectrogram = Spectrogram(self._variant.shape.resolution, self._setup.rate_hz)
        return [self._spectrogram]

    def _find(self, *frames: Floats) -> list[Onset]:
        weighted = frames[0] * self._variant.shape.band_weights(self._setup.rate_hz)
        factors = factorise(weighted, self._templates, self._variant)
        activations = np.ascontiguousarray(factors.activations[:, DRUM_PART])
        reader = ActivationReader(self._setup, self._variant.reading, self._spectrogram)
        reader.expect(activations)
        return reader.push(activations)


new_engine = FileNmf
