"""The recurrent networks of Wu et al. 2018, table IV."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from rtdrums.dsp.arrays import Floats
from rtdrums.engines.published.method import CausalMethod, FileMethod, Method, MethodSetup, Onset
from rtdrums.engines.published.peaks import PeakPicker, Picking
from rtdrums.engines.published.spectrogram import (
    PAPER_RATE_HZ,
    Resolution,
    SlowPeak,
    Spectrogram,
    warped_edges_hz,
)
from rtdrums.engines.published.weights import load_weights
from rtdrums.engines.published.wu2018.cells import NUMPY, Array, State, run_layer


class Architecture(NamedTuple):
    cell: str
    layers: int
    units: int
    directions: int = 1
    label_shift_s: float = 0.0


ARCHITECTURES = {
    "rnn": Architecture("tanh", 1, 200),
    "reluts": Architecture("relu", 1, 100, label_shift_s=0.025),
    "gruts": Architecture("gru", 2, 50, label_shift_s=0.03),
    "tanhb": Architecture("tanh", 2, 50, directions=2),
    "lstmpb": Architecture("lstmp", 2, 50, directions=2),
}
BANDS = 48
INPUTS = 2 * BANDS
RESOLUTION = Resolution(2048, 512, warped_edges_hz(BANDS, 180))
PICKING = Picking(behind=3, ahead=1, mean_behind=12)
THRESHOLD = 0.37
THRESHOLD_RANGE = 0.6  # how far a whole step of sensitivity lowers it
# The share of the slow peak below which a band counts as silent.
QUIETEST_BAND = 1e-4


def network_inputs(bands: Floats) -> Floats:
    """Log levels and their rises, from bands relative to the slow peak. Drops the first frame."""
    levels = np.log(bands + np.float32(QUIETEST_BAND))
    rises = np.maximum(levels[1:] - levels[:-1], 0)
    return np.concatenate((levels[1:] / 2 + 3, 2 * rises), axis=-1)


def layer_weights(weights: Mapping[str, Array], layer: int, direction: int) -> dict[str, Array]:
    prefix = f"{layer}.{direction}."
    return {key.removeprefix(prefix): weights[key] for key in weights if key.startswith(prefix)}


class Network:
    """From spectrogram frames to onsets. A bidirectional one must get all frames at once."""

    def __init__(self, setup: MethodSetup) -> None:
        self.spectrogram = Spectrogram(RESOLUTION, setup.rate_hz)
        self._architecture = architecture = ARCHITECTURES[setup.name]
        self._weights = load_weights(setup.name)
        self._layers = [
            [layer_weights(self._weights, layer, way) for way in range(architecture.directions)]
            for layer in range(architecture.layers)
        ]
        zeros = np.zeros(architecture.units, np.float32)
        self._states: list[list[State]] = [[(zeros, zeros) for _ in ways] for ways in self._layers]
        self._peak = SlowPeak(self.spectrogram.hop_s)
        self._last_frame = np.zeros((1, BANDS), np.float32)
        self._thresholds = np.maximum(THRESHOLD - THRESHOLD_RANGE * setup.extra_sensitivity, 0.03)
        self._picker = PeakPicker(PICKING, self._thresholds)
        self._drum_ranges = RESOLUTION.drum_ranges()

    def activations(self, frames: Floats) -> Floats:
        relative = frames / self._peak.push(frames.sum(axis=1))[:, None]
        signal = network_inputs(np.concatenate((self._last_frame, relative)))
        self._last_frame = relative[-1:]
        for ways, states in zip(self._layers, self._states, strict=True):
            outputs = []
            for way, weights in enumerate(ways):
                output, states[way] = run_layer(
                    NUMPY, self._architecture.cell, weights, signal, states[way], way == 1
                )
                outputs.append(output)
            signal = np.concatenate(outputs, axis=-1)
        return expit(signal @ self._weights["output"] + self._weights["output_bias"])

    def onsets(self, frames: Floats) -> list[Onset]:
        if not len(frames):
            return []
        return [
            Onset(
                self.spectrogram.seconds(peak.frame) - self._architecture.label_shift_s,
                peak.column,
                peak.level,
                peak.height * self._thresholds[peak.column],
            )
            for peak in self._picker.push(self.activations(frames), frames @ self._drum_ranges)
        ]


class CausalNetwork(CausalMethod):
    def __init__(self, setup: MethodSetup) -> None:
        frames = RESOLUTION.window / 2 + (PICKING.ahead + 0.5) * RESOLUTION.hop
        shift_s = ARCHITECTURES[setup.name].label_shift_s
        self.latency_ms = float(round(1000 * (frames / PAPER_RATE_HZ + shift_s)))
        super().__init__(setup)

    def reset(self) -> None:
        super().reset()
        self._network = Network(self._setup)

    def _listen(self, block: Floats) -> list[Onset]:
        return self._network.onsets(self._network.spectrogram.push(block))


class BidirectionalNetwork(FileMethod):
    def _new_front_ends(self) -> list[Spectrogram]:
        return [Spectrogram(RESOLUTION, self._setup.rate_hz)]

    def _find(self, *frames: Floats) -> list[Onset]:
        return Network(self._setup).onsets(frames[0])


def new_engine(setup: MethodSetup) -> Method:
    is_causal = ARCHITECTURES[setup.name].directions == 1
    return CausalNetwork(setup) if is_causal else BidirectionalNetwork(setup)
