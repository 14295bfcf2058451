# ruff: noqa: E402
"""Each trainer learns something from a few takes, in a form that its engine reads."""

import importlib.util

import numpy as np
import pytest
from drumming import RATE_HZ, render
from requirements import require

require(importlib.util.find_spec("torch"), "PyTorch is not installed")

from rtdrums.engines.preset import Preset
from rtdrums.engines.published import new_method, weights
from rtdrums.engines.published.method import DRUMS
from rtdrums.engines.published.miron2013 import miron
from rtdrums.engines.published.miron2013.miron_front_end import FAST, examples_in
from rtdrums.engines.published.paulus2007 import hmm
from rtdrums.engines.published.wu2018 import recurrent
from rtdrums.errors import RtdrumsError
from rtdrums.evaluation.scores import score
from rtdrums.hits import Hit
from rtdrums.training.methods import markov, networks, save_weights
from rtdrums.training.methods.neighbours import choose_neighbours
from rtdrums.training.methods.takes import LabelledAudio


def every_combination(seed):
    rng = np.random.default_rng(seed)
    times_s = np.cumsum(rng.uniform(0.2, 0.3, 28))
    hits = [
        Hit(seconds, drum, int(rng.integers(90, 127)))
        for seconds, combination in zip(times_s, rng.permutation(28) % 7 + 1, strict=True)
        for place, drum in enumerate(DRUMS)
        if combination >> place & 1
    ]
    attacks_s = [np.array([hit.seconds for hit in hits if hit.drum is drum]) for drum in DRUMS]
    return LabelledAudio(render(hits), RATE_HZ, attacks_s), hits


@pytest.fixture(scope="module")
def takes():
    return [every_combination(seed)[0] for seed in range(6)]


@pytest.fixture
def f3_with(tmp_path, monkeypatch):
    def f3(name, module, **files):
        for file, arrays in files.items():
            save_weights(tmp_path, file, arrays)
        monkeypatch.setattr(module, "load_weights", lambda n: weights.load_weights(n, tmp_path))
        (samples, _, _), played = every_combination(99)
        engine = new_method(name, RATE_HZ, Preset())
        return score(played, engine.process(samples) + engine.flush()).f3

    return f3


def test_a_network_trained_in_pytorch_runs_in_numpy(takes, f3_with):
    rng = np.random.default_rng(0)
    excerpts = [networks.excerpt_of(rng, take) for take in takes]
    arrays = networks.train_network(rng, recurrent.ARCHITECTURES["reluts"], excerpts, steps=80)
    assert f3_with("reluts", recurrent, reluts=arrays) > 0.7


def test_the_hmm_and_its_temporal_detectors_are_learned(takes, f3_with):
    rng = np.random.default_rng(0)
    states = markov.train_hmm(rng, [markov.labelled_frames(take) for take in takes])
    traps = markov.train_traps(rng, [markov.labelled_patterns(take) for take in takes])
    assert f3_with("hmm-traps", hmm, hmm=states, traps=traps) > 0.8


def test_neighbours_are_chosen(takes, f3_with):
    examples = [examples_in(FAST, *take) for take in takes[:3]]
    arrays = choose_neighbours(np.random.default_rng(0), examples)
    assert f3_with("miron-fast", miron, **{"miron-fast": arrays}) > 0.8


def test_weights_of_another_version_are_refused(tmp_path):
    np.savez(tmp_path / "rnn.npz", version=weights.WEIGHTS_VERSION + 1)
    with pytest.raises(RtdrumsError, match="another version"):
        weights.load_weights("rnn", tmp_path)
