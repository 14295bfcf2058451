"""Trains the recurrent networks, with the same cells that run them."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import torch
from numpy.random import Generator

from rtdrums.dsp.arrays import Floats
from rtdrums.engines.published.method import DRUMS
from rtdrums.engines.published.spectrogram import SlowPeak, Spectrogram
from rtdrums.engines.published.wu2018.cells import Maths, run_layer, weight_shapes
from rtdrums.engines.published.wu2018.recurrent import (
    BANDS,
    INPUTS,
    RESOLUTION,
    Architecture,
    layer_weights,
    network_inputs,
)
from rtdrums.training.methods.takes import LabelledAudio

TORCH = Maths(torch.tanh, torch.sigmoid, lambda array, parts: array.chunk(parts, -1), torch.stack)
SEQUENCE_FRAMES = 100
BATCH = 32
STEPS = 1500
LEARNING_RATES = {"tanh": 0.004, "relu": 0.004, "gru": 0.012, "lstmp": 0.012}
ONSET_WEIGHT = 1.5
COLOUR_DB = 3.0


class Excerpt(NamedTuple):
    bands: Floats  # relative to the slow peak
    attack_frames: list[np.ndarray]
    hop_s: float


def excerpt_of(rng: Generator, take: LabelledAudio) -> Excerpt:
    spectrogram = Spectrogram(RESOLUTION, take.rate_hz)
    frames = spectrogram.push(take.audio)
    levels = frames.sum(axis=1)
    # Most of a real stream comes after louder playing, which a short take seldom has.
    earlier = levels.max() * (rng.uniform(0.7, 2.5) if rng.random() < 0.5 else 0) + 1e-12
    bands = frames / SlowPeak(spectrogram.hop_s, earlier).push(levels)[:, None]
    attacks = [spectrogram.frame_at(seconds) for seconds in take.attacks_s]
    return Excerpt(bands, attacks, spectrogram.hop_s)


def train_network(
    rng: Generator, architecture: Architecture, excerpts: list[Excerpt], steps: int = STEPS
) -> dict[str, np.ndarray]:
    examples = [(e.bands, _targets(e, architecture.label_shift_s)) for e in excerpts]
    weights = _initial_weights(rng, architecture)
    optimiser = torch.optim.AdamW(weights.values(), weight_decay=0.03, fused=True)
    schedule = torch.optim.lr_scheduler.OneCycleLR(
        optimiser, LEARNING_RATES[architecture.cell], total_steps=steps, pct_start=0.1
    )
    for _ in range(steps):
        inputs, targets = _batch(rng, examples)
        loss = torch.nn.functional.binary_cross_entropy_with_logits(
            _logits(architecture, weights, inputs), targets, pos_weight=torch.tensor(ONSET_WEIGHT)
        )
        optimiser.zero_grad()
        loss.backward()
        torch.nn.utils.clip_grad_norm_(weights.values(), 0.25)
        optimiser.step()
        schedule.step()
    return {key: value.detach().numpy().astype(np.float16) for key, value in weights.items()}


def _targets(excerpt: Excerpt, shift_s: float) -> Floats:
    """1 at the frame nearest to each attack, and less at the next nearest."""
    frames = np.arange(len(excerpt.bands))[:, None] - shift_s / excerpt.hop_s
    distances = [np.abs(frames - a).min(axis=1, initial=9) for a in excerpt.attack_frames]
    return np.clip(1.5 - np.transpose(distances), 0, 1).astype(np.float32)


def _batch(rng: Generator, examples: list[tuple[Floats, Floats]]) -> Iterable[torch.Tensor]:
    bands, targets = [], []
    for index in rng.integers(len(examples), size=BATCH):
        all_bands, all_targets = examples[index]
        start = max(int(rng.integers(-20, len(all_bands) - SEQUENCE_FRAMES)), 0)
        # A stream starts from silence, so a take's first frame is a rise from nothing.
        before = all_bands[start - 1 : start] if start else np.zeros((1, BANDS), np.float32)
        bands.append(np.concatenate((before, all_bands[start : start + SEQUENCE_FRAMES])))
        targets.append(all_targets[start : start + SEQUENCE_FRAMES])
    ripples = np.cos(np.pi * np.outer(np.arange(6), np.linspace(0, 1, BANDS)))
    colour = 10 ** (rng.normal(0, COLOUR_DB / 2, (BATCH, len(ripples))) @ ripples / 20)
    inputs = network_inputs(np.stack(bands, axis=1) * colour.astype(np.float32))
    return torch.from_numpy(inputs), torch.from_numpy(np.stack(targets, axis=1))


def _initial_weights(rng: Generator, architecture: Architecture) -> dict[str, torch.Tensor]:
    width = architecture.units * architecture.directions
    shapes: dict[str, tuple[int, ...]] = {"output": (width, len(DRUMS))}
    for layer in range(architecture.layers):
        own = weight_shapes(architecture.cell, width if layer else INPUTS, architecture.units)
        for way in range(architecture.directions):
            shapes |= {f"{layer}.{way}.{key}": shape for key, shape in own.items()}
    arrays = {
        key: rng.uniform(-1, 1, shape) / math.sqrt(shape[0]) * (len(shape) == 2)
        for key, shape in shapes.items()
    }
    arrays["output_bias"] = np.full(len(DRUMS), -3.0)
    return {k: torch.tensor(a, dtype=torch.float32, requires_grad=True) for k, a in arrays.items()}


def _logits(
    architecture: Architecture, weights: dict[str, torch.Tensor], signal: torch.Tensor
) -> torch.Tensor:
    zeros = torch.zeros(signal.shape[1], architecture.units)
    for layer in range(architecture.layers):
        outputs = []
        for way in range(architecture.directions):
            own = layer_weights(weights, layer, way)
            outputs.append(
                run_layer(TORCH, architecture.cell, own, signal, (zeros, zeros), way == 1)[0]
            )
        signal = torch.cat(outputs, dim=-1)
    return signal @ weights["output"] + weights["output_bias"]
