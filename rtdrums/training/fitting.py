"""The training loop, which saves checkpoints and resumes from them."""

import logging
import time
from collections import Counter
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import torch
from torch import Tensor, nn
from torch.optim.swa_utils import AveragedModel, get_ema_multi_avg_fn

from rtdrums.training.precision import new_muon

WEIGHT_DECAY = 0.05
WARM_UP_STEPS, COOL_DOWN_SHARE = 100, 0.8
CHECKPOINT_STEPS = 250

# From a first step onwards, the named terms of each batch's loss.
Losses = Callable[[int], Iterator[dict[str, Tensor]]]

log = logging.getLogger(__name__)


def fit(
    network: nn.Module, losses: Losses, checkpoint: Path, steps: int, learning_rate: float
) -> None:
    """Train up to `steps`, and leave the running average of the weights in `network`."""
    torch.set_flush_denormal(True)
    average = AveragedModel(network, multi_avg_fn=get_ema_multi_avg_fn(0.997))
    muon, adam = optimisers = _optimisers(network)
    parts: dict[str, Any] = {"network": network, "average": average, "muon": muon, "adam": adam}
    first_step = 0
    if checkpoint.exists():
        saved = torch.load(checkpoint)
        first_step = saved["step"]
        for name, part in parts.items():
            part.load_state_dict(saved[name])

    totals, started_s = Counter[str](), time.monotonic()
    for step, terms in zip(range(first_step, steps), losses(first_step), strict=False):
        network.zero_grad()
        torch.stack(list(terms.values())).sum().backward()
        torch.nn.utils.clip_grad_norm_(network.parameters(), 5.0, foreach=True)
        share = min((step + 1) / WARM_UP_STEPS, 1, (1 - step / steps) / COOL_DOWN_SHARE)
        for optimiser in optimisers:
            optimiser.param_groups[0]["lr"] = learning_rate * share
            optimiser.step()
        average.update_parameters(network)
        totals.update({name: term.item() for name, term in terms.items()})

        if (step + 1) % CHECKPOINT_STEPS == 0 or step + 1 == steps:
            states = {name: part.state_dict() for name, part in parts.items()}
            torch.save({"step": step + 1, **states}, checkpoint.with_suffix(".part"))
            checkpoint.with_suffix(".part").replace(checkpoint)
            means = (f"{name} {total / CHECKPOINT_STEPS:.3f}" for name, total in totals.items())
            elapsed_s = time.monotonic() - started_s
            log.info("step %d after %.0f s: %s", step + 1, elapsed_s, " ".join(means))
            totals.clear()
    network.load_state_dict(average.module.state_dict())
    network.eval()


def _optimisers(network: nn.Module) -> list[torch.optim.Optimizer]:
    """Muon for the hidden matrices, and AdamW for the biases and the output layers."""
    hidden: list[Tensor] = []
    rest: list[Tensor] = []
    for name, parameter in network.named_parameters():
        is_output = "head" in name or name.startswith("details")
        (hidden if parameter.ndim == 2 and not is_output else rest).append(parameter)
    return [new_muon(hidden, WEIGHT_DECAY), torch.optim.AdamW(rest, weight_decay=0, foreach=True)]
