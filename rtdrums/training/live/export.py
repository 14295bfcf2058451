"""Picks the neighbours for a trained network, and writes the model file that the engine loads."""

from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
import torch

from rtdrums.dsp.arrays import Floats
from rtdrums.engines.default import layout
from rtdrums.engines.default.hard_examples import axes_around, hard_examples, near_the_boundary
from rtdrums.engines.default.model import MODEL_VERSION, embedding_of, on_activations
from rtdrums.engines.default.neighbours import MOST_NEIGHBOURS
from rtdrums.hits import FAMILIES
from rtdrums.training.examples import Analysis, features_of, targets_of
from rtdrums.training.live.network import Memory, Network

# Logits added to each class's trained direction. They were chosen on real recordings.
LOGIT_BIASES = {
    "fastest": (0.2, 0.1, 0.5, 0.2, 0.4),
    "live": (0.15, 0.1, 0.45, 0.25, 0.1),
    "accurate": (0.0, 0.1, 0.4, 0.0, 0.4),
}
# A class fires on its first confident hop, which is the one most likely to overrate the age.
EARLY_AGE_BIAS_MS = 0.35


def encoder_weights(network: Network) -> dict[str, Floats]:
    """The layers under the names that `engines/default/encoder.py` gives them."""
    state = {name: tensor.numpy() for name, tensor in network.state_dict().items()}
    weights = {
        f"{layer}.{part}": state[f"{layer}.{part}"]
        for layer in ("input", "first", "summary", "second")
        for part in ("weight", "bias")
    }
    weights["lstm.weight"] = np.hstack([state["lstm.weight_ih_l0"], state["lstm.weight_hh_l0"]])
    weights["lstm.bias"] = state["lstm.bias_ih_l0"] + state["lstm.bias_hh_l0"]
    return weights


def read_network(path: Path) -> Network:
    """A model file's encoder, to train further. Its heads keep the biases that were added."""
    with np.load(path) as saved:
        state = {name: torch.tensor(saved[name], dtype=torch.float32) for name in saved}
    keys = (f"{head}.{family}.projection" for head in layout.HEADS for family in FAMILIES)
    heads = torch.stack([state[key][0] for key in keys])
    first, second = heads.split(2 * layout.CLASSES)
    for name, rows in (
        ("first_heads", first),
        ("second_head", second),
        ("details", state["details"]),
    ):
        state[f"{name}.weight"], state[f"{name}.bias"] = rows[:, :-1], rows[:, -1]
    both = state["lstm.weight"].split([layout.INPUT_UNITS, layout.LSTM_UNITS], 1)
    state["lstm.weight_ih_l0"], state["lstm.weight_hh_l0"] = both
    state["lstm.bias_ih_l0"] = state["lstm.bias_hh_l0"] = state["lstm.bias"] / 2
    network = Network()
    network.load_state_dict({name: state[name] for name in network.state_dict()})
    return network


def write_model(network: Network, scenes: Iterable[Analysis], path: Path, seed: int) -> None:
    rng = np.random.default_rng(seed)
    heads = np.vstack([_with_bias(network.first_heads), _with_bias(network.second_head)])
    heads = heads.reshape(len(layout.HEADS), layout.CLASSES, -1)
    arrays = {**encoder_weights(network), "details": _with_bias(network.details)}
    arrays["details"][layout.AGE : layout.LATE_AGE, -1] -= EARLY_AGE_BIAS_MS / layout.AGE_SCALE_MS
    for (head, index), (embeddings, is_hit) in _candidates(network, scenes).items():
        units, direction = embedding_of(head), heads[layout.HEADS.index(head), index]
        rows = np.column_stack([embeddings, np.ones(len(embeddings), np.float32)])
        chosen = near_the_boundary(rng, rows @ direction, MOST_NEIGHBOURS)
        activations = on_activations(rows[chosen], units)
        projection = axes_around(on_activations(direction, units), activations, units)
        key = f"{head}.{FAMILIES[index]}"
        arrays[f"{key}.points"], arrays[f"{key}.is_hit"] = (
            activations @ projection.T,
            is_hit[chosen],
        )
        projection[0, layout.ONE] += LOGIT_BIASES[head][index]
        arrays[f"{key}.projection"] = np.column_stack(
            [projection[:, units], projection[:, layout.ONE]]
        )
    halves: dict[str, Any] = {name: array.astype(np.float16) for name, array in arrays.items()}
    unfinished = path.with_suffix(".part.npz")
    np.savez_compressed(unfinished, version=MODEL_VERSION, **halves)
    unfinished.replace(path)


def _with_bias(layer: torch.nn.Linear) -> Floats:
    return np.column_stack([layer.weight.detach().numpy(), layer.bias.detach().numpy()])


def _candidates(
    network: Network, scenes: Iterable[Analysis]
) -> dict[tuple[str, int], tuple[Floats, np.ndarray]]:
    """For each head and class: the embeddings of its telling hops, and which of them are hits."""
    embeddings: defaultdict[tuple[str, int], list[Floats]] = defaultdict(list)
    labels: defaultdict[tuple[str, int], list[np.ndarray]] = defaultdict(list)
    for scene in scenes:
        features, peak_db, _ = features_of(scene)
        targets = targets_of(scene, peak_db)
        with torch.no_grad():
            outputs, _ = network(torch.from_numpy(features)[:, None], Memory.blank(1))
        for number, head in enumerate(layout.HEADS):
            late = head == "accurate"
            embedding = (outputs.second if late else outputs.first)[:, 0].numpy()
            for index in range(layout.CLASSES):
                logits = outputs.logits[:, 0, number, index].numpy()
                age_ms = targets["late_age_ms" if late else "age_ms"][:, index]
                hits, near_misses = hard_examples(logits, age_ms, scene.hop_ms, head)
                embeddings[head, index] += [embedding[hits], embedding[near_misses]]
                labels[head, index] += [np.ones(len(hits)), np.zeros(len(near_misses))]
    return {key: (np.vstack(embeddings[key]), np.concatenate(labels[key])) for key in embeddings}
