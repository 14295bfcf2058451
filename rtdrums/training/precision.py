"""Trains in bfloat16 where the processor has it. Elsewhere that is far slower than float32."""

from typing import Any

import torch
from torch import Tensor

HAS_BFLOAT16 = bool(torch.ops.mkldnn._is_mkldnn_bf16_supported())


def quickest_precision() -> torch.autocast:
    return torch.autocast("cpu", torch.bfloat16, enabled=HAS_BFLOAT16)


def new_muon(matrices: list[Tensor], weight_decay: float) -> torch.optim.Optimizer:
    muon = torch.optim.Muon if HAS_BFLOAT16 else _Float32Muon
    return muon(matrices, weight_decay=weight_decay, adjust_lr_fn="match_rms_adamw")


class _Float32Muon(torch.optim.Muon):
    """PyTorch's Muon always orthogonalises in bfloat16."""

    @torch.no_grad()
    def step(self, closure: Any = None) -> Any:
        (group,) = self.param_groups
        a, b, c = group["ns_coefficients"]
        for matrix in group["params"]:
            past = self.state[matrix].setdefault("momentum_buffer", torch.zeros_like(matrix))
            past.lerp_(matrix.grad, 1 - group["momentum"])
            update = matrix.grad.lerp(past, group["momentum"])
            is_tall = update.shape[0] > update.shape[1]
            wide = (update.T if is_tall else update) / update.norm().clamp(min=group["eps"])
            for _ in range(group["ns_steps"]):
                gram = wide @ wide.T
                wide = wide.addmm(gram.addmm(gram, gram, beta=b, alpha=c), wide, beta=a)
            rate = group["lr"] * 0.2 * max(matrix.shape) ** 0.5
            matrix.mul_(1 - group["lr"] * group["weight_decay"])
            matrix.sub_(wide.T if is_tall else wide, alpha=rate)
