"""From a store of scenes to the two model files. A run that was stopped goes on from `work`."""

import logging
from collections.abc import Iterator
from functools import partial
from itertools import islice
from pathlib import Path

import torch
from torch import Tensor

from rtdrums.training.fitting import fit
from rtdrums.training.live import export as live_export
from rtdrums.training.live import feed as live_feed
from rtdrums.training.live import network as live_network
from rtdrums.training.reviewer import export as reviewer_export
from rtdrums.training.reviewer import network as reviewer_network
from rtdrums.training.reviewer import targets as reviewer_targets
from rtdrums.training.store import COMMON_SCENES, RARE_SCENES, UNSEEN_SCENES, SceneStore

LIVE_STEPS, REVIEWER_STEPS = 8000, 8500
LEARNING_RATE, FINE_TUNING_RATE = 2e-3, 6e-4
# A fine-tuned encoder hears more toms, but mistakes kick and snare more on a tablet. So the weights
# go only this far from where they started. It was chosen on real recordings.
FINE_TUNED_SHARE = 0.35
# From this step on the reviewer hears the rare scenes too, twice as often as the common ones.
RARE_STEP = 2250

log = logging.getLogger(__name__)


def train_live(
    store: SceneStore, work: Path, output: Path, steps: int = LIVE_STEPS, start: Path | None = None
) -> None:
    """`start` is a model file to go on from. From nothing it takes several times the steps."""
    torch.manual_seed(store.seed)
    network = live_export.read_network(start) if start else live_network.Network()
    losses = partial(live_feed.batch_losses, network, store, [*COMMON_SCENES, *RARE_SCENES])
    rate = FINE_TUNING_RATE if start else LEARNING_RATE
    fit(network, losses, work / f"live-{store.seed}.pt", steps, rate)
    if start:
        before, after = live_export.read_network(start).state_dict(), network.state_dict()
        network.load_state_dict({n: before[n].lerp(after[n], FINE_TUNED_SHARE) for n in after})
    log.info("picking the neighbours")
    # Scenes that the network never met, so that the neighbours are as hard as real strokes.
    unseen = (store.scene(number, "live") for number in UNSEEN_SCENES)
    live_export.write_model(network, unseen, output, store.seed)
    log.info("wrote %s", output)


def train_reviewer(
    store: SceneStore, work: Path, output: Path, steps: int = REVIEWER_STEPS
) -> None:
    torch.manual_seed(store.seed)
    network = reviewer_network.Network()
    batch_losses = partial(reviewer_targets.batch_losses, network, store)

    def losses(first_step: int) -> Iterator[dict[str, Tensor]]:
        yield from islice(batch_losses(COMMON_SCENES, first_step), max(RARE_STEP - first_step, 0))
        scenes = [*COMMON_SCENES, *RARE_SCENES, *RARE_SCENES]
        yield from batch_losses(scenes, max(first_step, RARE_STEP))

    fit(network, losses, work / f"reviewer-{store.seed}.pt", steps, LEARNING_RATE)
    reviewer_export.write_reviewer(network, output)
    log.info("wrote %s", output)
