"""Trains the models that ship in the package. See docs/training.md."""

import argparse
import logging
import sys
from importlib.util import find_spec
from pathlib import Path

from rtdrums import RtdrumsError
from rtdrums.engines.default.model import SHIPPED_MODEL


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="a folder with kits/, grooves/ and rooms/")
    parser.add_argument("--only", choices=("engine", "methods"), help="train just this")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--steps", type=int, help="of the default engine's training")
    parser.add_argument("--work", type=Path, default=Path("out/training"), help="needs 5 GB")
    parser.add_argument("--assets", type=Path, default=SHIPPED_MODEL.parent, help="where to write")
    arguments = parser.parse_args()
    if not find_spec("torch"):
        raise RtdrumsError('Training needs PyTorch. Run: pip install -e ".[train]"')

    import torch

    from rtdrums.training.backgrounds import load_backgrounds
    from rtdrums.training.corpus import HELD_OUT_KITS, read_corpus
    from rtdrums.training.methods import train_methods
    from rtdrums.training.pipeline import STEPS, train_engine

    logging.basicConfig(level=logging.INFO, format="%(message)s")
    torch.set_num_threads(1)  # the result then does not depend on the number of cores
    corpus = read_corpus(arguments.data, HELD_OUT_KITS)
    backgrounds = load_backgrounds(arguments.work / "backgrounds", arguments.seed)
    (arguments.assets / "methods").mkdir(parents=True, exist_ok=True)
    if arguments.only != "methods":
        output, steps = arguments.assets / SHIPPED_MODEL.name, arguments.steps or STEPS
        train_engine(corpus, backgrounds, arguments.work, output, arguments.seed, steps)
    if arguments.only != "engine":
        train_methods(
            corpus, backgrounds, arguments.assets / "methods", arguments.seed, report=print
        )


if __name__ == "__main__":
    try:
        main()
    except RtdrumsError as error:
        sys.exit(str(error))
