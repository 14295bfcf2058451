"""From a store of scenes to the two model files. A run that was stopped goes on from `work`."""

import logging
from functools import partial
from pathlib import Path

import torch

from rtdrums.training.fitting import fit
from rtdrums.training.live import export as live_export
from rtdrums.training.live import feed as live_feed
from rtdrums.training.live import network as live_network
from rtdrums.training.reviewer import export as reviewer_export
from rtdrums.training.reviewer import network as reviewer_network
from rtdrums.training.reviewer import targets as reviewer_targets
from rtdrums.training.store import SceneStore

SCENES, NEIGHBOUR_SCENES = 10000, 500
LIVE_STEPS, REVIEWER_STEPS = 28000, 8500

log = logging.getLogger(__name__)


def train_live(store: SceneStore, work: Path, output: Path, steps: int = LIVE_STEPS) -> None:
    torch.manual_seed(store.seed)
    network = live_network.Network()
    losses = partial(live_feed.batch_losses, network, store, SCENES)
    fit(network, losses, work / f"live-{store.seed}.pt", steps)
    log.info("picking the neighbours")
    # Scenes that the network never met, so that the neighbours are as hard as real strokes.
    unseen = (store.scene(SCENES + number, "live") for number in range(NEIGHBOUR_SCENES))
    live_export.write_model(network, unseen, output, store.seed)
    log.info("wrote %s", output)


def train_reviewer(
    store: SceneStore, work: Path, output: Path, steps: int = REVIEWER_STEPS
) -> None:
    torch.manual_seed(store.seed)
    network = reviewer_network.Network()
    losses = partial(reviewer_targets.batch_losses, network, store, SCENES)
    fit(network, losses, work / f"reviewer-{store.seed}.pt", steps)
    reviewer_export.write_reviewer(network, output)
    log.info("wrote %s", output)
