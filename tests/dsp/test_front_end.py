import numpy as np
import pytest
from scipy.signal import lfilter

from rtdrums.dsp import gate
from rtdrums.dsp.compiling import new_record
from rtdrums.dsp.dense import apply_dense, dense_layer, set_weights
from rtdrums.dsp.filterbank import (
    CENTRES_HZ,
    SILENCE_DB,
    SPECTRUM,
    hop_frames_at,
    new_filterbanks,
    read_hop,
    resonate,
)


def spectra(samples, rate_hz=48000):
    banks, spectrum = np.asarray(new_filterbanks(rate_hz)), new_record(SPECTRUM)
    hop = hop_frames_at(rate_hz)
    for start in range(0, len(samples) - hop + 1, hop):
        resonate(banks[0], samples[start : start + hop].astype(np.float32))
        read_hop(banks, spectrum)
        yield spectrum


def tone(hz, rate_hz=48000, seconds=0.4):
    return np.sin(2 * np.pi * hz * np.arange(int(seconds * rate_hz)) / rate_hz)


@pytest.mark.parametrize("band", [3, 30, 60])
def test_a_band_is_two_one_pole_stages(band):
    noise, bank = np.random.default_rng(0).normal(size=1280), new_filterbanks(48000)[0]
    noise[0] = 0
    clean = noise - lfilter([bank.dc_step], [1, bank.dc_step - 1], noise)
    drive = bank.direct_gain[band] * clean + bank.difference_gain[band] * np.diff(clean, prepend=0)
    pole = complex(bank.pole_re[band], bank.pole_im[band])
    power = np.abs(lfilter([1], np.poly([pole, pole]), drive)) ** 2
    levels_db = [spectrum.level_db[band] for spectrum in spectra(noise)]
    assert levels_db == pytest.approx(10 * np.log10(power.reshape(-1, 128).mean(axis=1)), abs=0.02)


@pytest.mark.parametrize("rate_hz", [16000, 44100, 48000, 192000])
@pytest.mark.parametrize("band", [8, 40])
def test_a_tone_reads_the_same_at_every_rate(rate_hz, band):
    *_, spectrum = spectra(tone(float(CENTRES_HZ[band]), rate_hz), rate_hz)
    assert spectrum.level_db.argmax() == band
    assert spectrum.level_db[band] == pytest.approx(-6, abs=0.3)


def test_bands_above_nyquist_stay_silent():
    *_, spectrum = spectra(np.random.default_rng(0).normal(size=1600), 16000)
    assert (spectrum.level_db[CENTRES_HZ > 8000] == SILENCE_DB).all()


def test_a_jump_in_phase_deviates_though_the_level_is_steady():
    samples = tone(float(CENTRES_HZ[20]))
    samples[100 * 128 :] *= -1
    deviations = [float(spectrum.deviation[20]) for spectrum in spectra(samples)]
    assert max(deviations[100:103]) > 20 * max(deviations[60:100])


def test_silence_after_a_stroke_leaves_no_denormal_numbers():
    banks = new_filterbanks(48000)
    resonate(np.asarray(banks)[0], np.pad(tone(1000), (0, 480000)).astype(np.float32))
    for name in ("first_re", "first_im", "second_re", "second_im"):
        sizes = np.abs(banks[name])
        assert ((sizes == 0) | (sizes > np.finfo(np.float32).tiny)).all()


def test_the_gate_is_shut_for_steady_sound_and_opens_for_a_soft_kick():
    samples = 0.01 * tone(7125, seconds=0.8) + 0.01 * tone(750, seconds=0.8)
    samples[200 * 128 :] += (
        0.5 * tone(70, seconds=0.8)[: -200 * 128] * np.minimum(np.arange(12800) / 200, 1)
    )
    state, low, high = gate.new_gate(128 / 48), [], []
    for spectrum in spectra(samples):
        gate.update_gate(state, spectrum)
        low.append(gate.is_open(state, gate.LOW, 0, 0))
        high.append(gate.is_open(state, gate.HIGH, 0, 0))
    assert not any(low[100:200]) and not any(high[100:200])
    assert any(low[200:203])


def test_a_dense_layer_is_a_matrix_product_whatever_is_zero():
    rng = np.random.default_rng(0)
    weights, bias, layer = (
        rng.normal(size=(32, 50)),
        rng.normal(size=32),
        new_record(dense_layer(50, 32)),
    )
    set_weights(layer, weights, bias)
    for zeros in (0, 1, 2, 3, 27, 50):
        inputs = rng.permutation(rng.normal(size=50) * (np.arange(50) >= zeros)).astype(np.float32)
        apply_dense(layer, inputs)
        assert layer.sums == pytest.approx(weights @ inputs + bias, abs=2e-3)
