"""Miron et al. 2013: each onset that a drum's band confirms goes to that drum's binary KNN."""

from collections.abc import Sequence

import numpy as np

from rtdrums.dsp.arrays import Floats
from rtdrums.engines.kit import ATTACK_FRAME, KIT_RATE_HZ
from rtdrums.engines.published.method import DRUMS, CausalMethod, MethodSetup, Onset
from rtdrums.engines.published.miron2013.miron_front_end import (
    FAST,
    PUBLISHED,
    Examples,
    FrameTiming,
    MironFrontEnd,
    examples_in,
    features_of,
)
from rtdrums.engines.published.weights import load_weights
from rtdrums.errors import RtdrumsError

PACES = {"miron": PUBLISHED, "miron-fast": FAST}
NEIGHBOURS = 5
STORED_STEPS_PER_DB = -2
# A kit is learned from this many made-up beats of its own strokes.
REHEARSAL_BEATS = 140
REHEARSAL_GAPS_S = (0.12, 0.3)
REHEARSAL_GAINS_DB = (-9, 3)


class Classifier:
    """A majority of the nearest neighbours. A feature counts by how well it parts the classes."""

    def __init__(self, barks_db: Floats, is_drum: np.ndarray) -> None:
        features = features_of(barks_db)
        apart = np.abs(features[is_drum].mean(axis=0) - features[~is_drum].mean(axis=0))
        self._centre, self._scale = features.mean(axis=0), apart / (features.var(axis=0) + 1e-6)
        self._points = (features - self._centre) * self._scale
        self._half_norms = (self._points**2).sum(axis=1) / 2
        self._is_drum = is_drum

    def votes(self, barks_db: Floats, neighbours: int = NEIGHBOURS) -> np.ndarray:
        """The share of the neighbours that hold the drum, for one instance or for many."""
        query = (features_of(barks_db) - self._centre) * self._scale
        distances = self._half_norms - query @ self._points.T
        nearest = np.argpartition(distances, neighbours - 1)[..., :neighbours]
        return self._is_drum[nearest].mean(axis=-1)


def kit_examples(strokes: Sequence[Sequence[Floats]], pace: FrameTiming, rate_hz: int) -> Examples:
    """Play a kit's strokes alone and together, which is how the classifiers will meet them."""
    import soxr

    rng = np.random.default_rng(0)
    starts = (np.cumsum(rng.uniform(*REHEARSAL_GAPS_S, REHEARSAL_BEATS)) * KIT_RATE_HZ).astype(int)
    audio = np.zeros(starts[-1] + KIT_RATE_HZ, np.float32)
    combinations = rng.choice(
        [1, 2, 4, 4, 5, 6, 3, 7], REHEARSAL_BEATS, p=np.r_[[1] * 6, 0.2, 0.3] / 6.5
    )
    attacks_s = []
    for drum, own in enumerate(strokes):
        own_starts = starts[combinations >> drum & 1 == 1] if own else starts[:0]
        for start in own_starts:
            stroke = own[int(rng.integers(len(own)))][:KIT_RATE_HZ]
            audio[start : start + len(stroke)] += stroke * 10 ** (
                rng.uniform(*REHEARSAL_GAINS_DB) / 20
            )
        attacks_s.append((own_starts + ATTACK_FRAME) / KIT_RATE_HZ)
    return examples_in(pace, soxr.resample(audio, KIT_RATE_HZ, rate_hz), rate_hz, attacks_s)


def _classifiers(setup: MethodSetup) -> list[Classifier]:
    shipped = load_weights(setup.name)
    own = kit_examples(setup.kit_strokes(), PACES[setup.name], setup.rate_hz) if setup.kit else None
    classifiers = []
    for place, drum in enumerate(DRUMS):
        barks_db = shipped[f"{drum}.barks"] / np.float32(STORED_STEPS_PER_DB)
        is_drum = shipped[f"{drum}.is_drum"] > 0
        if own:
            barks_db = np.concatenate((barks_db, own.barks_db[:, place]))
            is_drum = np.concatenate((is_drum, own.is_drum[:, place]))
        classifiers.append(Classifier(barks_db, is_drum))
    return classifiers


class Miron(CausalMethod):
    def __init__(self, setup: MethodSetup) -> None:
        self._filters = "classifier-only" not in setup.switches
        classifies = "filter-only" not in setup.switches
        if not (self._filters or classifies):
            raise RtdrumsError("filter-only and classifier-only exclude each other. Give one.")
        if setup.kit and not classifies:
            raise RtdrumsError("The filter alone cannot use a kit. Leave out --kit or filter-only.")
        self._classifiers = _classifiers(setup) if classifies else []
        self._least_votes = (0.5 - 0.8 * setup.extra_sensitivity).clip(0.1, 0.9)
        self.latency_ms = PACES[setup.name].latency_ms
        super().__init__(setup)

    def reset(self) -> None:
        super().reset()
        setup = self._setup
        self._front_end = MironFrontEnd(PACES[setup.name], setup.rate_hz, setup.extra_sensitivity)

    def _listen(self, block: Floats) -> list[Onset]:
        onsets = []
        for seconds, confirmed, barks_db, levels in self._front_end.push(block):
            for drum in range(len(DRUMS)):
                if self._filters and not confirmed[drum]:
                    continue
                votes = self._classifiers[drum].votes(barks_db[drum]) if self._classifiers else 1
                if votes > self._least_votes[drum]:
                    onsets.append(Onset(seconds, drum, levels[drum], float(votes)))
        return onsets


new_engine = Miron
