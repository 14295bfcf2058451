"""Recurrent layers (Wu et al. 2018, equations 21 to 31), written once for NumPy and PyTorch."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
from scipy.special import expit

Array = Any  # of NumPy or of PyTorch, with the units on the last axis
State = tuple[Array, Array]  # the output and the cell memory
# Keeps a rectified layer from running away over a stream far longer than its training sequences.
LARGEST_RELU = 20.0


class Maths(NamedTuple):
    tanh: Callable[[Array], Array]
    sigmoid: Callable[[Array], Array]
    split: Callable[[Array, int], Any]  # into equal parts along the last axis
    stack: Callable[[list[Array]], Array]


def _split(array: np.ndarray, parts: int) -> np.ndarray:
    return array.reshape(*array.shape[:-1], parts, -1).swapaxes(0, -2)


NUMPY = Maths(np.tanh, expit, _split, np.array)


def _tanh(maths: Maths, weights: Mapping[str, Array], driven: Array, state: State) -> State:
    return maths.tanh(driven + state[0] @ weights["recurrent"]), state[1]


def _relu(maths: Maths, weights: Mapping[str, Array], driven: Array, state: State) -> State:
    return (driven + state[0] @ weights["recurrent"]).clip(0, LARGEST_RELU), state[1]


def _gru(maths: Maths, weights: Mapping[str, Array], driven: Array, state: State) -> State:
    output = state[0]
    update, reset, candidate = maths.split(driven, 3)
    update = maths.sigmoid(update + output @ weights["update"])
    reset = maths.sigmoid(reset + output @ weights["reset"])
    candidate = maths.tanh(candidate + (reset * output) @ weights["recurrent"])
    return candidate + update * (output - candidate), state[1]


def _lstmp(maths: Maths, weights: Mapping[str, Array], driven: Array, state: State) -> State:
    output, memory = state
    admit, keep, candidate, emit = maths.split(driven + output @ weights["recurrent"], 4)
    admit = maths.sigmoid(admit + weights["peep_admit"] * memory)
    keep = maths.sigmoid(keep + weights["peep_keep"] * memory)
    memory = keep * memory + admit * maths.tanh(candidate)
    return maths.sigmoid(emit + weights["peep_emit"] * memory) * maths.tanh(memory), memory


CELLS = {"tanh": _tanh, "relu": _relu, "gru": _gru, "lstmp": _lstmp}


def weight_shapes(cell: str, inputs: int, units: int) -> dict[str, tuple[int, ...]]:
    width = units * {"gru": 3, "lstmp": 4}.get(cell, 1)
    shapes = {"input": (inputs, width), "bias": (width,), "recurrent": (units, width)}
    if cell == "gru":
        shapes |= dict.fromkeys(("update", "reset", "recurrent"), (units, units))
    if cell == "lstmp":
        shapes |= dict.fromkeys(("peep_admit", "peep_keep", "peep_emit"), (units,))
    return shapes


def run_layer(
    maths: Maths,
    cell: str,
    weights: Mapping[str, Array],
    inputs: Array,
    state: State,
    backwards: bool = False,
) -> tuple[Array, State]:
    """The outputs for `inputs`, which have time on their first axis, and the state after them."""
    order = -1 if backwards else 1
    outputs = []
    for driven in list(inputs @ weights["input"] + weights["bias"])[::order]:
        state = CELLS[cell](maths, weights, driven, state)
        outputs.append(state[0])
    return maths.stack(outputs[::order]), state
