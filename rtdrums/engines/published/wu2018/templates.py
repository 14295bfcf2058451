"""Spectral templates for the NMF methods: shipped, or made from a kit in the same way."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rtdrums.dsp.arrays import Floats
from rtdrums.engines.published.method import MethodSetup
from rtdrums.engines.published.spectrogram import TINY, Resolution, stroke_frames, warped_edges_hz
from rtdrums.engines.published.weights import load_weights


class TemplateShape(NamedTuple):
    name: str
    resolution: Resolution
    frames: int
    first_s: float  # the first frame's centre, after the attack
    is_averaged: bool  # into one frame

    def band_weights(self, rate_hz: int) -> Floats:
        """Keeps the wide high bands from outweighing the kick's, and leaves out empty ones."""
        widths_hz = np.diff(self.resolution.edges_hz)
        return (self.resolution.audible(rate_hz) / np.sqrt(widths_hz)).astype(np.float32)


_FILE_RESOLUTION = Resolution(2048, 512, warped_edges_hz(64, 300))
LIVE_SPECTRUM = TemplateShape(
    "live", Resolution(768, 128, warped_edges_hz(32, 400)), 4, 0.002, True
)
SPECTRUM = TemplateShape("spectrum", _FILE_RESOLUTION, 2, 0.002, True)
PATTERN = TemplateShape("pattern", _FILE_RESOLUTION, 10, -0.008, False)
SHAPES = (LIVE_SPECTRUM, SPECTRUM, PATTERN)


def template_of(strokes: Sequence[Floats], shape: TemplateShape) -> Floats:
    """The mean of the strokes' spectrograms, each at the same level: (frames, bands)."""
    spectra = np.array(
        [stroke_frames(stroke, shape.resolution, shape.frames, shape.first_s) for stroke in strokes]
    )
    mean = (spectra / (spectra.sum(axis=(1, 2), keepdims=True) + TINY)).mean(axis=0)
    return mean.mean(axis=0, keepdims=True) if shape.is_averaged else mean


def templates_for(setup: MethodSetup, shape: TemplateShape) -> Floats:
    """(drums, frames, bands), weighted, and each summing to 1."""
    templates = load_weights("templates")[shape.name].copy()
    for drum, strokes in enumerate(setup.kit_strokes()):
        if strokes:
            templates[drum] = template_of(strokes, shape)
    templates = templates * shape.band_weights(setup.rate_hz) + np.float32(TINY)
    return templates / templates.sum(axis=(1, 2), keepdims=True)
