"""The reviewer in PyTorch. `engines/default/reviewer/` is its twin in numba."""

from typing import NamedTuple

import torch
from torch import Tensor, nn
from torch.nn import functional

from rtdrums.engines.default.layout import CLASSES
from rtdrums.engines.default.reviewer import layout
from rtdrums.engines.default.reviewer.spectra import FRAMES_PER_S


class Outputs(NamedTuple):
    frame_logits: Tensor  # (scene, step, class); a step is `LAG_FRAMES` after its frame
    steps: Tensor  # (scene, candidate), in time order
    is_candidate: Tensor  # false for the padding that ends each scene's row
    values: Tensor  # (scene, candidate, output)


def _normed(values: Tensor) -> Tensor:
    return functional.rms_norm(values, values.shape[-1:], eps=1e-5)


def _at(values: Tensor, steps: Tensor) -> Tensor:
    """Of (scene, step, ...), the steps in (scene, ...)."""
    scenes, length = values.shape[:2]
    first_rows = length * torch.arange(scenes).view(-1, *[1] * (steps.ndim - 1))
    rows = (steps.clamp(0, length - 1) + first_rows).flatten()
    return values.flatten(0, 1).index_select(0, rows).unflatten(0, steps.shape)


class FeedForward(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.widen = nn.Linear(layout.WIDTH, layout.WIDE)
        self.narrow = nn.Linear(layout.WIDE, layout.WIDTH)

    def forward(self, state: Tensor) -> Tensor:
        return state + self.narrow(functional.relu(self.widen(_normed(state))))


class Block(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.query = nn.Linear(layout.WIDTH, layout.WIDTH)
        self.mix = nn.Linear(layout.WIDTH, layout.WIDTH)
        self.feed = FeedForward()

    def forward(self, state: Tensor, keys: Tensor, values: Tensor, bias: Tensor) -> Tensor:
        queries = self.query(_normed(state)).unflatten(-1, (layout.HEADS, -1)).transpose(1, 2)
        scores = (queries * layout.HEAD_WIDTH**-0.5) @ keys.mT + bias
        heard = (scores.softmax(-1) @ values).transpose(1, 2).flatten(2)
        return self.feed(state + self.mix(heard))


class Network(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.input = nn.Linear(layout.FEATURES, layout.UNITS)
        self.convolutions = nn.ModuleList(
            nn.Linear(3 * layout.UNITS, layout.UNITS) for _ in layout.DILATIONS
        )
        self.frame_head = nn.Linear(layout.UNITS, CLASSES + 1)
        self.describe = nn.Linear(layout.DESCRIPTION, layout.WIDTH)
        self.feed = FeedForward()
        # Both blocks read the same keys and values, so a remembered stroke is worked out once.
        self.memory = nn.Linear(layout.WIDTH, 2 * layout.WIDTH)
        self.below_loudest = nn.Parameter(torch.zeros(layout.WIDTH))
        self.blocks = nn.ModuleList(Block() for _ in range(layout.BLOCKS))
        self.head = nn.Linear(layout.WIDTH, layout.OUTPUTS)
        with torch.no_grad():
            self.frame_head.bias.fill_(-3)
            self.head.weight.zero_()

    def forward(self, features: Tensor, loudest_db: Tensor, is_stream: Tensor) -> Outputs:
        """Where `is_stream`, a scene's candidates are compared only with earlier ones."""
        units = functional.relu(self.input(features))
        for gap, convolution in zip(layout.DILATIONS, self.convolutions, strict=True):
            padded = functional.pad(units, (0, 0, 2 * gap, 0))
            middle = padded[:, gap:-gap]
            taps = torch.cat([padded[:, : -2 * gap], middle, units], -1)
            units = functional.relu(convolution(taps) + middle)
        frame_logits = self.frame_head(units).float()
        steps, is_candidate = _candidates(frame_logits.detach()[..., layout.ANY_STROKE])

        frames = steps - layout.LAG_FRAMES
        first_logits = _at(frame_logits, steps[..., None] + torch.arange(-1, 2)).amax(2)
        first_logits = first_logits.detach()[..., :CLASSES]
        description = [
            _at(units, steps[..., None] + torch.tensor(layout.TAPS)).flatten(2),
            _at(features, frames + layout.FEATURES_TAP).to(units.dtype),
            first_logits.sigmoid().to(units.dtype),
        ]
        state = self.feed(self.describe(torch.cat(description, -1)).float())
        loudness_db = _at(loudest_db, frames[..., None] + torch.arange(layout.LOUDNESS_FRAMES))
        state = self._compared(state, steps, is_candidate, loudness_db.amax(2), is_stream)
        values = self.head(_normed(state)).float()
        values = values + functional.pad(first_logits, (0, layout.OUTPUTS - CLASSES))
        return Outputs(frame_logits, steps, is_candidate, values)

    def _compared(
        self, state: Tensor, steps: Tensor, is_candidate: Tensor, loud_db: Tensor, is_stream: Tensor
    ) -> Tensor:
        ago_s = (steps[:, :, None] - steps[:, None]) / FRAMES_PER_S
        is_hidden = ~is_candidate[:, None] | ((ago_s < 0) & is_stream[:, None, None])
        apart_s, unseen = ago_s.abs(), -1e4 * is_hidden
        loudest_db = (loud_db[:, None] - layout.LOUDEST_FADE_DB_PER_S * apart_s + unseen).amax(2)
        below_db = (loudest_db - loud_db).clamp(0, layout.MOST_BELOW_LOUDEST_DB)
        bias = unseen[:, None] - torch.tensor(layout.FADE_PER_S)[:, None, None] * apart_s[:, None]
        remembered = self.memory(_normed(state)).unflatten(-1, (2, layout.HEADS, -1))
        keys, values = remembered.permute(2, 0, 3, 1, 4)
        state = state + below_db[..., None] / layout.BELOW_LOUDEST_SCALE_DB * self.below_loudest
        for block in self.blocks:
            state = block(state, keys, values, bias)
        return state


def _candidates(logits: Tensor) -> tuple[Tensor, Tensor]:
    """The peaks that leave room for the last tap, and at most 16 a second."""
    is_peak = (logits > logits.roll(1, 1)) & (logits >= logits.roll(-1, 1))
    is_peak &= logits > layout.LEAST_CANDIDATE_LOGIT
    is_peak[:, : layout.LAG_FRAMES] = is_peak[:, -max(layout.TAPS) :] = False
    length = logits.shape[1]
    # Whole vectors of candidates, since each new shape costs the matrix library a new plan.
    count = min(int(is_peak.sum(1).max()) // 32 * 32 + 32, 16 * length // FRAMES_PER_S)
    steps = logits.masked_fill(~is_peak, -99).topk(count, 1).indices
    steps = steps.masked_fill(~is_peak.gather(1, steps), 2 * length).sort(1).values
    return steps, steps < length
