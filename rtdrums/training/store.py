"""Keeps analysed scenes on disk, since drawing one costs more than learning from it."""

import os
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, Literal

import numpy as np
from numpy.random import Generator

from rtdrums.training.backgrounds import Backgrounds
from rtdrums.training.corpus import Corpus
from rtdrums.training.examples import Analysis, analyse, analyse_for_review, at_any_rate
from rtdrums.training.rare_scenes import render_rare_scene
from rtdrums.training.scenes import render_scene

Hearer = Literal["live", "reviewer"]

# What each range of scene numbers holds. Unseen scenes are never trained on.
COMMON_SCENES, UNSEEN_SCENES, RARE_SCENES = range(10000), range(10000, 10400), range(20000, 21100)


class SceneStore:
    """Scene number N depends on the seed and N alone. Several processes may share a folder."""

    def __init__(self, folder: Path, corpus: Corpus, backgrounds: Backgrounds, seed: int) -> None:
        self.folder, self.corpus, self.backgrounds, self.seed = folder, corpus, backgrounds, seed
        folder.mkdir(parents=True, exist_ok=True)

    def scene(self, number: int, hearer: Hearer) -> Analysis:
        path = self.folder / f"{self.seed}-{number}.npz"
        if not path.exists():
            self._render(number, path)
        with np.load(path) as saved:
            hop_ms = float(saved[f"{hearer}_hop_ms"])
            level_db, unsteadiness = saved[f"{hearer}_level_db"], saved[f"{hearer}_unsteadiness"]
            return Analysis(level_db, unsteadiness, hop_ms, saved["strokes"])

    def shuffled(
        self, rng: Generator, numbers: Sequence[int], hearer: Hearer
    ) -> Iterator[Analysis]:
        """These scenes for ever, in a new order each time round."""
        while True:
            for number in rng.permutation(numbers):
                yield self.scene(int(number), hearer)

    def _render(self, number: int, path: Path) -> None:
        rng = np.random.default_rng([self.seed, number])
        scene = (render_rare_scene if number in RARE_SCENES else render_scene)(
            rng, self.corpus, self.backgrounds
        )
        audio, rate_hz = at_any_rate(rng, scene.audio)
        arrays: dict[str, Any] = {"strokes": scene.strokes}
        for hearer, analyser in (("live", analyse), ("reviewer", analyse_for_review)):
            analysis = analyser(audio, rate_hz, scene.strokes)
            arrays[f"{hearer}_level_db"] = analysis.level_db.astype("f2")
            arrays[f"{hearer}_unsteadiness"] = analysis.unsteadiness.astype("f2")
            arrays[f"{hearer}_hop_ms"] = analysis.hop_ms
        unfinished = path.with_suffix(f".{os.getpid()}.npz")
        np.savez(unfinished, **arrays)
        unfinished.replace(path)
