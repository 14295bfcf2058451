"""The methods' templates and weights: one small archive of arrays for each."""

from collections.abc import Mapping
from functools import cache
from pathlib import Path

import numpy as np

from rtdrums.dsp.compiling import Floats
from rtdrums.errors import RtdrumsError

WEIGHTS_VERSION = 1
SHIPPED_WEIGHTS = Path(__file__).parent.parent / "assets" / "methods"

Weights = dict[str, Floats]


def save_weights(folder: Path, name: str, arrays: Mapping[str, np.ndarray]) -> None:
    from rtdrums.files.atomic import atomic_path

    with atomic_path(folder / f"{name}.npz") as path, path.open("wb") as file:
        np.savez_compressed(file, allow_pickle=False, version=WEIGHTS_VERSION, **arrays)


@cache
def load_weights(name: str, folder: Path = SHIPPED_WEIGHTS) -> Weights:
    path = folder / f"{name}.npz"
    if not path.exists():
        raise RtdrumsError(f"{path} is missing. Install rtdrums again.")
    with np.load(path) as saved:
        if saved["version"] != WEIGHTS_VERSION:
            raise RtdrumsError(f"{path} is for another version of rtdrums. Train it again.")
        return {key: saved[key].astype(np.float32) for key in saved if key != "version"}
