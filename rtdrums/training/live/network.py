"""The encoder in PyTorch, and its loss. `engines/default/encoder.py` is its twin in numba."""

from typing import NamedTuple

import torch
from torch import Tensor, nn
from torch.nn import functional

from rtdrums.dsp.features import FEATURES
from rtdrums.engines.default import layout
from rtdrums.engines.default.hard_examples import BLOCK_HOPS, DUE_MS, SILENT_FROM_MS
from rtdrums.kits.patterns import Voice

LOOK_BACK = max(layout.LOOK_BACK_HOPS)


class Window(NamedTuple):
    """When a head should fire, in ms of its stage's age."""

    due_ms: float
    late_ms: float  # a hit by then still earns `late_credit` of the reward
    late_credit: float
    silent_from_ms: float


_LATE = {"fastest": (11, 0.1), "live": (18, 0.35), "accurate": (DUE_MS["accurate"], 0)}
WINDOWS = {head: Window(DUE_MS[head], *late, SILENT_FROM_MS[head]) for head, late in _LATE.items()}
WINDOW_HOPS = 8


class Memory(NamedTuple):
    hidden: Tensor
    cell: Tensor
    summaries: Tensor

    @classmethod
    def blank(cls, lanes: int) -> "Memory":
        state = torch.zeros(1, lanes, layout.LSTM_UNITS)
        return cls(state, state.clone(), torch.zeros(LOOK_BACK, lanes, layout.SUMMARY))


class Outputs(NamedTuple):
    first: Tensor
    second: Tensor
    logits: Tensor  # (hop, lane, head, class)
    details: Tensor


