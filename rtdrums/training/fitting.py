"""The training loop, which saves checkpoints and resumes from them."""

import logging
import time
from collections import Counter
from pathlib import Path

import torch
from torch.optim.swa_utils import AveragedModel, get_ema_multi_avg_fn

from rtdrums.training.feed import LANES, SceneStore, batches
from rtdrums.training.network import Memory, Network, losses

LEARNING_RATE, WEIGHT_DECAY = 2e-3, 0.05
WARM_UP_STEPS, COOL_DOWN_SHARE = 100, 0.8
CHECKPOINT_STEPS = 250
LOSS_WEIGHTS = {"fastest": 0.5, "live": 1.0, "accurate": 1.0, "details": 0.7}

log = logging.getLogger(__name__)


def fit(store: SceneStore, checkpoint: Path, steps: int) -> Network:
    """Train up to `steps`, and return the running average of the weights."""
    torch.manual_seed(store.seed)
    torch.set_flush_denormal(True)
    network = Network()
    average = AveragedModel(network, multi_avg_fn=get_ema_multi_avg_fn(0.997))
    optimisers = _optimisers(network)
    parts = {"network": network, "average": average, "muon": optimisers[0], "adam": optimisers[1]}
    first_step = 0
    if checkpoint.exists():
        saved = torch.load(checkpoint)
        first_step = saved["step"]
        for name, part in parts.items():
            part.load_state_dict(saved[name])  # type: ignore[attr-defined]

    memory, totals, started_s = Memory.blank(LANES), Counter[str](), time.monotonic()
    for step, arrays in zip(range(first_step, steps), batches(store, first_step), strict=False):
        batch = {name: torch.from_numpy(values) for name, values in arrays.items()}
        memory = Memory(*(part * batch["keeps_state"][..., None] for part in memory))
        with torch.autocast("cpu", torch.bfloat16):
            outputs, memory = network(batch["features"], memory)
        terms = losses(outputs, batch)
        network.zero_grad()
        torch.stack([LOSS_WEIGHTS[name] * term for name, term in terms.items()]).sum().backward()
        torch.nn.utils.clip_grad_norm_(network.parameters(), 5.0)
        share = min((step + 1) / WARM_UP_STEPS, 1, (1 - step / steps) / COOL_DOWN_SHARE)
        for optimiser in optimisers:
            optimiser.param_groups[0]["lr"] = LEARNING_RATE * share
            optimiser.step()
        average.update_parameters(network)
        totals.update({name: term.item() for name, term in terms.items()})

        if (step + 1) % CHECKPOINT_STEPS == 0 or step + 1 == steps:
            states = {name: part.state_dict() for name, part in parts.items()}  # type: ignore[attr-defined]
            torch.save({"step": step + 1, **states}, checkpoint.with_suffix(".part"))
            checkpoint.with_suffix(".part").replace(checkpoint)
            means = " ".join(
                f"{name} {total / CHECKPOINT_STEPS:.3f}" for name, total in totals.items()
            )
            log.info("step %d after %.0f s: %s", step + 1, time.monotonic() - started_s, means)
            totals.clear()
    network.load_state_dict(average.module.state_dict())
    return network.eval()


def _optimisers(network: Network) -> list[torch.optim.Optimizer]:
    """Muon for the hidden matrices, and AdamW for the biases and the output layers."""
    hidden: list[torch.Tensor] = []
    rest: list[torch.Tensor] = []
    for name, parameter in network.named_parameters():
        is_output = "head" in name or name.startswith("details")
        (hidden if parameter.ndim == 2 and not is_output else rest).append(parameter)
    return [
        torch.optim.Muon(hidden, weight_decay=WEIGHT_DECAY, adjust_lr_fn="match_rms_adamw"),
        torch.optim.AdamW(rest, weight_decay=0),
    ]
