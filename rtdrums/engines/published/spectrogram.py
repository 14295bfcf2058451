"""The one spectrogram. Its sizes are durations and its bands are in Hz, so any rate will do."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
import scipy.fft

from rtdrums.dsp.arrays import Floats
from rtdrums.engines.kit import ATTACK_FRAME, KIT_RATE_HZ

PAPER_RATE_HZ = 44100
# Below any recording's noise: the level of digital silence.
TINY = 1e-12
# Where each drum's loudness is read.
DRUM_RANGES_HZ = ((30, 140), (160, 3000), (5000, 17000))


class Resolution(NamedTuple):
    """`window` and `hop` are in samples at 44.1 kHz, as the papers give them."""

    window: int
    hop: int
    edges_hz: tuple[float, ...]

    @property
    def centres_hz(self) -> np.ndarray:
        edges = np.array(self.edges_hz)
        return (edges[1:] + edges[:-1]) / 2

    def audible(self, rate_hz: int) -> np.ndarray:
        """Which bands a recording at this rate can fill."""
        return self.centres_hz < 0.46 * rate_hz

    def drum_ranges(self) -> Floats:
        """The matrix that sums bands into a level for each drum."""
        hz = self.centres_hz
        return np.array([(low <= hz) & (hz < high) for low, high in DRUM_RANGES_HZ], np.float32).T


def warped_edges_hz(bands: int, knee_hz: float, top_hz: float = 16000) -> tuple[float, ...]:
    """Bands that are even below the knee and logarithmic above it. A knee of 700 Hz gives mels."""
    return tuple(np.geomspace(20 + knee_hz, top_hz + knee_hz, bands + 1) - knee_hz)


def frames_at(rate_hz: int, paper_frames: int) -> int:
    return round(paper_frames * rate_hz / PAPER_RATE_HZ)


@lru_cache(maxsize=16)
def _pooling(edges_hz: tuple[float, ...], size: int, rate_hz: int) -> Floats:
    """How much of each FFT bin lies in each band."""
    edges = np.array(edges_hz) * size / rate_hz
    bins = np.arange(min(size // 2, int(edges[-1]) + 1) + 1)[:, None]
    overlap = np.minimum(bins + 0.5, edges[1:]) - np.maximum(bins - 0.5, edges[:-1])
    return np.maximum(overlap, 0).astype(np.float32)


class Spectrogram:
    """Magnitudes summed into bands. Frame `n` ends `n + 1` hops into the stream."""

    def __init__(self, resolution: Resolution, rate_hz: int) -> None:
        self.size = scipy.fft.next_fast_len(frames_at(rate_hz, resolution.window), real=True)
        self.hop = frames_at(rate_hz, resolution.hop)
        self.hop_s = self.hop / rate_hz
        self._first_centre_s = (self.hop - self.size / 2) / rate_hz
        self._window = (np.hanning(self.size) * 4 / self.size).astype(np.float32)
        self._pooling = _pooling(resolution.edges_hz, self.size, rate_hz)
        self._unread = np.zeros(self.size - self.hop, np.float32)

    def seconds(self, frame: float) -> float:
        """The time of a frame's centre."""
        return self._first_centre_s + frame * self.hop_s

    def frame_at(self, seconds: np.ndarray) -> np.ndarray:
        return (seconds - self._first_centre_s) / self.hop_s

    def push(self, block: Floats) -> Floats:
        audio = np.concatenate((self._unread, block), dtype=np.float32)
        frames = self.analyse(audio)
        self._unread = audio[len(frames) * self.hop :]
        return frames

    def analyse(self, audio: Floats) -> Floats:
        """The frames that lie wholly inside contiguous `audio`, the first at its start."""
        count = (len(audio) - self.size) // self.hop + 1
        if count <= 0:
            return self._pooling[:0]
        strides = (self.hop * audio.itemsize, audio.itemsize)
        windows = np.ndarray((count, self.size), audio.dtype, audio, strides=strides)
        spectra = scipy.fft.rfft(windows * self._window)[:, : len(self._pooling)]
        return np.abs(spectra) @ self._pooling


def stroke_frames(stroke: Floats, resolution: Resolution, count: int, first_s: float) -> Floats:
    """The frames of a kit's stroke. The first is centred `first_s` after the attack."""
    size, hop = resolution.window, resolution.hop
    length = size + (count - 1) * hop
    start = size + ATTACK_FRAME + round(first_s * KIT_RATE_HZ) - size // 2
    padded = np.pad(stroke[: 2 * length].astype(np.float32), (size, 2 * length))
    return Spectrogram(resolution, KIT_RATE_HZ).analyse(padded[start : start + length])


class SlowPeak:
    """The highest level so far, falling slowly. Levels divided by it do not depend on the gain."""

    FALL_DB_PER_S = 0.4

    def __init__(self, hop_s: float, level: float = TINY) -> None:
        self._fall = self.FALL_DB_PER_S * hop_s * np.log(10) / 20
        self._log_peak = np.log(level)

    def push(self, levels: Floats) -> Floats:
        fallen = self._fall * np.arange(1, len(levels) + 1)
        raised = np.maximum(np.log(levels + TINY, dtype=float) + fallen, self._log_peak)
        log_peaks = np.maximum.accumulate(raised) - fallen
        if len(levels):
            self._log_peak = log_peaks[-1]
        return np.exp(log_peaks).astype(np.float32)
