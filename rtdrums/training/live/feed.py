"""Serves batches from a moving window of scenes, which are rendered once and kept on disk."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from rtdrums.dsp.arrays import Floats
from rtdrums.training.backgrounds import Backgrounds
from rtdrums.training.corpus import Corpus
from rtdrums.training.examples import Analysis, analyse_at_any_rate, features_of, targets_of
from rtdrums.training.scenes import render_scene

LANES, CHUNK_HOPS = 16, 384
FIRST_SCENES, WINDOW_SCENES = 300, 4000
# Drawing a scene costs about as much as learning from it, so each is visited this often.
VISITS_PER_SCENE = 4
SCENES_PER_STEP = LANES * CHUNK_HOPS / 2150 / VISITS_PER_SCENE
# The rest start from the state that another scene left, as when the stream has run for hours.
FRESH_STATE_SHARE = 0.8


class SceneStore:
    """Scene number N depends on the seed and N alone."""

    def __init__(self, folder: Path, corpus: Corpus, backgrounds: Backgrounds, seed: int) -> None:
        self.folder, self.corpus, self.backgrounds, self.seed = folder, corpus, backgrounds, seed
        folder.mkdir(parents=True, exist_ok=True)

    def path(self, number: int) -> Path:
        return self.folder / f"{self.seed}-{number}.npz"

    def __getitem__(self, number: int) -> Analysis:
        if not self.path(number).exists():
            self.render(number)
        with np.load(self.path(number)) as saved:
            return Analysis(
                saved["level_db"], saved["unsteadiness"], float(saved["hop_ms"]), saved["strokes"]
            )

    def render(self, number: int) -> None:
        rng = np.random.default_rng([self.seed, number])
        analysis = analyse_at_any_rate(rng, render_scene(rng, self.corpus, self.backgrounds))
        unfinished = self.path(number).with_suffix(".part.npz")
        np.savez(
            unfinished,
            level_db=analysis.level_db.astype("f2"),
            unsteadiness=analysis.unsteadiness.astype("f2"),
            hop_ms=analysis.hop_ms,
            strokes=analysis.strokes,
        )
        unfinished.replace(self.path(number))


def batches(store: SceneStore, first_step: int) -> Iterator[dict[str, Floats]]:
    """Arrays of (hop, lane, ...). Each lane plays one scene through, a chunk a step."""
    rng = np.random.default_rng([store.seed, first_step, 1])
    newest = FIRST_SCENES + first_step * SCENES_PER_STEP

    def lane() -> Iterator[dict[str, Floats]]:
        most_chunks = int(rng.integers(1, 6))  # the first scene is cut short, to stagger the lanes
        while True:
            analysis = store[int(rng.integers(max(int(newest) - WINDOW_SCENES, 0), int(newest)))]
            features, peak_db = features_of(analysis, rng)
            example = {"features": features, **targets_of(analysis, peak_db)}
            for chunk in range(min(len(features) // CHUNK_HOPS, most_chunks)):
                hops = slice(chunk * CHUNK_HOPS, (chunk + 1) * CHUNK_HOPS)
                keeps_state = chunk > 0 or rng.random() > FRESH_STATE_SHARE
                yield {
                    **{name: values[hops] for name, values in example.items()},
                    "keeps_state": np.array([keeps_state], "f4"),
                    "hop_ms": np.array([analysis.hop_ms], "f4"),
                }
            most_chunks = len(features)

    for chunks in zip(*(lane() for _ in range(LANES)), strict=True):
        yield {name: np.stack([chunk[name] for chunk in chunks], axis=1) for name in chunks[0]}
        newest += SCENES_PER_STEP
        store.path(int(newest) - WINDOW_SCENES - 1).unlink(missing_ok=True)