class Network(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.input = nn.Linear(FEATURES, layout.INPUT_UNITS)
        self.lstm = nn.LSTM(layout.INPUT_UNITS, layout.LSTM_UNITS)
        self.first = nn.Linear(layout.INPUT_UNITS + layout.LSTM_UNITS, layout.EMBEDDING)
        self.summary = nn.Linear(layout.EMBEDDING, layout.SUMMARY)
        looked_at = layout.EMBEDDING + layout.SUMMARY * len(layout.LOOK_BACK_HOPS)
        self.second = nn.Linear(looked_at, layout.EMBEDDING)
        self.first_heads = nn.Linear(layout.EMBEDDING, 2 * layout.CLASSES)
        self.second_head = nn.Linear(layout.EMBEDDING, layout.CLASSES)
        self.details = nn.Linear(layout.EMBEDDING, layout.DETAILS)
        with torch.no_grad():
            self.first_heads.bias.fill_(-3)
            self.second_head.bias.fill_(-3)
            # Forget gates start with memories of 2 to 200 hops (Tallec and Ollivier 2018).
            spans = torch.linspace(0.7, 5.3, layout.LSTM_UNITS)
            self.get_parameter("lstm.bias_ih_l0")[: 2 * len(spans)] = torch.cat([-spans / 2, spans])

    def forward(self, features: Tensor, memory: Memory) -> tuple[Outputs, Memory]:
        heard = functional.relu(self.input(features))
        start = (memory.hidden.to(heard.dtype), memory.cell.to(heard.dtype))
        remembered, (hidden, cell) = self.lstm(heard, start)
        first = functional.relu(self.first(torch.cat([heard, remembered], -1)))
        summaries = torch.cat([memory.summaries.to(first.dtype), self.summary(first)])
        earlier = [summaries[LOOK_BACK - hops : -hops] for hops in layout.LOOK_BACK_HOPS]
        second = functional.relu(self.second(torch.cat([first, *earlier], -1)))
        logits = torch.cat([self.first_heads(first), self.second_head(second)], -1).float()
        outputs = Outputs(
            first, second, logits.unflatten(-1, (-1, layout.CLASSES)), self.details(second).float()
        )
        return outputs, Memory(*(part.detach() for part in (hidden, cell, summaries[-LOOK_BACK:])))


def detection_loss(logits: Tensor, age_ms: Tensor, hop_ms: Tensor, window: Window) -> Tensor:
    """Ask for one confident hop in each stroke's window, and for silence away from strokes."""
    hop, lane, drum_class = torch.nonzero(
        (age_ms < hop_ms[..., None])[:-WINDOW_HOPS], as_tuple=True
    )
    following = (hop[:, None] + torch.arange(WINDOW_HOPS), lane[:, None], drum_class[:, None])
    scores, ages_ms = logits[following], age_ms[following]
    in_time = scores.masked_fill(ages_ms > window.due_ms, -99).amax(1)
    late = scores.masked_fill(ages_ms > window.late_ms, -99).amax(1)
    missed = torch.lerp(
        functional.softplus(-in_time), functional.softplus(-late), window.late_credit
    )
    wrong = logits.masked_fill(age_ms < window.silent_from_ms, -99)
    worst = wrong.unflatten(0, (-1, BLOCK_HOPS)).amax(1)
    return missed.sum() + functional.softplus(worst).sum()


def detail_loss(details: Tensor, batch: dict[str, Tensor]) -> Tensor:
    """Each stroke's age, force and articulation. The hops that a live note reads count most."""
    age_ms, late_age_ms, voice = batch["age_ms"], batch["late_age_ms"], batch["voice"].long()
    weight = torch.where(age_ms < 12, 0.06, 0.02) * (age_ms < 160)

    def regress(start: int, target: Tensor, weights: Tensor) -> Tensor:
        found = details[..., start : start + target.shape[-1]]
        return (
            functional.smooth_l1_loss(found, target, reduction="none", beta=0.2) * weights
        ).sum()

    def choose(index: int, drum_class: int, chosen: Voice) -> Tensor:
        target = (voice[..., drum_class] == chosen).float()
        return functional.binary_cross_entropy_with_logits(
            details[..., index], target, weight[..., drum_class], reduction="sum"
        )

    hihat = functional.cross_entropy(
        details[..., layout.HIHAT_KIND : layout.CRASH].flatten(0, 1),
        (voice[..., layout.HIHAT] - Voice.HIHAT_CLOSED).clamp(0, 2).flatten(),
        reduction="none",
    )
    tom = slice(layout.TOM, layout.TOM + 1)
    octaves = torch.log2(batch["pitch_hz"][..., tom].clamp(min=1) / layout.TOM_PITCH_HZ)
    level = (batch["level_db"] + layout.LEVEL_OFFSET_DB) / layout.LEVEL_SCALE_DB
    return (
        regress(
            layout.AGE,
            age_ms / layout.AGE_SCALE_MS,
            torch.where(age_ms < 9, 0.25, 0.04) * (age_ms < 20),
        )
        + regress(layout.LATE_AGE, late_age_ms / layout.AGE_SCALE_MS, 0.12 * (late_age_ms < 12))
        + regress(layout.VELOCITY, (batch["velocity"] - 64) / layout.VELOCITY_SCALE, 0.5 * weight)
        + regress(layout.LEVEL, level, 0.7 * weight)
        + regress(layout.TOM_PITCH, octaves / layout.TOM_PITCH_SCALE, 0.7 * weight[..., tom])
        + choose(layout.SIDESTICK, layout.SNARE, Voice.SIDESTICK)
        + choose(layout.CRASH, layout.CYMBAL, Voice.CRASH)
        + (hihat * weight[..., layout.HIHAT].flatten()).sum()
    )


def losses(outputs: Outputs, batch: dict[str, Tensor]) -> dict[str, Tensor]:
    """Each head's loss and the details', per hundred hops."""
    parts = {"details": detail_loss(outputs.details, batch)}
    for index, head in enumerate(layout.HEADS):
        age_ms = batch["late_age_ms" if head == "accurate" else "age_ms"]
        logits = outputs.logits[:, :, index]
        parts[head] = detection_loss(logits, age_ms, batch["hop_ms"], WINDOWS[head])
    hundreds = outputs.logits.shape[:2].numel() / 100
    return {name: part / hundreds for name, part in parts.items()}
