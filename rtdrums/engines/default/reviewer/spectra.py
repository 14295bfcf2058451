"""The reviewer's bands, 100 times a second. Windows are set in time, so every rate reads alike."""

import math

import numpy as np
import scipy.fft

from rtdrums.dsp.arrays import Floats, Record
from rtdrums.dsp.compiling import kernel, new_record
from rtdrums.dsp.features import PHASE_BANDS
from rtdrums.dsp.filterbank import SILENCE_DB

FRAMES_PER_S = 100
FRAME_MS = 1000 / FRAMES_PER_S
# A long window for pitch, and at its middle two short ones, half a frame apart, for the attack.
LONG_BIN_HZ, SHORT_BIN_HZ = 25, 100
LONG_BANDS, SHORT_BANDS = 72, 20
BANDS = LONG_BANDS + 2 * SHORT_BANDS
# Lossy codecs cut what lies above this, and the same take must give the same notes.
HIGHEST_HZ = 15000.0
FIRST_PHASE_BIN = 2


def _bands(lowest_hz: float, count: int, bin_hz: int) -> tuple[Floats, Floats]:
    """The centres, and each bin's place among them, counted from a band below the first."""
    corner_hz = 470.0  # which makes the lowest bands one bin wide
    steps = np.geomspace(lowest_hz + corner_hz, HIGHEST_HZ + corner_hz, count) - corner_hz
    edges_hz = np.array([0, *steps, 2 * steps[-1] - steps[-2]])
    places = np.interp(np.arange(0, edges_hz[-1], bin_hz), edges_hz, np.arange(count + 2))
    return steps.astype(np.float32), places.astype(np.float32)


_LONG_HZ, _LONG_PLACES = _bands(30, LONG_BANDS, LONG_BIN_HZ)
_SHORT_HZ, _SHORT_PLACES = _bands(100, SHORT_BANDS, SHORT_BIN_HZ)
CENTRES_HZ = np.concatenate([_LONG_HZ, _SHORT_HZ, _SHORT_HZ])

READING = np.dtype(
    [
        ("level_db", "f4", (BANDS,)),
        ("unsteadiness", "f4", (PHASE_BANDS,)),
        ("power", "f4", (LONG_BANDS + 2,)),
        ("last", "c8", (PHASE_BANDS,)),
        ("turn", "c8", (PHASE_BANDS,)),
    ]
)


class Windows:
    """Frame N ends N + 1 frame lengths into the stream, so its middle is at N - 1."""

    def __init__(self, rate_hz: int) -> None:
        self.rate_hz = rate_hz
        self.long = _hann(round(rate_hz / LONG_BIN_HZ))
        self.short = _hann(round(rate_hz / SHORT_BIN_HZ))
        middle = (len(self.long) - len(self.short)) / 2
        self.short_starts = np.round(middle + np.array([-1, 1]) * len(self.short) / 4).astype(int)

    def end_of(self, frame: int) -> int:
        return (frame + 1) * self.rate_hz // FRAMES_PER_S


def _hann(samples: int) -> Floats:
    window = np.hanning(samples + 1)[:-1]
    return (window / window.sum()).astype(np.float32)


@kernel
def read_frame(reading: Record, long: np.ndarray, shorts: np.ndarray) -> None:
    """Fill the levels and the unsteadiness from the three windows' spectra."""
    _read_bands(reading.power, long, _LONG_PLACES, reading.level_db[:LONG_BANDS])
    for half in range(2):
        start = LONG_BANDS + half * SHORT_BANDS
        level_db = reading.level_db[start : start + SHORT_BANDS]
        _read_bands(reading.power, shorts[half], _SHORT_PLACES, level_db)
    # A tom that is struck while it rings may grow no louder, but its phase jumps.
    for band in range(PHASE_BANDS):
        now, last = long[FIRST_PHASE_BIN + band], reading.last[band]
        size, last_size = _size(now), _size(last)
        deviation = _size(now - last * reading.turn[band])
        reading.unsteadiness[band] = math.sqrt(deviation / (size + last_size + 1e-9))
        reading.turn[band] = now * np.conj(last) * np.float32(1 / (size * last_size + 1e-30))
        reading.last[band] = now


@kernel
def _size(value: complex) -> float:
    return math.sqrt(value.real * value.real + value.imag * value.imag)


@kernel
def _read_bands(power: Floats, spectrum: np.ndarray, places: Floats, level_db: Floats) -> None:
    power[:] = 0
    for index in range(1, min(len(spectrum), len(places))):
        value = spectrum[index]
        if index == 1:  # a Hann window leaks half of any offset into this bin
            value += spectrum[0] * np.float32(0.5)
        energy, below = value.real * value.real + value.imag * value.imag, int(places[index])
        upper = energy * (places[index] - np.float32(below))
        power[below] += energy - upper
        power[below + 1] += upper
    for band in range(len(level_db)):
        level_db[band] = max(10 * math.log10(power[band + 1] + np.float32(1e-30)), SILENCE_DB)


@kernel
def _read_frames(
    reading: Record, longs: np.ndarray, shorts: np.ndarray, level_db: Floats, unsteadiness: Floats
) -> None:
    for frame in range(len(longs)):
        read_frame(reading, longs[frame], shorts[frame])
        level_db[frame], unsteadiness[frame] = reading.level_db, reading.unsteadiness


def read_recording(audio: Floats, rate_hz: int) -> tuple[Floats, Floats]:
    """The levels and the unsteadiness of every frame of a short recording, for training."""
    windows, count = Windows(rate_hz), len(audio) * FRAMES_PER_S // rate_hz
    padded = np.pad(audio, (len(windows.long), 0))
    ends = [windows.end_of(frame) for frame in range(count)]
    frames = np.lib.stride_tricks.sliding_window_view(padded, len(windows.long))[ends]
    halves = np.stack([frames[:, at : at + len(windows.short)] for at in windows.short_starts], 1)
    longs, shorts = scipy.fft.rfft(frames * windows.long), scipy.fft.rfft(halves * windows.short)
    level_db, unsteadiness = np.empty((count, BANDS), "f4"), np.empty((count, PHASE_BANDS), "f4")
    _read_frames(new_record(READING), longs, shorts, level_db, unsteadiness)
    return level_db, unsteadiness
