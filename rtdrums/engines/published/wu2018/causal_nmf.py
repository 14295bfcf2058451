"""Semi-adaptive NMF, frame by frame (Dittmar and Gärtner 2014, as Wu et al. 2018 give it)."""

import numpy as np

from rtdrums.dsp.arrays import Floats
from rtdrums.dsp.compiling import kernel
from rtdrums.engines.published.method import DRUMS, CausalMethod, MethodSetup, Onset
from rtdrums.engines.published.peaks import Picking
from rtdrums.engines.published.spectrogram import Spectrogram
from rtdrums.engines.published.wu2018.activations import ActivationReader, Reading
from rtdrums.engines.published.wu2018.templates import LIVE_SPECTRUM, templates_for

ITERATIONS = 30
BETA = 4
# How far the templates may leave their first shape at each iteration (equation 14).
BLENDS = ((np.arange(1, ITERATIONS + 1) / ITERATIONS) ** BETA).astype(np.float32)
READING = Reading(
    lag=3,
    picking=Picking(behind=14, ahead=1, mean_behind=32),
    thresholds=(0.07, 0.1, 0.06),
    late_s=0.003,
)
LATENCY_MS = 20.0
_FLOOR = np.float32(1e-9)


@kernel
def factorise_frames(frames: Floats, initial: Floats, blends: Floats, activations: Floats) -> None:
    """Fill `activations` for each frame on its own. Each row of `initial` sums to 1."""
    drums, bands = initial.shape
    templates, ratio = np.empty_like(initial), np.empty(bands, np.float32)
    for frame in range(len(frames)):
        spectrum, gains = frames[frame], activations[frame]
        total = spectrum.sum()
        scale = np.float32(1) / (total + np.float32(1e-30))
        for drum in range(drums):
            gains[drum] = 1 / drums
            for band in range(bands):
                templates[drum, band] = initial[drum, band]
        for blend in blends:
            for band in range(bands):
                ratio[band] = _FLOOR
            for drum in range(drums):
                for band in range(bands):
                    ratio[band] += gains[drum] * templates[drum, band]
            for band in range(bands):
                ratio[band] = spectrum[band] * scale / ratio[band]
            for drum in range(drums):
                fit = _FLOOR
                for band in range(bands):
                    templates[drum, band] *= ratio[band]  # equation 4, for a single frame
                    fit += templates[drum, band]
                gains[drum] = max(gains[drum] * fit, _FLOOR)  # equation 5
                adapted, kept = blend / fit, np.float32(1) - blend
                for band in range(bands):  # equation 13
                    own = adapted * templates[drum, band]
                    templates[drum, band] = own + kept * initial[drum, band]
        for drum in range(drums):
            gains[drum] *= total


class CausalNmf(CausalMethod):
    latency_ms = LATENCY_MS

    def __init__(self, setup: MethodSetup) -> None:
        self._templates = np.ascontiguousarray(templates_for(setup, LIVE_SPECTRUM)[:, 0])
        self._band_weights = LIVE_SPECTRUM.band_weights(setup.rate_hz)
        super().__init__(setup)

    def reset(self) -> None:
        super().reset()
        self._spectrogram = Spectrogram(LIVE_SPECTRUM.resolution, self._setup.rate_hz)
        self._reader = ActivationReader(self._setup, READING, self._spectrogram)

    def _listen(self, block: Floats) -> list[Onset]:
        frames = self._spectrogram.push(block)
        if not len(frames):
            return []
        activations = np.empty((len(frames), len(DRUMS)), np.float32)
        factorise_frames(frames * self._band_weights, self._templates, BLENDS, activations)
        return self._reader.push(activations)


new_engine = CausalNmf
