"""The methods' templates and weights: one small archive of arrays for each."""

from functools import cache
from pathlib import Path

import numpy as np

from rtdrums.dsp.arrays import Floats
from rtdrums.errors import RtdrumsError

WEIGHTS_VERSION = 1
SHIPPED_WEIGHTS = Path(__file__).parents[2] / "assets" / "methods"

Weights = dict[str, Floats]


@cache
def load_weights(name: str, folder: Path = SHIPPED_WEIGHTS) -> Weights:
    path = folder / f"{name}.npz"
    if not path.exists():
        raise RtdrumsError(f"{path} is missing. Install rtdrums again.")
    with np.load(path) as saved:
        if saved["version"] != WEIGHTS_VERSION:
            raise RtdrumsError(f"{path} is for another version of rtdrums. Train it again.")
        return {key: saved[key].astype(np.float32) for key in saved if key != "version"}
