"""The scores that the methods are expected to reach on real drums."""

from functools import cache

import pytest

from rtdrums.engines.preset import Preset
from rtdrums.engines.published import new_method
from rtdrums.evaluation.scores import Scores
from rtdrums.formats.annotations import read_hits
from rtdrums.formats.audio.reader import read_mono
from rtdrums.kits.assembly import assemble_kit
from rtdrums.kits.recordings import read_takes

NMF_FAMILY = ("fnmf", "pfnmf", "am1", "am2", "nmfd")
NETWORKS = ("rnn", "reluts", "gruts", "tanhb", "lstmpb")


@cache
def recordings(folder):
    paths = sorted(folder.glob("*.flac"))
    return [(path.stem, *read_mono(path), read_hits(path.with_suffix(".txt"))) for path in paths]


@cache
def kit_in(folder):
    return assemble_kit(read_takes(folder, {}), {})


def f3(name, folder, with_kit=False):
    scores = Scores()
    for stem, samples, rate_hz, truth in recordings(folder):
        kit = kit_in(folder / "calibration" / stem) if with_kit else None
        engine = new_method(name, rate_hz, Preset(), kit)
        scores.add(truth, engine.process(samples) + engine.flush())
    return scores.f3


@pytest.mark.parametrize(
    ("name", "collection", "least"),
    [
        ("nmf", "idmt", 0.85),
        ("miron", "mdb", 0.83),
        ("miron-fast", "mdb", 0.86),
        ("kmeans", "idmt", 0.65),
        *[(name, "idmt", 0.8) for name in NMF_FAMILY],
        *[(name, "idmt", 0.88) for name in NETWORKS],
        ("adamast", "band", 0.65),
        ("hmm", "mdb", 0.75),
        ("hmm-traps", "mdb", 0.75),
    ],
)
def test_a_method_reaches_its_expected_score(data_folder, name, collection, least):
    assert f3(name, data_folder / "dev" / collection) >= least


@pytest.mark.parametrize(("name", "least"), [("nmf", 0.95), ("pfnmf", 0.92), ("nmfd", 0.92)])
def test_a_method_reaches_its_expected_score_with_a_kit(data_folder, name, least):
    assert f3(name, data_folder / "dev" / "idmt", with_kit=True) >= least
