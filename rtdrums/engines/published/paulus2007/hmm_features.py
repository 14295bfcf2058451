"""The spectral and the temporal (TRAPS) features of Paulus and Klapuri 2007."""

import numpy as np
import scipy.fft
import scipy.signal
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import maximum_filter1d

from rtdrums.dsp.arrays import Floats
from rtdrums.engines.published.spectrogram import TINY, Resolution, frames_at, warped_edges_hz

RESOLUTION = Resolution(1024, 512, warped_edges_hz(40, 400))
CEPSTRAL_COEFFICIENTS = 13
OCTAVE_EDGES_HZ = np.array([0, *125 * 2 ** np.arange(7), np.inf])
ROLLOFF_SHARE = 0.85
QUIETEST_BAND = 1e-4
# A level is relative to the loudest frame within this many, which is about 10 s.
LOUDNESS_FRAMES = 861

THIRD_OCTAVES_HZ = 1000 * 2 ** (np.arange(-13, 12) / 3)
ENVELOPE_HOP = 110  # at 44.1 kHz, which gives 400 Hz
ENVELOPE_CUTOFF_HZ = 80
ENVELOPE_MU, MODULATION_MU = 100, 1000
# Brings a band of a full-scale recording, which has a small share of its power, into that range.
ENVELOPE_GAIN = 10.0
PATTERN_SAMPLES, PATTERN_HOP = 40, 20
PATTERN_COEFFICIENTS = slice(1, 6)


def _relative(frames: Floats, loudness_frames: int) -> Floats:
    return frames / (maximum_filter1d(frames.sum(axis=1), loudness_frames)[:, None] + TINY)


def spectral_features(frames: Floats) -> Floats:
    bands = _relative(frames, LOUDNESS_FRAMES) + np.float32(QUIETEST_BAND)
    logs, hz = np.log(bands), RESOLUTION.centres_hz
    cepstra = scipy.fft.dct(logs, norm="ortho")[:, :CEPSTRAL_COEFFICIENTS]
    energy = bands.sum(axis=1)
    shares, places = bands / energy[:, None], np.linspace(-1, 1, len(hz), dtype=np.float32)
    centroid = shares @ places
    offsets = (places - centroid[:, None]) ** 2
    variance = (shares * offsets).sum(axis=1)
    in_octave = (OCTAVE_EDGES_HZ[:-1] <= hz[:, None]) & (hz[:, None] < OCTAVE_EDGES_HZ[1:])
    columns = (
        cepstra,
        np.diff(cepstra, axis=0, prepend=cepstra[:1] * 0 + _SILENT_CEPSTRUM),
        np.log(energy),
        centroid,
        np.log((shares * offsets**2).sum(axis=1) / variance**2),  # kurtosis
        np.sqrt(variance),  # spread
        bands @ places,  # slope
        logs.mean(axis=1) - np.log(energy),  # flatness
        (shares.cumsum(axis=1) < ROLLOFF_SHARE).mean(axis=1),
        np.log(bands @ in_octave.astype(np.float32)),
    )
    return np.column_stack(columns).astype(np.float32)


_SILENT_CEPSTRUM = scipy.fft.dct(
    np.full(len(RESOLUTION.centres_hz), np.log(QUIETEST_BAND)), norm="ortho"
)[:CEPSTRAL_COEFFICIENTS]


class BandPowers:
    """The power in each third of an octave, 400 times a second."""

    def __init__(self, rate_hz: int) -> None:
        self._hop = frames_at(rate_hz, ENVELOPE_HOP)
        self.hop_s = self._hop / rate_hz
        edges_hz = np.outer(THIRD_OCTAVES_HZ, [2 ** (-1 / 6), 2 ** (1 / 6)])
        self._filters = [
            scipy.signal.butter(2, edges, "bandpass", output="sos", fs=rate_hz)
            for edges in edges_hz
            if edges[1] < rate_hz / 2
        ]
        self._states = np.zeros((len(self._filters), 2, 2))
        self._unread = np.zeros(0)

    def push(self, block: Floats) -> Floats:
        audio = np.concatenate((self._unread, block))
        count = len(audio) // self._hop
        audio, self._unread = np.split(audio, [count * self._hop])
        audio[:: self._hop] += 1e-20  # keeps the filters out of denormals, which are slow
        powers = np.zeros((count, len(THIRD_OCTAVES_HZ)), np.float32)
        for band, sections in enumerate(self._filters if count else ()):
            output, self._states[band] = scipy.signal.sosfilt(
                sections, audio, zi=self._states[band]
            )
            hops = output.reshape(count, self._hop)
            powers[:, band] = np.einsum("ij,ij->i", hops, hops) / self._hop
        return powers


def _mu_law(values: Floats, mu: float) -> Floats:
    return np.log1p(mu * values) / np.float32(np.log1p(mu))


def temporal_features(powers: Floats, hop_s: float) -> Floats:
    """A row for every 50 ms. Row `n` is centred on envelope sample `n * PATTERN_HOP`."""
    relative = _relative(powers, round(10 / hop_s))
    columns = []
    for power, centre_hz in zip(relative.T, THIRD_OCTAVES_HZ, strict=True):
        width_hz = centre_hz * (2 ** (1 / 6) - 2 ** (-1 / 6))
        low_pass = scipy.signal.butter(2, min(ENVELOPE_CUTOFF_HZ, width_hz), fs=1 / hop_s)
        envelope = np.maximum(scipy.signal.lfilter(*low_pass, power + TINY), 0)
        change = np.diff(_mu_law(envelope * ENVELOPE_GAIN, ENVELOPE_MU), prepend=0)
        padded = np.pad(change, PATTERN_SAMPLES // 2)
        patterns = sliding_window_view(padded, PATTERN_SAMPLES)[::PATTERN_HOP]
        modulation = np.abs(scipy.fft.rfft(patterns * np.hamming(PATTERN_SAMPLES)))
        cepstra = scipy.fft.dct(_mu_law(modulation, MODULATION_MU), norm="ortho")
        columns.append(cepstra[:, PATTERN_COEFFICIENTS])
    return np.hstack(columns, dtype=np.float32)
