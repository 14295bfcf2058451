from importlib.util import find_spec

import numpy as np
import pytest
from drumming import take

from rtdrums.engines.default import layout
from rtdrums.engines.default.model import Model, load_model
from rtdrums.kits.patterns import CLASS_OF_VOICE, CLOSEST_STROKES_S, Stroke, Voice


@pytest.fixture
def torch(require):
    require(find_spec("torch"), "PyTorch is not installed: it comes with the train extra")
    import torch

    torch.set_num_threads(1)
    yield torch
    torch.set_flush_denormal(False)


@pytest.fixture(scope="module")
def material(data_folder, tmp_path_factory):
    """The real drums and rooms, a few of the grooves, and noise in place of the backgrounds."""
    from rtdrums.training.backgrounds import CLIP_FRAMES, Backgrounds
    from rtdrums.training.corpus import read_corpus

    source, folder = data_folder.resolve() / "train", tmp_path_factory.mktemp("train")
    (folder / "grooves").mkdir()
    lines = (source / "grooves/info.csv").read_text().splitlines()[:30]
    (folder / "grooves/info.csv").write_text("\n".join(lines))
    for name in ("kits", "rooms", *(f"grooves/{line.split(',')[7]}" for line in lines[1:])):
        (folder / name).symlink_to(source / name)
    clips = np.random.default_rng(0).integers(-9999, 9999, (1, CLIP_FRAMES), np.int16)
    return read_corpus(folder), Backgrounds(clips, np.array([0.5]), clips, clips, clips)


def test_the_numba_engine_matches_pytorch_from_samples_to_activations(torch):
    from rtdrums.kits.learning import encode_audio
    from rtdrums.training.examples import analyse, features_of
    from rtdrums.training.export import encoder_weights
    from rtdrums.training.network import Memory, Network

    torch.manual_seed(0)
    network, samples = Network(), take(44100)[0]
    features, peak_db = features_of(analyse(samples, 44100, np.zeros(0)))
    with torch.no_grad():
        expected, _ = network(torch.from_numpy(features)[:, None], Memory.blank(1))
    activations, engine_peak_db = encode_audio(samples, Model(encoder_weights(network), {}))
    assert engine_peak_db == pytest.approx(peak_db, abs=1e-3)
    for start, embedding in ((layout.FIRST, expected.first), (layout.SECOND, expected.second)):
        assert embedding.max() > 0.1
        difference = activations[:, start : start + layout.EMBEDDING] - embedding[:, 0].numpy()
        assert np.abs(difference).max() < 2e-3


def test_the_loss_wants_one_confident_hop_before_the_deadline(torch):
    from rtdrums.training.network import WINDOWS, detection_loss

    age_ms = ((torch.arange(64.0) - 20) * 2.5 + 1)[:, None, None]
    age_ms = torch.where(age_ms < 0, 1e4, age_ms)

    def loss(*confident_hops):
        logits = torch.full((64, 1, 1), -9.0)
        logits[list(confident_hops)] = 9
        return float(detection_loss(logits, age_ms, torch.tensor([[2.5]]), WINDOWS["live"]))

    assert max(loss(20), loss(23)) < 0.01
    assert 1 < loss(26) < loss()
    assert min(loss(20, 19), loss(20, 40)) > 5


def test_a_scenes_labels_mark_the_attacks(material):
    from rtdrums.training.kits import InventedKit
    from rtdrums.training.scenes import play

    errors_ms = []
    for seed, voice in enumerate([*Voice] * 4):
        kit = InventedKit(np.random.default_rng(seed), material[0])
        audio, _ = play(kit, [Stroke(0.1, voice, 100)], 22050)
        errors_ms.append(np.argmax(np.abs(audio) > 0.1 * np.abs(audio).max()) / 44.1 - 100)
    assert np.percentile(np.abs(errors_ms), 80) < 1


def test_scenes_are_seeded_finite_and_playable(material):
    from rtdrums.training.scenes import render_scene

    for seed in range(12):
        scene, again = (render_scene(np.random.default_rng(seed), *material) for _ in range(2))
        assert np.array_equal(scene.audio, again.audio) and np.isfinite(scene.audio).all()
        classes = CLASS_OF_VOICE[scene.strokes["voice"].astype(int)]
        for drum_class in set(classes):
            gaps_s = np.diff(scene.strokes["seconds"][classes == drum_class])
            assert (gaps_s > CLOSEST_STROKES_S - 1e-4).all()


def test_training_writes_the_same_loadable_model_for_a_seed(torch, material, tmp_path, monkeypatch):
    from rtdrums.training import feed, pipeline

    monkeypatch.setattr(feed, "FIRST_SCENES", 6)
    monkeypatch.setattr(pipeline, "NEIGHBOUR_SCENES", 6)
    for run in ("a", "b"):
        pipeline.train_engine(*material, tmp_path / run, tmp_path / f"{run}.npz", seed=1, steps=2)
    first, second = load_model(tmp_path / "a.npz"), load_model(tmp_path / "b.npz")
    assert all(np.array_equal(first.weights[name], second.weights[name]) for name in first.weights)
    snare = first.classes["live"][layout.SNARE].neighbours
    assert 0 < snare.is_hit.mean() < 1 and np.isfinite(snare.points).all()
