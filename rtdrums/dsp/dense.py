"""A fully connected layer. Its weights are 16-bit, so that the whole encoder stays in cache."""

import numpy as np

from rtdrums.dsp.arrays import Floats, Record
from rtdrums.dsp.compiling import kernel

LARGEST_WEIGHT = 32767


def dense_layer(inputs: int, outputs: int) -> np.dtype[np.void]:
    return np.dtype(
        [
            ("weights", "i2", (inputs, outputs)),
            ("scale", "f4", (outputs,)),
            ("bias", "f4", (outputs,)),
            ("sums", "f4", (outputs,)),
            ("active", "i4", (inputs + 16,)),
        ]
    )


def set_weights(layer: Record, weights: Floats, bias: Floats) -> None:
    """`weights` has a row for each output, as in PyTorch."""
    scale = np.maximum(np.abs(weights).max(axis=1), 1e-9) / LARGEST_WEIGHT
    layer.weights[:], layer.scale[:], layer.bias[:] = np.round(weights.T / scale), scale, bias


@kernel
def apply_dense(layer: Record, inputs: Floats) -> None:
    """Fill `layer.sums`. Most inputs follow a ReLU and are zero, so their rows are never read."""
    rows, outputs = layer.weights.shape
    count = 0
    for row in range(rows):
        layer.active[count] = row
        count += inputs[row] != 0
    for out in range(outputs):
        layer.sums[out] = 0
    for start in range(0, count - 3, 4):
        a, b = np.uint32(layer.active[start]), np.uint32(layer.active[start + 1])
        c, d = np.uint32(layer.active[start + 2]), np.uint32(layer.active[start + 3])
        in_a, in_b, in_c, in_d = inputs[a], inputs[b], inputs[c], inputs[d]
        for out in range(outputs):
            layer.sums[out] += (
                in_a * np.float32(layer.weights[a, out])
                + in_b * np.float32(layer.weights[b, out])
                + in_c * np.float32(layer.weights[c, out])
                + in_d * np.float32(layer.weights[d, out])
            )
    for rest in range(count - count % 4, count):
        a = np.uint32(layer.active[rest])
        in_a = inputs[a]
        for out in range(outputs):
            layer.sums[out] += in_a * np.float32(layer.weights[a, out])
    for out in range(outputs):
        layer.sums[out] = layer.sums[out] * layer.scale[out] + layer.bias[out]


@kernel
def rectify(sums: Floats, outputs: Floats) -> None:
    for unit in range(len(sums)):
        outputs[unit] = max(sums[unit], np.float32(0))


@kernel
def dot(first: Floats, second: Floats, count: int) -> np.float32:
    """Of the first `count` values. A constant there lets the loop be unrolled."""
    total = np.float32(0)
    for index in range(count):
        total += first[index] * second[index]
    return total
