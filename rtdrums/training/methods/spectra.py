"""Makes the NMF templates and AdaMast's seeds from single strokes on acoustic kits."""

import numpy as np

from rtdrums.dsp.arrays import Floats
from rtdrums.engines.published.method import DRUMS
from rtdrums.engines.published.wu2018.templates import SHAPES, template_of
from rtdrums.engines.published.yoshii2007.adamast import seed_of
from rtdrums.training.corpus import Corpus, Instrument

LABELS = ("kick", "snare", "hihat_closed")
ELECTRONIC_PREFIX = "e-"
SEED_DRUMS = 6  # as in the paper


def make_templates(corpus: Corpus) -> dict[str, np.ndarray]:
    strokes = [_loud_and_medium(_acoustic(corpus, label)) for label in LABELS]
    return {shape.name: np.array([template_of(own, shape) for own in strokes]) for shape in SHAPES}


def make_seeds(corpus: Corpus) -> dict[str, np.ndarray]:
    seeds = {}
    for place, (drum, label) in enumerate(zip(DRUMS, LABELS, strict=True)):
        instruments = _acoustic(corpus, label)
        few = instruments[:: max(len(instruments) // SEED_DRUMS, 1)][:SEED_DRUMS]
        seeds[f"{drum}.highest"] = seed_of([one.layers[-1] for one in few], place, is_single=False)
        seeds[f"{drum}.single"] = seed_of(_loud_and_medium(instruments), place, is_single=True)
    return {name: seed.astype(np.float16) for name, seed in seeds.items()}


def _acoustic(corpus: Corpus, label: str) -> list[Instrument]:
    kits = corpus.instruments[label]
    return [one for kit in kits if not kit.startswith(ELECTRONIC_PREFIX) for one in kits[kit]]


def _loud_and_medium(instruments: list[Instrument]) -> list[Floats]:
    return [one.layers[index] for one in instruments for index in (-1, len(one.layers) // 2)]
