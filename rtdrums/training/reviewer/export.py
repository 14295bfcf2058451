"""Writes the file that the reviewer's kernels load."""

from pathlib import Path
from typing import Any

import numpy as np

from rtdrums.engines.default.reviewer import layout
from rtdrums.engines.default.reviewer.weights import REVIEWER_VERSION
from rtdrums.training.reviewer.network import Network

# Logits added to each class, and to closed, pedal and open. They were chosen on real recordings.
LOGIT_BIASES = (0.0, -0.4, -0.3, 0.0, 0.9)
HIHAT_BIASES = (0.0, 0.0, 2.2)


def write_reviewer(network: Network, path: Path) -> None:
    arrays = {name: tensor.numpy().copy() for name, tensor in network.state_dict().items()}
    arrays["head.bias"][layout.LOGIT : layout.OFFSET] += LOGIT_BIASES
    arrays["head.bias"][layout.HIHAT_KIND : layout.CRASH] += HIHAT_BIASES
    halves: dict[str, Any] = {name: array.astype(np.float16) for name, array in arrays.items()}
    unfinished = path.with_suffix(".part.npz")
    np.savez_compressed(unfinished, version=REVIEWER_VERSION, **halves)
    unfinished.replace(path)
