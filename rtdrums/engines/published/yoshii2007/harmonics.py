"""Harmonic structure suppression (Yoshii et al. 2007, section VI)."""

import numpy as np

from rtdrums.dsp.arrays import Floats
from rtdrums.dsp.compiling import kernel

ZERO_CENTS_HZ = 440 * 2 ** (3 / 12 - 5)
SEMITONES = np.arange(0, 10001, 100)
PITCHES = np.arange(2000, 7001, 100)
HARMONICS = np.arange(1, 11)
HARMONIC_FALL, HARMONIC_SPREAD_CENTS = 0.97, 150
SALIENT_SHARE = 0.7
QUARTER_TONE = 2 ** (50 / 1200) - 1
# A quarter tone is less than a bin in the bass, where a kurtosis still needs some.
FEWEST_BINS = 2
LEAST_KURTOSIS = 2.0


def suppress_harmonics(magnitudes: Floats, bin_hz: float) -> Floats:
    """`magnitudes` is (frames, bins), from the bin at 0 Hz."""
    bins = magnitudes.shape[1]
    harmonic_cents = PITCHES[:, None] + 1200 * np.log2(HARMONICS)
    offsets = (SEMITONES[:, None, None] - harmonic_cents) / HARMONIC_SPREAD_CENTS
    comb = np.exp(-(offsets**2) / 2) @ HARMONIC_FALL ** (HARMONICS - 1)
    salience = magnitudes[:, _bins_at(SEMITONES, bin_hz).clip(max=bins - 1)] @ comb
    is_pitch = salience > SALIENT_SHARE * salience.max(axis=1, keepdims=True)
    in_pitch = (_bins_at(harmonic_cents, bin_hz)[..., None] == np.arange(bins)).any(axis=1)
    is_harmonic = is_pitch.astype(np.float32) @ in_pitch.astype(np.float32) > 0
    suppressed = magnitudes.copy()
    _bridge_peaks(magnitudes, is_harmonic, FEWEST_BINS, suppressed)
    return suppressed


def _bins_at(cents: np.ndarray, bin_hz: float) -> np.ndarray:
    return np.round(ZERO_CENTS_HZ * 2 ** (cents / 1200) / bin_hz).astype(int)


@kernel
def _bridge_peaks(
    magnitudes: Floats, is_harmonic: np.ndarray, fewest_bins: int, suppressed: Floats
) -> None:
    """Replace each sharp peak near a harmonic with a line, in dB, between the dips beside it."""
    frames, bins = magnitudes.shape
    for frame in range(frames):
        row = magnitudes[frame]
        for peak in range(fewest_bins, bins - 1):
            if not row[peak - 1] < row[peak] >= row[peak + 1]:
                continue
            reach = int(peak * QUARTER_TONE + 0.5)
            is_near = False
            for other in range(peak - reach, min(peak + reach + 1, bins)):
                is_near |= is_harmonic[frame, other]
            if not is_near:
                continue
            reach = max(reach, fewest_bins)
            total = second = fourth = 0.0
            for other in range(peak - reach, min(peak + reach + 1, bins)):
                total += row[other]
                second += row[other] * (other - peak) ** 2
                fourth += row[other] * (other - peak) ** 4
            if not fourth * total > LEAST_KURTOSIS * second**2:
                continue
            low, high = peak - 1, peak + 1
            while low > 0 and row[low - 1] < row[low]:
                low -= 1
            while high < bins - 1 and row[high + 1] < row[high]:
                high += 1
            for other in range(low + 1, high):
                part = (other - low) / (high - low)
                suppressed[frame, other] = row[low] ** (1 - part) * row[high] ** part
