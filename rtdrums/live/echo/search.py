"""Proposes the round trip's delay, by correlating the input with what was played.

A path from the speakers shows as a sharp edge in the correlation.
"""

import math

import numpy as np
import scipy.fft

from rtdrums.dsp.arrays import Floats
from rtdrums.live.echo.rings import span

LONGEST_DELAY_S, WINDOW_S, WHITENING_S = 0.25, 0.3, 0.002
MEMORY_S = 0.8
SPEAKER_HZ = (150, 11000)
FAINT_SHARE = 0.003  # of a bin's peak
# Against the correlation just before: the height of a direct sound, or the power of a diffuse one.
CLEAR_PEAK, CLEAR_STEP = 5.5, 1.6
EDGE_GAP_S, STEP_S = 0.001, 0.016


class DelaySearch:
    def __init__(self, rate_hz: int) -> None:
        self._rate_hz = rate_hz
        #: How many frames `delay_in` takes.
        self.frames_needed = 1 << self._frames(WINDOW_S).bit_length()
        self._hop = 1 << self._frames(WHITENING_S).bit_length()
        self._window = np.sin(np.linspace(0, np.pi, 2 * self._hop, dtype=np.float32))
        hz = np.fft.rfftfreq(2 * self._hop, 1 / rate_hz)
        self._band = (hz > SPEAKER_HZ[0]) & (hz < SPEAKER_HZ[1])
        self._cross = np.zeros(self.frames_needed // 2 + 1, np.complex64)

    def _frames(self, seconds: float) -> int:
        return round(seconds * self._rate_hz)

    def forget(self) -> None:
        self._cross[:] = 0

    def delay_in(self, heard: Floats, played: Floats, since_last_s: float) -> int | None:
        """In frames, if these samples and those of earlier calls show one."""
        cross = self._whitened(heard) * self._whitened(played).conj()
        self._cross *= math.exp(-since_last_s / MEMORY_S)
        self._cross += cross + 1e-12  # keeps it out of denormals
        return self._edge(scipy.fft.irfft(self._cross) ** 2 + 1e-20)

    def _whitened(self, samples: Floats) -> np.ndarray:
        """A spectrum in which every moment and pitch counts alike, so strokes drown nothing."""
        hops = np.diff(samples, prepend=samples[0]).reshape(-1, self._hop)
        spectra = scipy.fft.rfft(np.hstack([hops[:-1], hops[1:]]) * self._window)
        sizes = np.abs(spectra)
        spectra *= self._band / (sizes + FAINT_SHARE * sizes.max(axis=0) + 1e-9)
        pairs = scipy.fft.irfft(spectra) * self._window
        hops[:-1], hops[-1] = pairs[:, : self._hop], 0
        hops[1:] += pairs[:, self._hop :]
        return np.asarray(scipy.fft.rfft(hops.ravel()))

    def _edge(self, match: Floats) -> int | None:
        """The delay at which the correlation has a lone peak, or else steps up and stays."""
        gap, longest = self._frames(EDGE_GAP_S), self._frames(LONGEST_DELAY_S)
        # At a delay of 0 is the dry sound, which is played as it is heard.
        match[:gap] = match[-gap:] = np.median(match[::16])
        chance = match.mean()
        peak = int(np.argmax(match))
        before = span(match, peak - self._frames(STEP_S) - gap, peak - gap).mean()
        if match[peak] > CLEAR_PEAK**2 * max(before, chance):
            # A peak past the longest delay has wrapped round: a stroke came before its like was
            # played. Such a drummer, if steady, would pass for an echo of their own last note.
            return peak if peak < longest else None
        cells = match[: len(match) // gap * gap].reshape(-1, gap).mean(axis=1)
        width = round(STEP_S / EDGE_GAP_S)
        means = np.convolve(np.append(cells[-width:], cells), np.ones(width) / width, "valid")
        steps = means[width:] / np.maximum(means[:-width], chance)
        step = int(np.argmax(steps))
        return step * gap if steps[step] > CLEAR_STEP and step * gap < longest else None
