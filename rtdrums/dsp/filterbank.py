"""A bank of complex resonators: a spectrum that is up to date after every sample."""

import math

import numpy as np

from rtdrums.dsp.arrays import Floats, Record
from rtdrums.dsp.compiling import kernel, new_records

BANDS = 64
LOWEST_HZ, HIGHEST_HZ = 42.0, 16500.0
NARROWEST_HZ = 45.0
WIDTH_IN_SPACINGS = 1.3
# Bands above this hear the first difference, or a kick's bass would leak over a soft hi-hat.
DIFFERENCE_ABOVE_HZ = 450.0
DC_CORNER_HZ = 12.0
# Far below any converter's noise. It keeps silence from decaying into slow denormal numbers.
BIAS = np.float32(1e-14)
SILENCE_DB = -170.0
LOUDEST_SAMPLE = 1e6


def _erb_spaced_hz() -> Floats:
    """Equal steps on the ERB-rate scale of Glasberg and Moore (1990)."""
    corner_hz = 228.8
    steps = np.geomspace(LOWEST_HZ + corner_hz, HIGHEST_HZ + corner_hz, BANDS)
    return (steps - corner_hz).astype(np.float32)


CENTRES_HZ = _erb_spaced_hz()

_PER_BAND = (
    *("pole_re", "pole_im", "direct_gain", "difference_gain"),
    *("first_re", "first_im", "second_re", "second_im", "energy"),
    *("last_re", "last_im", "turn_re", "turn_im", "magnitude"),
)
FILTERBANK = np.dtype(
    [(name, "f4", (BANDS,)) for name in _PER_BAND]
    + [
        ("dc", "f8"),
        ("dc_step", "f8"),
        ("last_sample", "f8"),
        ("hop_frames", "i8"),
        ("has_started", "i8"),
    ],
    align=True,
)
# One hop's reading of one or more microphones.
SPECTRUM = np.dtype(
    [
        (name, "f4", (BANDS,))
        for name in ("power", "level_db", "magnitude", "last_magnitude", "deviation")
    ]
)


def hop_frames_at(rate_hz: int) -> int:
    """Samples between readings: 128 at 44.1 and 48 kHz, and as long a time at other rates."""
    return round(128 * rate_hz / (44100 if rate_hz % 11025 == 0 else 48000))


def new_filterbanks(rate_hz: int, microphones: int = 1) -> Record:
    """Resonators with unit gain at their centres. Those too near Nyquist stay silent."""
    centres_hz = CENTRES_HZ.astype(float)
    widths_hz = np.maximum(NARROWEST_HZ, WIDTH_IN_SPACINGS * np.gradient(centres_hz))
    # Two equal stages are 3 dB down at 0.644 of one stage's width.
    radius = np.exp(-np.pi * widths_hz / 0.644 / rate_hz)
    angle = 2 * np.pi * centres_hz / rate_hz
    gain = (1 - radius) ** 2 * (centres_hz < 0.47 * rate_hz)
    differenced = centres_hz > DIFFERENCE_ABOVE_HZ

    banks = new_records(FILTERBANK, microphones)
    banks.pole_re[:], banks.pole_im[:] = radius * np.cos(angle), radius * np.sin(angle)
    banks.direct_gain[:] = gain * ~differenced
    banks.difference_gain[:] = gain * differenced / np.maximum(2 * np.abs(np.sin(angle / 2)), 1e-9)
    banks.dc_step = 2 * np.pi * DC_CORNER_HZ / rate_hz
    banks.hop_frames = hop_frames_at(rate_hz)
    return banks


@kernel
def resonate(bank: Record, samples: Floats) -> None:
    """Run samples through every band and add up their energy."""
    for index in range(len(samples)):
        sample = float(samples[index])
        if not abs(sample) < LOUDEST_SAMPLE:  # also true for NaN
            sample = bank.dc
        if not bank.has_started:  # or an offset would arrive as a step
            bank.dc, bank.has_started = sample, True
        bank.dc += bank.dc_step * (sample - bank.dc + BIAS)
        sample -= bank.dc
        direct, difference = np.float32(sample), np.float32(sample - bank.last_sample)
        bank.last_sample = sample
        for band in range(BANDS):
            pole_re, pole_im = bank.pole_re[band], bank.pole_im[band]
            drive = bank.direct_gain[band] * direct + bank.difference_gain[band] * difference
            first_re = pole_re * bank.first_re[band] - pole_im * bank.first_im[band] + drive
            first_im = pole_re * bank.first_im[band] + pole_im * bank.first_re[band] + BIAS
            second_re = pole_re * bank.second_re[band] - pole_im * bank.second_im[band] + first_re
            second_im = pole_re * bank.second_im[band] + pole_im * bank.second_re[band] + first_im
            bank.first_re[band], bank.first_im[band] = first_re, first_im
            bank.second_re[band], bank.second_im[band] = second_re, second_im
            bank.energy[band] += second_re * second_re + second_im * second_im


@kernel
def read_hop(banks: np.ndarray, spectrum: Record) -> None:
    """End a hop. Microphones add by power, so their delays and polarities cannot cancel."""
    for band in range(BANDS):
        spectrum.last_magnitude[band] = spectrum.magnitude[band]
        spectrum.power[band] = spectrum.magnitude[band] = spectrum.deviation[band] = 0
    for bank in banks:
        _add_reading(bank, spectrum)
    for band in range(BANDS):
        level_db = np.float32(10) * math.log10(spectrum.power[band] + np.float32(1e-30))
        spectrum.level_db[band] = max(level_db, SILENCE_DB)


@kernel
def _add_reading(bank: Record, spectrum: Record) -> None:
    """The deviation is the distance from where a steady partial would be (Bello et al. 2004)."""
    for band in range(BANDS):
        now_re, now_im = bank.second_re[band], bank.second_im[band]
        last_re, last_im = bank.last_re[band], bank.last_im[band]
        error_re = now_re - (last_re * bank.turn_re[band] - last_im * bank.turn_im[band])
        error_im = now_im - (last_re * bank.turn_im[band] + last_im * bank.turn_re[band])
        magnitude = np.sqrt(now_re * now_re + now_im * now_im)
        scale = np.float32(1) / (magnitude * bank.magnitude[band] + np.float32(1e-30))
        bank.turn_re[band] = (now_re * last_re + now_im * last_im) * scale
        bank.turn_im[band] = (now_im * last_re - now_re * last_im) * scale
        bank.last_re[band], bank.last_im[band], bank.magnitude[band] = now_re, now_im, magnitude
        spectrum.deviation[band] += np.sqrt(error_re * error_re + error_im * error_im)
        spectrum.magnitude[band] += magnitude
        spectrum.power[band] += bank.energy[band] / np.float32(bank.hop_frames)
        bank.energy[band] = 0
