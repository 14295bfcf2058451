"""Measures the round trip from the output back to the input, by cable or through the air."""

import threading

import numpy as np

from rtdrums.dsp.arrays import Floats
from rtdrums.errors import RtdrumsError
from rtdrums.live.settings import LiveSettings
from rtdrums.live.sources import DeviceSource, wanted_channels

SWEEP_S, SWEEP_HZ, SWEEP_LEVEL = 0.1, (300, 8000), 0.25
# Also the longest round trip that can be measured, with the sweep's own length.
SPACING_S = 0.6
SWEEPS = 4
CLEAR_PEAK = 12.0  # times the correlation's median size
AGREEMENT_MS = 1.0


def measure_round_trip_ms(settings: LiveSettings) -> float:
    """How much later, on the stream's clock, a sound comes in than it was written.

    Plays a few short sweeps. No session may have the device open.
    """
    return round_trip_through(DeviceSource(settings, with_output=True), settings.listening.channel)


def round_trip_through(source: DeviceSource, channel: str | int | None) -> float:
    played = probe_signal(source.rate_hz)
    heard = np.zeros((len(played), source.channels), np.float32)
    position, done = 0, threading.Event()

    def exchange(block: Floats, out: Floats | None, _lost: bool) -> None:
        nonlocal position
        assert out is not None
        part = played[position : position + len(block)]
        out.fill(0)
        out[: len(part)] = part[:, None]
        heard[position : position + len(part)] = block[: len(part)]
        position += len(part)
        if position == len(played):
            done.set()

    source.start(exchange)
    try:
        done.wait(5 * len(played) / source.rate_hz)
    finally:
        source.stop()
    mono = wanted_channels(heard, channel).mean(axis=1)
    return round_trip_ms(np.nan_to_num(mono), source.rate_hz)


def probe_signal(rate_hz: int) -> Floats:
    seconds = np.arange(round(SWEEP_S * rate_hz)) / rate_hz
    hz = np.linspace(SWEEP_HZ[0], min(SWEEP_HZ[1], 0.45 * rate_hz), len(seconds))
    sweep = np.sin(2 * np.pi * np.cumsum(hz) / rate_hz) * np.sin(np.pi * seconds / SWEEP_S)
    spaced = np.pad(SWEEP_LEVEL * sweep, (0, round(SPACING_S * rate_hz) - len(sweep)))
    return np.tile(spaced, SWEEPS).astype(np.float32)


def round_trip_ms(heard: Floats, rate_hz: int) -> float:
    """The delay of `probe_signal` in `heard`, on which most of the sweeps must agree."""
    sweep = np.fft.rfft(probe_signal(rate_hz).reshape(SWEEPS, -1)[0]).conj()
    delays_ms = []
    for part in heard.reshape(SWEEPS, -1):
        match = np.abs(np.fft.irfft(np.fft.rfft(part) * sweep))
        if match.max() > CLEAR_PEAK * np.median(match):
            # A wall can be louder than the direct sound, but never earlier.
            first = int(np.argmax(match > 0.6 * match.max()))
            delay = first + int(np.argmax(match[first : first + rate_hz // 2000]))
            delays_ms.append(1000 * delay / rate_hz)
    middle_ms = float(np.median(delays_ms)) if delays_ms else 0.0
    if sum(abs(delay - middle_ms) <= AGREEMENT_MS for delay in delays_ms) <= SWEEPS // 2:
        raise RtdrumsError(
            "The test sound did not come back. Turn the speakers up or hold the headphones "
            "to the microphone, keep quiet, and try again."
        )
    return middle_ms
