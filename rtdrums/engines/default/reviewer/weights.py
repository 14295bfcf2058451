"""The reviewer's trained weights, laid out for its kernels."""

from functools import cache
from pathlib import Path

import numpy as np

from rtdrums.dsp.compiling import new_records
from rtdrums.dsp.dense import dense_layer, set_weights
from rtdrums.engines.default.layout import CLASSES
from rtdrums.engines.default.model import SHIPPED_MODEL
from rtdrums.engines.default.reviewer import layout
from rtdrums.errors import RtdrumsError

REVIEWER_VERSION = 1
SHIPPED_REVIEWER = SHIPPED_MODEL.with_name("reviewer.npz")

_WIDTH = layout.WIDTH
_FEED_FORWARD = np.dtype(
    [("widen", dense_layer(_WIDTH, layout.WIDE)), ("narrow", dense_layer(layout.WIDE, _WIDTH))]
)
_BLOCK = np.dtype(
    [
        ("query", dense_layer(_WIDTH, _WIDTH)),
        ("mix", dense_layer(_WIDTH, _WIDTH)),
        ("feed", _FEED_FORWARD),
    ]
)
# The fields are named as the layers are in PyTorch.
NETWORK = np.dtype(
    [
        ("input", dense_layer(layout.FEATURES, layout.UNITS)),
        ("convolutions", dense_layer(3 * layout.UNITS, layout.UNITS), (len(layout.DILATIONS),)),
        ("frame_head", dense_layer(layout.UNITS, CLASSES + 1)),
        ("describe", dense_layer(layout.DESCRIPTION, _WIDTH)),
        ("feed", _FEED_FORWARD),
        ("memory", dense_layer(_WIDTH, 2 * _WIDTH)),
        ("below_loudest", "f4", (_WIDTH,)),
        ("blocks", _BLOCK, (layout.BLOCKS,)),
        ("head", dense_layer(_WIDTH, layout.OUTPUTS)),
    ]
)


def new_network(path: Path = SHIPPED_REVIEWER) -> np.ndarray:
    """One record of `NETWORK`. Its layers hold their own sums, so each stream needs a copy."""
    networks = np.asarray(new_records(NETWORK, 1))
    networks.view(np.uint8)[:] = _read(path).view(np.uint8)
    return networks


@cache
def _read(path: Path) -> np.ndarray:
    networks = new_records(NETWORK, 1)
    with np.load(path) as saved:
        if saved["version"] != REVIEWER_VERSION:
            raise RtdrumsError(f"{path} is a model for another version of rtdrums. Train it again.")
        networks[0].below_loudest[:] = saved["below_loudest"]
        for name in (key.removesuffix(".weight") for key in saved if key.endswith(".weight")):
            layer = networks[0]
            for part in name.split("."):
                layer = layer.view(np.recarray)[int(part)] if part.isdigit() else layer[part]
            set_weights(layer, saved[f"{name}.weight"].astype("f4"), saved[f"{name}.bias"])
    return np.asarray(networks)
