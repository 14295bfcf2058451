"""Trains the models that ship in the package. See docs/training.md."""

import argparse
import logging
import sys
from importlib.util import find_spec
from pathlib import Path

from rtdrums import RtdrumsError
from rtdrums.engines.default.model import SHIPPED_MODEL
from rtdrums.engines.default.reviewer.weights import SHIPPED_REVIEWER

PARTS = ("live", "reviewer", "attacks", "methods")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="a folder with kits/, grooves/ and rooms/")
    parser.add_argument("--only", choices=PARTS, help="train just this; parts can run side by side")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--steps", type=int, help="of each network, in place of the usual")
    parser.add_argument("--start", type=Path, help="a model.npz for the live part to go on from")
    parser.add_argument("--work", type=Path, default=Path("out/training"), help="needs 12 GB")
    parser.add_argument("--assets", type=Path, default=SHIPPED_MODEL.parent, help="where to write")
    arguments = parser.parse_args()
    if not find_spec("torch"):
        raise RtdrumsError('Training needs PyTorch. Run: pip install -e ".[train]"')

    import torch

    from rtdrums.training import pipeline
    from rtdrums.training.attacks import train_attack_scorer
    from rtdrums.training.backgrounds import load_backgrounds
    from rtdrums.training.corpus import HELD_OUT_KITS, read_corpus
    from rtdrums.training.methods import train_methods
    from rtdrums.training.store import SceneStore

    logging.basicConfig(level=logging.INFO, format="%(message)s")
    torch.set_num_threads(1)  # the result then does not depend on the number of cores
    corpus = read_corpus(arguments.data, HELD_OUT_KITS)
    backgrounds = load_backgrounds(arguments.work / "backgrounds", arguments.seed)
    work, assets, seed = arguments.work, arguments.assets, arguments.seed
    store = SceneStore(work / "scenes", corpus, backgrounds, seed)
    (assets / "methods").mkdir(parents=True, exist_ok=True)
    parts = [arguments.only] if arguments.only else PARTS
    if "live" in parts:
        steps = arguments.steps or pipeline.LIVE_STEPS
        pipeline.train_live(store, work, assets / SHIPPED_MODEL.name, steps, arguments.start)
    if "reviewer" in parts:
        steps = arguments.steps or pipeline.REVIEWER_STEPS
        pipeline.train_reviewer(store, work, assets / SHIPPED_REVIEWER.name, steps)
    if "attacks" in parts:
        train_attack_scorer(corpus, assets / "attack.npz", seed)
    if "methods" in parts:
        train_methods(corpus, backgrounds, assets / "methods", seed, report=print)


if __name__ == "__main__":
    try:
        main()
    except RtdrumsError as error:
        sys.exit(str(error))
