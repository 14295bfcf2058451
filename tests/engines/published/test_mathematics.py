"""Each method's arithmetic, against its paper's equations or against brute force."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import expit
from sklearn.mixture import GaussianMixture
from sklearn.neighbors import KNeighborsClassifier

from rtdrums.engines.published.miron2013.kmeans import TwoMeans
from rtdrums.engines.published.miron2013.miron import Classifier
from rtdrums.engines.published.miron2013.miron_front_end import BARK_BANDS, features_of
from rtdrums.engines.published.paulus2007 import hmm
from rtdrums.engines.published.paulus2007.hmm_features import (
    PATTERN_HOP,
    THIRD_OCTAVES_HZ,
    temporal_features,
)
from rtdrums.engines.published.paulus2007.mixtures import Mixtures
from rtdrums.engines.published.paulus2007.viterbi import best_path
from rtdrums.engines.published.peaks import PeakPicker, Picking
from rtdrums.engines.published.spectrogram import Resolution, Spectrogram
from rtdrums.engines.published.wu2018 import causal_nmf, nmf_family
from rtdrums.engines.published.wu2018.cells import NUMPY, run_layer, weight_shapes
from rtdrums.engines.published.wu2018.factorisation import Factorisation
from rtdrums.engines.published.yoshii2007 import matching
from rtdrums.engines.published.yoshii2007.harmonics import suppress_harmonics

seeds = st.integers(0, 2**32 - 1)


def random_templates(rng, components, frames=1, bands=24):
    templates = rng.random((components, frames, bands), np.float32) ** 4
    return templates / templates.sum(axis=(1, 2), keepdims=True)


def planted(rng, frames):
    """Three drums that are struck at random, and a poor guess at their templates."""
    templates = random_templates(rng, 3, frames)
    strokes = (rng.random((400, 3)) < 0.06) * rng.uniform(0.5, 1, (400, 3))
    truth = Factorisation(None, templates, strokes.astype(np.float32))
    guess = 0.6 * templates + 0.4 * random_templates(rng, 3, frames)
    return truth, guess


def likeness(first, second):
    """The least cosine between a row of the first and the same row of the second."""
    first, second = (array.reshape(len(array), -1) for array in (first, second))
    norms = np.linalg.norm(first, axis=1) * np.linalg.norm(second, axis=1)
    return ((first * second).sum(axis=1) / norms).min()


@pytest.mark.parametrize("rate_hz", [16000, 44100, 48000, 192000])
def test_a_tone_has_the_same_band_and_level_at_any_rate(rate_hz):
    tone = np.sin(2 * np.pi * 1000 * np.arange(rate_hz // 4) / rate_hz).astype(np.float32)
    frames = Spectrogram(Resolution(2048, 512, (20, 500, 2000, 7000)), rate_hz).push(tone)
    assert frames[-1] == pytest.approx([0, 2, 0], abs=0.15)


@given(seeds, st.integers(1, 20))
def test_peaks_follow_the_definition_however_the_stream_is_cut(seed, size):
    values = np.random.default_rng(seed).random((60, 2), np.float32)
    padded = np.pad(values, ((5, 0), (0, 0)))
    expected = [
        (frame, column)
        for frame, column in np.ndindex(58, 2)
        if values[frame, column] == padded[frame + 2 : frame + 8, column].max()
        and values[frame, column] > padded[frame : frame + 8, column].mean() + 0.3
    ]
    picker = PeakPicker(Picking(behind=3, ahead=2, mean_behind=5), np.full(2, 0.3))
    blocks = np.split(values, range(size, 60, size))
    assert [peak[:2] for block in blocks for peak in picker.push(block, block)] == expected


@given(seeds, st.integers(1, 5), st.integers(1, 30))
def test_no_update_raises_the_divergence(seed, frames, time):
    rng = np.random.default_rng(seed)
    spectrogram, activations = rng.random((time, 24), np.float32), rng.random((time, 5), np.float32)
    factors = Factorisation(spectrogram, random_templates(rng, 5, frames), activations)
    divergences = [factors.divergence()]
    for part in [slice(None), slice(3), slice(3, None)] * 2:
        for update in (factors.update_activations, factors.update_templates):
            update(part)
            divergences.append(factors.divergence())
    assert np.diff(divergences).max() < 1e-3
    assert divergences[-1] < divergences[0]


@pytest.mark.parametrize("name", ["fnmf", "pfnmf"])
def test_fixed_templates_stay_fixed_and_find_the_planted_strokes(name):
    truth, _ = planted(np.random.default_rng(0), 1)
    found = nmf_family.factorise(truth.approximation(), truth.templates, nmf_family.VARIANTS[name])
    assert np.array_equal(found.templates[:3], truth.templates)
    assert likeness(found.activations.T[:3], truth.activations.T) > 0.97


@pytest.mark.parametrize(("name", "frames"), [("nmfd", 6), ("am2", 1)])
def test_planted_templates_are_recovered_from_a_poor_guess(name, frames):
    truth, guess = planted(np.random.default_rng(0), frames)
    variant = nmf_family.VARIANTS[name]._replace(free_components=0)
    found = nmf_family.factorise(truth.approximation(), guess, variant)
    assert likeness(guess, truth.templates) < 0.95
    assert likeness(found.templates, truth.templates) > 0.99


def test_am1_blends_in_only_the_free_template_that_sounds_with_the_drum():
    templates = random_templates(np.random.default_rng(0), 5)
    activations = np.eye(5, dtype=np.float32)
    activations[:, 3] = activations[:, 1]
    factors = Factorisation(None, templates.copy(), activations)
    nmf_family.adapt_by_correlation(factors, 2)
    templates[1] = 0.75 * templates[1] + 0.25 * templates[3]
    assert factors.templates == pytest.approx(templates, rel=1e-4)


def test_the_causal_kernel_is_semi_adaptive_nmf():
    rng = np.random.default_rng(0)
    initial, frames = random_templates(rng, 3)[:, 0], rng.random((4, 24), np.float32)
    found = np.empty((4, 3), np.float32)
    causal_nmf.factorise_frames(frames, initial, causal_nmf.BLENDS, found)
    for spectrum, activations in zip(frames, found, strict=True):
        templates, gains = initial, np.ones(3)
        for iteration in range(1, 31):
            ratio, blend = spectrum / (gains @ templates), (iteration / 30) ** 4
            gains, updated = gains * (templates @ ratio), templates * ratio
            templates = (1 - blend) * initial + blend * updated / updated.sum(axis=1)[:, None]
        assert activations == pytest.approx(gains, rel=1e-3)


def test_the_classifier_votes_as_scikit_learn_does():
    rng = np.random.default_rng(0)
    is_drum = rng.random(300) < 0.5
    barks_db = (rng.normal(-40, 8, (300, BARK_BANDS)) + 4 * is_drum[:, None]).astype(np.float32)
    known, features = is_drum[:250], features_of(barks_db)
    apart = features[:250][known].mean(axis=0) - features[:250][~known].mean(axis=0)
    features *= apart / features[:250].var(axis=0)
    expected = KNeighborsClassifier(5).fit(features[:250], known).predict_proba(features[250:])
    assert Classifier(barks_db[:250], known).votes(barks_db[250:]) == pytest.approx(expected[:, 1])


def test_sequential_k_means_finds_two_planted_clusters():
    rng, clusters = np.random.default_rng(0), TwoMeans()
    for value in rng.normal(rng.choice([0.2, 0.7], 500), 0.03):
        clusters.place(value)
    assert clusters.centres == pytest.approx([0.2, 0.7], abs=0.02)


def paper_step(cell, weights, inputs, output, memory):
    driven = inputs @ weights["input"] + weights["bias"]
    if cell == "gru":
        update = expit(driven[:4] + output @ weights["update"])
        reset = expit(driven[4:8] + output @ weights["reset"])
        candidate = np.tanh(driven[8:] + (reset * output) @ weights["recurrent"])
        return update * output + (1 - update) * candidate, memory
    driven += output @ weights["recurrent"]
    if cell != "lstmp":
        return np.tanh(driven) if cell == "tanh" else np.maximum(driven, 0), memory
    admit = expit(driven[:4] + weights["peep_admit"] * memory)
    keep = expit(driven[4:8] + weights["peep_keep"] * memory)
    memory = keep * memory + admit * np.tanh(driven[8:12])
    return expit(driven[12:] + weights["peep_emit"] * memory) * np.tanh(memory), memory


@pytest.mark.parametrize("cell", ["tanh", "relu", "gru", "lstmp"])
@pytest.mark.parametrize("backwards", [False, True])
def test_cells_follow_their_equations(cell, backwards):
    rng = np.random.default_rng(0)
    weights = {key: rng.normal(0, 0.5, shape) for key, shape in weight_shapes(cell, 3, 4).items()}
    inputs, state = rng.normal(size=(6, 3)), (np.zeros(4), np.zeros(4))
    outputs, _ = run_layer(NUMPY, cell, weights, inputs, state, backwards)
    for step in reversed(range(6)) if backwards else range(6):
        state = paper_step(cell, weights, inputs[step], *state)
        assert outputs[step] == pytest.approx(state[0])


@given(seeds, st.integers(1, 5))
def test_the_decoder_agrees_with_brute_force(seed, frames):
    rng = np.random.default_rng(seed)
    start, transitions, likelihoods = (
        np.log(rng.random(shape, np.float32)) for shape in (3, (3, 3), (frames, 3))
    )
    transitions[0, 2] = transitions[2, 1] = -np.inf

    def worth(path):
        moves = sum(transitions[move] for move in itertools.pairwise(path))
        return start[path[0]] + moves + likelihoods[range(frames), path].sum()

    expected = max(itertools.product(range(3), repeat=frames), key=worth)
    assert tuple(best_path(start, transitions, likelihoods)) == expected


def test_stored_mixtures_score_as_scikit_learn_does():
    points = np.random.default_rng(0).normal(size=(200, 3)) @ np.triu(np.ones((3, 3)))
    fitted = GaussianMixture(2, random_state=0).fit(points)
    stored = Mixtures(np.zeros(2), fitted.weights_, fitted.means_, fitted.precisions_cholesky_)
    expected = fitted.score_samples(points)
    assert stored.log_likelihoods(points)[:, 0] == pytest.approx(expected, rel=1e-4)


def test_the_probabilities_of_all_combinations_sum_to_one():
    logs = hmm.combination_log_probabilities(np.array([[4.0, -3, 2]]))[0]
    assert np.exp(logs[[0, *hmm.FIRST_STATES]]).sum() == pytest.approx(1)
    assert list(hmm.HAS_DRUM[logs.argmax()]) == [1, 0, 1]


def test_temporal_features_show_a_stroke_only_in_its_own_band_and_time():
    powers = np.zeros((400, len(THIRD_OCTAVES_HZ)), np.float32)
    powers[200:, -1] = 0.5 ** np.arange(200)
    sizes = np.abs(temporal_features(powers, 0.0025)).reshape(-1, powers.shape[1], 5).sum(axis=2)
    patterns, bands = np.nonzero(sizes > 0.01)
    assert set(bands) == {powers.shape[1] - 1}
    assert {0} <= set(patterns - 200 // PATTERN_HOP) <= {-1, 0, 1, 2}


@given(seeds)
def test_otsu_leaves_the_least_variance_within_the_classes(seed):
    values = np.random.default_rng(seed).gamma(1, size=12)

    def within(threshold):
        classes = (values[values <= threshold], values[values > threshold])
        return sum(len(part) * part.var() for part in classes)

    least = min(map(within, np.sort(values)[:-1]))
    assert within(matching.otsu_threshold(values)) == pytest.approx(least)


def song_segments(rng):
    """A drum in a third of the segments, and louder notes at a few bins of every segment."""
    drum = rng.uniform(25, 45, (1, 40)) - np.arange(10)[:, None]
    notes = rng.uniform(0, 8, (150, 10, 40)) + 50 * (rng.random((150, 1, 40)) < 0.1)
    has_drum = np.arange(150) % 3 == 0
    segments = np.maximum(notes, drum * has_drum[:, None, None])
    return drum.astype(np.float32), segments.astype(np.float32), has_drum


def test_adaptation_recovers_a_planted_drum_from_under_other_notes():
    drum, segments, _ = song_segments(np.random.default_rng(0))
    adapted = matching.adapt(np.full_like(drum, 30), segments, 5)
    assert np.abs(adapted - drum).max() < 1e-3


def test_matching_finds_the_drum_under_other_notes_and_at_other_levels():
    rng = np.random.default_rng(0)
    drum, segments, has_drum = song_segments(rng)
    segments += rng.uniform(-4, 4, (150, 1, 1)).astype(np.float32)
    confidences = matching.match(drum, segments, matching.Matching(15, -12.5, 1.1, 1.5))
    assert np.array_equal(confidences > 0, has_drum)


def test_suppression_removes_harmonics_and_keeps_a_drum_s_broad_peak():
    bin_hz, bins = 44100 / 4096, np.arange(491)
    drum = 0.01 + 0.3 * np.exp(-(((bins - 10) / 5) ** 2))
    harmonics = np.round(440 * np.arange(1, 9) / bin_hz).astype(int)
    mix = drum + sum(np.clip(1 - np.abs(bins - peak) / 1.7, 0, 1) for peak in harmonics)
    suppressed = suppress_harmonics(mix[None].astype(np.float32), bin_hz)[0]
    assert suppressed == pytest.approx(drum, abs=0.01)
