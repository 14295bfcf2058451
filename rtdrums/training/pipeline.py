"""From a folder of drums, grooves and rooms to a model file."""

import logging
from pathlib import Path

from rtdrums.training.backgrounds import Backgrounds
from rtdrums.training.corpus import Corpus
from rtdrums.training.export import write_model
from rtdrums.training.feed import FIRST_SCENES, SCENES_PER_STEP, SceneStore
from rtdrums.training.fitting import fit

STEPS = 35000
NEIGHBOUR_SCENES = 1200

log = logging.getLogger(__name__)


def train_engine(
    corpus: Corpus,
    backgrounds: Backgrounds,
    work: Path,
    output: Path,
    seed: int,
    steps: int = STEPS,
) -> None:
    """Scenes and checkpoints go in `work`. A run that was stopped goes on from there."""
    store = SceneStore(work / "scenes", corpus, backgrounds, seed)
    network = fit(store, work / f"checkpoint-{seed}.pt", steps)
    log.info("picking the neighbours")
    # Scenes that the network never met, so that the neighbours are as hard as real strokes.
    first = int(FIRST_SCENES + steps * SCENES_PER_STEP) + 1
    unseen = (store[number] for number in range(first, first + NEIGHBOUR_SCENES))
    write_model(network, unseen, output, seed)
    log.info("wrote %s", output)
