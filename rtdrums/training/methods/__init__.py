"""Builds the templates and weights of the published methods."""

from collections.abc import Callable, Mapping
from pathlib import Path

import numpy as np

from rtdrums.engines.published.miron2013.miron import PACES
from rtdrums.engines.published.miron2013.miron_front_end import examples_in
from rtdrums.engines.published.weights import WEIGHTS_VERSION
from rtdrums.engines.published.wu2018.recurrent import ARCHITECTURES
from rtdrums.formats.atomic import atomic_path
from rtdrums.training.backgrounds import Backgrounds
from rtdrums.training.corpus import Corpus
from rtdrums.training.methods import markov, networks
from rtdrums.training.methods.neighbours import choose_neighbours
from rtdrums.training.methods.spectra import make_seeds, make_templates
from rtdrums.training.methods.takes import render_takes

TAKES = 900
# These front ends are slower, and their models are too small to gain from more.
NEIGHBOUR_TAKES, TRAPS_TAKES = 260, 300


def train_methods(
    corpus: Corpus,
    backgrounds: Backgrounds,
    output_folder: Path,
    seed: int,
    *,
    take_count: int = TAKES,
    steps: int = networks.STEPS,
    report: Callable[[str], object] = lambda name: None,
) -> None:
    """Write every file of `assets/methods` into the folder, and `report` the name of each."""

    def save(name: str, arrays: dict[str, np.ndarray]) -> None:
        save_weights(output_folder, name, arrays)
        report(name)

    rng = np.random.default_rng(seed)
    save("templates", make_templates(corpus))
    save("seeds", make_seeds(corpus))
    takes = list(render_takes(rng, corpus, backgrounds, take_count))
    excerpts = [networks.excerpt_of(rng, take) for take in takes]
    for name, architecture in ARCHITECTURES.items():
        save(name, networks.train_network(rng, architecture, excerpts, steps))
    for name, pace in PACES.items():
        examples = [examples_in(pace, *take) for take in takes[:NEIGHBOUR_TAKES]]
        save(name, choose_neighbours(rng, examples))
    save("hmm", markov.train_hmm(rng, [markov.labelled_frames(take) for take in takes]))
    patterns = [markov.labelled_patterns(take) for take in takes[:TRAPS_TAKES]]
    save("traps", markov.train_traps(rng, patterns))


def save_weights(folder: Path, name: str, arrays: Mapping[str, np.ndarray]) -> None:
    with atomic_path(folder / f"{name}.npz") as path, path.open("wb") as file:
        np.savez_compressed(file, allow_pickle=False, version=WEIGHTS_VERSION, **arrays)
