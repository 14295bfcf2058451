from importlib.util import find_spec

import numpy as np
import pytest
from drumming import take

from rtdrums.engines.default import layout
from rtdrums.engines.default.model import SHIPPED_MODEL, Model, load_model
from rtdrums.engines.default.reviewer import StreamReviewer, TakeReviewer
from rtdrums.engines.default.reviewer.strokes import REPEAT_LOGIT
from rtdrums.engines.default.reviewer.weights import SHIPPED_REVIEWER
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
    from rtdrums.kits.encoding import encode_audio
    from rtdrums.training.examples import analyse, features_of
    from rtdrums.training.live.export import encoder_weights
    from rtdrums.training.live.network import Memory, Network

    torch.manual_seed(0)
    network, samples = Network(), take(44100)[0]
    features, peak_db, _ = features_of(analyse(samples, 44100, np.zeros(0)))
    with torch.no_grad():
        expected, _ = network(torch.from_numpy(features)[:, None], Memory.blank(1))
    activations, engine_peak_db = encode_audio(samples, Model(encoder_weights(network), {}))
    assert engine_peak_db == pytest.approx(peak_db, abs=1e-3)
    for start, embedding in ((layout.FIRST, expected.first), (layout.SECOND, expected.second)):
        assert embedding.max() > 0.1
        difference = activations[:, start : start + layout.EMBEDDING] - embedding[:, 0].numpy()
        assert np.abs(difference).max() < 2e-3


def test_a_model_file_is_read_back_for_more_training(torch):
    from rtdrums.training.live.export import encoder_weights, read_network

    network, model = read_network(SHIPPED_MODEL), load_model()
    assert all(np.allclose(model.weights[name], w) for name, w in encoder_weights(network).items())
    direction = model.classes["accurate"][layout.TOM].neighbours.projection[0]
    weights = network.second_head.weight[layout.TOM].detach().numpy()
    assert np.array_equal(direction[layout.SECOND : layout.ONE], weights)


def test_the_loss_wants_one_confident_hop_before_the_deadline(torch):
    from rtdrums.training.live.network import WINDOWS, detection_loss

    age_ms = ((torch.arange(64.0) - 20) * 2.5 + 1)[:, None, None]
    age_ms = torch.where(age_ms < 0, 1e4, age_ms)

    def loss(*confident_hops):
        logits = torch.full((64, 1, 1), -9.0)
        logits[list(confident_hops)] = 9
        return float(detection_loss(logits, age_ms, torch.tensor([[2.5]]), WINDOWS["live"]))

    assert max(loss(20), loss(23)) < 0.01
    assert 1 < loss(26) < loss()
    assert min(loss(20, 19), loss(20, 40)) > 5


def test_muon_in_float32_takes_the_steps_of_pytorchs(torch, monkeypatch):
    from rtdrums.training import precision

    def steps(has_bfloat16):
        monkeypatch.setattr(precision, "HAS_BFLOAT16", has_bfloat16)
        torch.manual_seed(0)
        matrices = [torch.zeros(shape, requires_grad=True) for shape in ((8, 20), (20, 8))]
        muon = precision.new_muon(matrices, weight_decay=0.05)
        for _ in range(3):
            for matrix in matrices:
                matrix.grad = torch.randn_like(matrix)
            muon.step()
        return torch.cat([matrix.detach().flatten() for matrix in matrices])

    theirs, ours = steps(True), steps(False)
    assert (ours - theirs).norm() < 0.05 * theirs.norm()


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


@pytest.mark.parametrize("is_stream", [True, False])
def test_the_numba_reviewer_matches_pytorch_from_samples_to_outputs(torch, is_stream):
    from rtdrums.training.examples import analyse_for_review, features_of
    from rtdrums.training.reviewer.network import Network

    network = Network()
    with np.load(SHIPPED_REVIEWER) as saved:
        network.load_state_dict({name: torch.tensor(saved[name]) for name in network.state_dict()})
    samples = np.pad(take(44100)[0], (0, 13230))
    features, _, loudest_db = features_of(analyse_for_review(samples, 44100, np.zeros(0)))
    with torch.no_grad():
        inputs = (torch.from_numpy(values)[None] for values in (features, loudest_db))
        outputs = network(*inputs, torch.tensor([is_stream]))
    expected = outputs.values[outputs.is_candidate].numpy()

    reviewer = (StreamReviewer if is_stream else TakeReviewer)(44100)
    strokes = reviewer.process(samples[:-13230]) + reviewer.flush()
    assert len(strokes) == len(expected) >= 16
    logits = np.array([stroke.logits for stroke in strokes])
    is_unchanged = (logits > REPEAT_LOGIT) & (np.abs(expected[:, :5] - 2.25) > 2.25)  # by doubt
    assert np.abs(logits - expected[:, :5])[is_unchanged].max() < 0.03
    guesses = np.array([stroke.velocity_guess for stroke in strokes])
    assert np.abs(guesses - (64 + 32 * expected[:, 10:15])).max() < 0.3


def test_the_reviewers_targets_are_on_the_frame_where_the_attack_is_heard(torch):
    from rtdrums.engines.default.reviewer.layout import LAG_FRAMES
    from rtdrums.training.examples import analyse_for_review
    from rtdrums.training.reviewer.targets import example_of
    from rtdrums.training.scenes import STROKE

    click = np.zeros(48000, np.float32)
    click[24000] = 1
    analysis = analyse_for_review(click, 48000, np.array([(0.5, Voice.SNARE, 99, 0, 0)], STROKE))
    offsets = example_of(analysis)["facts"][:, layout.SNARE, 0]
    assert np.abs(offsets).argmin() - LAG_FRAMES == analysis.level_db[:, 40].argmax()


def test_training_writes_the_same_loadable_models_for_a_seed(
    torch, material, tmp_path, monkeypatch
):
    from rtdrums.training import pipeline
    from rtdrums.training.live import feed
    from rtdrums.training.reviewer import targets
    from rtdrums.training.store import SceneStore

    for name in ("COMMON_SCENES", "UNSEEN_SCENES", "RARE_SCENES"):
        monkeypatch.setattr(pipeline, name, getattr(pipeline, name)[:3])
    monkeypatch.setattr(pipeline, "RARE_STEP", 1)
    monkeypatch.setattr(feed, "LANES", 2)
    monkeypatch.setattr(targets, "BATCH_SCENES", 2)
    for work in (tmp_path / "a", tmp_path / "b"):
        store = SceneStore(work, *material, seed=1)
        pipeline.train_live(store, work, work / "model.npz", steps=2)
        pipeline.train_reviewer(store, work, work / "reviewer.npz", steps=2)
    for name in ("model.npz", "reviewer.npz"):
        first, second = (dict(np.load(tmp_path / run / name)) for run in "ab")
        assert all(np.array_equal(first[key], second[key]) for key in first)
    snare = load_model(tmp_path / "a/model.npz").classes["live"][layout.SNARE].neighbours
    assert 0 < snare.is_hit.mean() < 1 and np.isfinite(snare.points).all()
    reviewer = StreamReviewer(48000, tmp_path / "a/reviewer.npz")
    assert all(np.isfinite(stroke.level_db).all() for stroke in reviewer.process(take()[0]))
