"""The causal encoder. It runs on every hop, so it knows what is still ringing."""

from collections.abc import Mapping

import numpy as np

from rtdrums.dsp.arrays import Floats, Record
from rtdrums.dsp.compiling import kernel, new_record
from rtdrums.dsp.dense import apply_dense, dense_layer, rectify, set_weights
from rtdrums.dsp.features import FEATURES
from rtdrums.engines.default.layout import (
    ACTIVATIONS,
    EARLIER,
    EMBEDDING,
    FIRST,
    HEARD,
    INPUT_UNITS,
    LOOK_BACK_HOPS,
    LSTM_UNITS,
    ONE,
    REMEMBERED,
    SECOND,
    SUMMARY,
)

SUMMARIES_KEPT = 16
# Far into tanh's flat part. Without it a cell could count up for hours and take as long to forget.
LARGEST_CELL = np.float32(50)
SMALLEST_CELL = np.float32(1e-12)

LAYERS = {
    "input": dense_layer(FEATURES, INPUT_UNITS),
    "lstm": dense_layer(FIRST, 4 * LSTM_UNITS),
    "first": dense_layer(FIRST, EMBEDDING),
    "summary": dense_layer(EMBEDDING, SUMMARY),
    "second": dense_layer(SECOND - FIRST, EMBEDDING),
}
ENCODER = np.dtype(
    [
        *LAYERS.items(),
        ("activations", "f4", (ACTIVATIONS,)),
        ("cell", "f4", (LSTM_UNITS,)),
        ("summaries", "f4", (SUMMARIES_KEPT, SUMMARY)),
        ("newest", "i8"),
    ]
)


def new_encoder(weights: Mapping[str, Floats]) -> Record:
    encoder = new_record(ENCODER)
    for name in LAYERS:
        set_weights(encoder[name], weights[f"{name}.weight"], weights[f"{name}.bias"])
    encoder.activations[ONE] = 1
    return encoder


@kernel
def encode(encoder: Record, features: Floats) -> None:
    """Bring `encoder.activations` up to date with one hop."""
    activations = encoder.activations
    apply_dense(encoder.input, features)
    rectify(encoder.input.sums, activations[HEARD:])
    apply_dense(encoder.lstm, activations[HEARD:])
    _step_lstm(encoder)
    apply_dense(encoder.first, activations[HEARD:])
    rectify(encoder.first.sums, activations[FIRST:])
    apply_dense(encoder.summary, activations[FIRST:])
    _look_back(encoder)
    apply_dense(encoder.second, activations[FIRST:])
    rectify(encoder.second.sums, activations[SECOND:])


@kernel
def _tanh(value: np.float32) -> np.float32:
    """Lambert's continued fraction: within 1e-4, and it vectorises where the library's does not."""
    x = min(max(value, np.float32(-4.97)), np.float32(4.97))
    x2 = x * x
    top = np.float32(135135) + x2 * (np.float32(17325) + x2 * (np.float32(378) + x2))
    bottom = np.float32(135135) + x2 * (
        np.float32(62370) + x2 * (np.float32(3150) + x2 * np.float32(28))
    )
    return x * top / bottom


@kernel
def _sigmoid(value: np.float32) -> np.float32:
    return np.float32(0.5) + np.float32(0.5) * _tanh(np.float32(0.5) * value)


@kernel
def _step_lstm(encoder: Record) -> None:
    gates = encoder.lstm.sums
    for unit in range(LSTM_UNITS):
        taken = _sigmoid(gates[unit]) * _tanh(gates[2 * LSTM_UNITS + unit])
        cell = _sigmoid(gates[LSTM_UNITS + unit]) * encoder.cell[unit] + taken
        cell = min(max(cell, -LARGEST_CELL), LARGEST_CELL)
        encoder.cell[unit] = cell if abs(cell) > SMALLEST_CELL else np.float32(0)
        shown = _sigmoid(gates[3 * LSTM_UNITS + unit])
        encoder.activations[REMEMBERED + unit] = shown * _tanh(encoder.cell[unit])


@kernel
def _look_back(encoder: Record) -> None:
    encoder.newest = (encoder.newest + 1) % SUMMARIES_KEPT
    for unit in range(SUMMARY):
        encoder.summaries[encoder.newest, unit] = encoder.summary.sums[unit]
    for tap, hops in enumerate(LOOK_BACK_HOPS):
        row = (encoder.newest - hops) % SUMMARIES_KEPT
        for unit in range(SUMMARY):
            encoder.activations[EARLIER + tap * SUMMARY + unit] = encoder.summaries[row, unit]
