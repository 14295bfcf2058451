"""From a store of scenes to the two model files. A run that was stopped goes on from `work`."""

import logging
from collections.abc import Callable, Iterator, Sequence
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

LIVE_STEPS, REVIEWER_STEPS = 21000, 8500
# From these steps on the rare scenes join the common ones, and come round twice as often.
LIVE_RARE_STEP, REVIEWER_RARE_STEP = 2750, 2250

log = logging.getLogger(__name__)


def train_live(store: SceneStore, work: Path, output: Path, steps: int = LIVE_STEPS) -> None:
    torch.manual_seed(store.seed)
    network = live_network.Network()
    losses = partial(_staged, partial(live_feed.batch_losses, network, store), LIVE_RARE_STEP)
    fit(network, losses, work / f"live-{store.seed}.pt", steps)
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
    losses = partial(_staged, batch_losses, REVIEWER_RARE_STEP)
    fit(network, losses, work / f"reviewer-{store.seed}.pt", steps)
    reviewer_export.write_reviewer(network, output)
    log.info("wrote %s", output)


def _staged(
    batch_losses: Callable[[Sequence[int], int], Iterator[dict[str, Tensor]]],
    rare_step: int,
    first_step: int,
) -> Iterator[dict[str, Tensor]]:
    yield from islice(batch_losses(COMMON_SCENES, first_step), max(rare_step - first_step, 0))
    yield from batch_losses(
        [*COMMON_SCENES, *RARE_SCENES, *RARE_SCENES], max(first_step, rare_step)
    )
