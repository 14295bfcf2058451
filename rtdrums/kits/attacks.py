"""Finds where sounds begin in a recording, even under the wash of a cymbal."""

import numpy as np
import scipy.linalg
from numpy.lib.stride_tricks import sliding_window_view

from rtdrums.dsp.arrays import Floats
from rtdrums.engines.kit import KIT_RATE_HZ

WINDOW_FRAMES, HOP_FRAMES = 1024, 128
BAND_STARTS = np.unique(np.geomspace(1, 460, 40).astype(int))
# A rise compares each band's mean power over these hops after a moment and before it.
AFTER_HOPS, GAP_HOPS, BEFORE_HOPS = 6, 4, 16
# Steady noise rises by about 0.7 dB, and a crash that is struck again by 2 to 5.
LEAST_RISE_DB = 2.0
FLOOR_DB = -65.0
CLOSEST_S = 0.08
PREDICTOR_TAPS, RINGING_FRAMES = 24, 1536
EARLIEST_FRAMES, LATEST_FRAMES = 700, 900
LEAD_FRAMES = WINDOW_FRAMES + (BEFORE_HOPS + GAP_HOPS) * HOP_FRAMES


def band_powers(audio: Floats) -> Floats:
    """A spectrogram, as (hop, band)."""
    frames = sliding_window_view(audio, WINDOW_FRAMES)[::HOP_FRAMES]
    window = np.hanning(WINDOW_FRAMES).astype(np.float32)
    parts = np.array_split(frames, len(frames) // 2000 + 1)
    spectra = (np.abs(np.fft.rfft(part * window)) ** 2 for part in parts)
    return np.vstack([np.add.reduceat(spectrum, BAND_STARTS, axis=1) for spectrum in spectra])


def find_attacks(audio: Floats) -> list[int]:
    """The frame at which each sound begins. `audio` is at `KIT_RATE_HZ`."""
    padded = np.pad(audio - np.median(audio), (LEAD_FRAMES, WINDOW_FRAMES))
    rise_db = _rises_db(band_powers(padded))
    # The end of the recording clicks against the padding, so it is left out.
    rise_db[max(len(audio) // HOP_FRAMES - AFTER_HOPS, 0) :] = 0
    reach = int(CLOSEST_S * KIT_RATE_HZ / HOP_FRAMES)
    highest_near = sliding_window_view(np.pad(rise_db, reach), 2 * reach + 1).max(axis=1)
    peaks = np.flatnonzero((rise_db >= highest_near) & (rise_db > LEAST_RISE_DB))
    nears = peaks * HOP_FRAMES + LEAD_FRAMES - WINDOW_FRAMES // 4
    return sorted({max(_exact_attack(padded, near) - LEAD_FRAMES, 0) for near in nears.tolist()})


def _rises_db(powers: Floats) -> Floats:
    floor = powers.max() * 10 ** (FLOOR_DB / 10) + 1e-14
    before = sliding_window_view(powers, BEFORE_HOPS, axis=0).mean(axis=2)
    after = sliding_window_view(powers, AFTER_HOPS, axis=0).mean(axis=2)[BEFORE_HOPS + GAP_HOPS :]
    rises_db = 10 * np.log10((after + floor) / (before[: len(after)] + floor))
    mean_db: Floats = np.maximum(rises_db, 0).mean(axis=1)
    return mean_db


def _exact_attack(audio: Floats, near: int) -> int:
    """The frame from which what was ringing no longer predicts the signal."""
    start = near - EARLIEST_FRAMES
    stretch = audio[start - RINGING_FRAMES : near + LATEST_FRAMES].astype(float)
    ringing = stretch[:RINGING_FRAMES] * np.hanning(RINGING_FRAMES)
    lags = np.correlate(ringing, ringing, "full")[RINGING_FRAMES - 1 :][: PREDICTOR_TAPS + 1]
    lags[0] += 1e-6 * lags[0] + 1e-5 * stretch @ stretch + 1e-20
    predictor = np.append(1, -scipy.linalg.solve_toeplitz(lags[:-1], lags[1:]))
    surprise = np.convolve(stretch, predictor)[RINGING_FRAMES // 2 : len(stretch)] ** 2
    surprise += 1e-3 * surprise.max() + 1e-20
    # The likeliest place for one step up in the power of Gaussian noise.
    sums, count = np.cumsum(surprise), len(surprise)
    places = np.arange(RINGING_FRAMES // 2, count - HOP_FRAMES)
    early, late = sums[places - 1] / places, (sums[-1] - sums[places - 1]) / (count - places)
    cost = places * np.log(early) + (count - places) * np.log(late)
    return start + int(np.argmin(np.where(late > early, cost, np.inf)))
