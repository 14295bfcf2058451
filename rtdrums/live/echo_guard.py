"""Keeps the sampler's own sound, heard again through speakers, from making notes.

Off the audio thread, the input is correlated with what was played. A path from the speakers
shows as a sharp edge at the round trip's delay, which a drummer's strokes never make. From then
on, a hit counts only if the input rose by clearly more than that path predicts.
"""

from typing import NamedTuple

import numpy as np

from rtdrums.dsp.arrays import Floats
from rtdrums.dsp.compiling import kernel

LONGEST_DELAY_S, WINDOW_S, TAPER_S = 0.25, 0.3, 0.008
# The part of the path that is modelled: the direct sound and the first reflections.
PATH_BEFORE_S, PATH_S = 0.01, 0.04
SEARCH_EVERY_S, UPDATE_EVERY_S = 0.04, 0.12
FORGETTING = 0.97
SPEAKER_HZ = (200, 10000)
# Against the correlation just before: the height of a direct sound, or the power of a diffuse one.
CLEAR_PEAK, CLEAR_STEP = 7.5, 2.4
EDGE_GAP_S, STEP_S = 0.001, 0.008
GONE_AFTER_UPDATES = 100
# Nothing is known when the first sound plays, so for this long after it no hit is believed.
FIRST_HOLD_S = 0.1
# The same drum waits out the longest delay: if its echo set it off again, the input would match
# the output both before and after, and the path could not be told from a steady drummer.
SAME_DRUM_HOLD_S = LONGEST_DELAY_S + 0.01
BAND_EDGES_HZ, SMOOTHING_S = (250.0, 3000.0), 0.002
LOOK_BACK_S, ATTACK_DOUBT_S = 0.03, 0.002
MARGIN = 5.0  # in power, for the reverberation that the model leaves out
FLUTTER = 1.5  # how much the power of a sound that only rings on can rise
SILENT = 1e-5


class _Path(NamedTuple):
    delay_frames: int
    response: Floats


@kernel
def remember(ring: Floats, samples: Floats, first_frame: int) -> float:
    """Store the mean of (frames, channels) in a ring of 2**n frames, and return its peak."""
    peak = 0.0
    for frame in range(len(samples)):
        value = (samples[frame, 0] + samples[frame, -1]) / 2
        value = value if abs(value) < 100 else 0.0
        ring[(first_frame + frame) & (len(ring) - 1)] = value
        peak = max(peak, abs(value))
    return peak


@kernel
def band_peaks(samples: Floats, split: int, rate_hz: int) -> np.ndarray:
    """The highest short-term power in three bands: one row before `split`, and one from it."""
    low_pole = 1 - np.exp(-2 * np.pi * BAND_EDGES_HZ[0] / rate_hz)
    high_pole = 1 - np.exp(-2 * np.pi * BAND_EDGES_HZ[1] / rate_hz)
    smoothing = 1 / (SMOOTHING_S * rate_hz)
    peaks, powers = np.zeros((2, 3)), np.zeros(3)
    lower = low = below_high = float(samples[0])
    for frame in range(len(samples)):
        low += low_pole * (samples[frame] - low)
        lower += low_pole * (low - lower)
        below_high += high_pole * (samples[frame] - below_high)
        side = int(frame >= split)
        for band, value in enumerate((lower, below_high - low, samples[frame] - below_high)):
            powers[band] += smoothing * (value * value - powers[band])
            peaks[side, band] = max(peaks[side, band], powers[band])
    return peaks


@kernel
def convolve(samples: Floats, reversed_response: Floats) -> Floats:
    result = np.empty(len(samples) - len(reversed_response) + 1, np.float32)
    for frame in range(len(result)):
        part, total = samples[frame:], np.float32(0)
        for tap in range(len(reversed_response)):
            total += part[tap] * reversed_response[tap]
        result[frame] = total
    return result


class EchoGuard:
    """`learn` is for another thread. All else is for the audio callback."""

    def __init__(self, rate_hz: int) -> None:
        self._rate_hz = rate_hz
        self._window = 1 << self._frames(WINDOW_S).bit_length()
        self._heard, self._played = np.zeros((2, 4 * self._window), np.float32)
        ramp = np.sin(np.linspace(0, np.pi / 2, self._frames(TAPER_S))) ** 2
        self._taper = np.concatenate([ramp, np.ones(self._window - 2 * len(ramp)), ramp[::-1]])
        self._taper = self._taper.astype(np.float32)
        self._whitened, self._cross = np.zeros((2, self._window // 2 + 1), np.complex64)
        self._power = np.zeros(self._window // 2 + 1, np.float32)
        hz = np.fft.rfftfreq(self._window, 1 / rate_hz)
        self._band = (hz > SPEAKER_HZ[0]) & (hz < SPEAKER_HZ[1])
        self._path: _Path | None = None
        self._first_sound: int | None = None
        self._first_families: set[str] = set()
        self._last_sound = self._now = self._learnt_at = self._misses = 0
        # Compiles the kernels or loads them, before any stream opens.
        self.hear(np.zeros(1, np.float32), 0)
        band_peaks(convolve(self._taper[:2], self._taper[:1]), 0, rate_hz)

    @property
    def found(self) -> bool:
        return self._path is not None

    def _frames(self, seconds: float) -> int:
        return round(seconds * self._rate_hz)

    def hear(self, mono: Floats, first_frame: int) -> None:
        remember(self._heard, mono.reshape(-1, 1), first_frame)

    def note_output(self, out: Floats, first_frame: int) -> None:
        if remember(self._played, out, first_frame) > SILENT:
            self._last_sound = first_frame
        self._now = first_frame + len(out)

    def note_trigger(self, frame: int, family: str) -> None:
        if self._first_sound is None:
            self._first_sound = frame
        if frame - self._first_sound < self._frames(FIRST_HOLD_S):
            self._first_families.add(family)

    def explains(self, attack: int, heard_until: int, family: str) -> bool:
        """Whether a hit with its attack at this frame may be nothing but our own sound."""
        path, first = self._path, self._first_sound
        if path is None:
            hold_s = SAME_DRUM_HOLD_S if family in self._first_families else FIRST_HOLD_S
            return first is not None and 0 < attack - first < self._frames(hold_s)
        split = self._frames(LOOK_BACK_S)
        start = attack - self._frames(ATTACK_DOUBT_S) - split
        end = min(heard_until, attack + split)
        earliest = start - path.delay_frames - len(path.response) + 1
        played = _span(self._played, earliest, end - path.delay_frames)
        played[max(self._now - earliest, 0) :] = 0  # the ring is stale from there on
        echo = band_peaks(convolve(played, path.response), 0, self._rate_hz)[1]
        before, after = band_peaks(_span(self._heard, start, end), split, self._rate_hz)
        if (after > MARGIN**3 * echo).all():
            return False  # the speakers are too quiet to matter
        return not (after > FLUTTER * before + MARGIN * echo).any()

    def learn(self) -> None:
        now = self._now
        wait = self._frames(UPDATE_EVERY_S if self.found else SEARCH_EVERY_S)
        if now - self._learnt_at < wait or now - self._last_sound > self._frames(LONGEST_DELAY_S):
            return
        self._learnt_at = now
        heard, played = (
            _span(ring, now - self._window - 1, now) for ring in (self._heard, self._played)
        )
        # Signs alone count a quiet tail as much as a loud stroke, which would drown the echo.
        cross = self._spectrum(np.sign(np.diff(heard)))
        cross *= self._spectrum(np.sign(np.diff(played))).conj()
        self._whitened = FORGETTING * self._whitened + self._band * cross / (np.abs(cross) + 1e-12)
        self._whitened += 1e-20  # keeps it out of denormals
        delay = self._edge()
        self._misses = self._misses + 1 if delay is None else 0
        if delay is not None:
            delay = max(delay - self._frames(PATH_BEFORE_S), 0)
        elif self._path and self._misses <= GONE_AFTER_UPDATES:
            delay = self._path.delay_frames
        self._path = None if delay is None else self._path_at(delay, heard[1:])

    def _spectrum(self, samples: Floats) -> np.ndarray:
        return np.fft.rfft(self._taper * samples)

    def _edge(self) -> int | None:
        """The delay at which the correlation has a lone peak, or else steps up and stays."""
        gap, longest = self._frames(EDGE_GAP_S), self._frames(LONGEST_DELAY_S)
        match = np.fft.irfft(self._whitened) ** 2 + 1e-20
        chance = match.mean()
        # At a delay of 0 is the dry sound, which is played as it is heard.
        match[:gap] = match[-gap:] = chance
        # A peak past the longest delay has wrapped round: a stroke came before its like was played.
        peak = int(np.argmax(match))
        before = _span(match, peak - self._frames(STEP_S) - gap, peak - gap).mean()
        cells = match[: len(match) // gap * gap].reshape(-1, gap).mean(axis=1)
        width = round(STEP_S / EDGE_GAP_S)
        means = np.convolve(np.append(cells[-width:], cells), np.ones(width) / width, "valid")
        steps = means[width:] / np.maximum(means[:-width], chance)
        if peak >= longest:
            return None
        if match[peak] > CLEAR_PEAK**2 * max(before, chance):
            return peak
        step = int(np.argmax(steps[: longest // gap]))
        return step * gap if steps[step] > CLEAR_STEP else None

    def _path_at(self, delay: int, heard: Floats) -> _Path:
        """The least-squares response, from stretches weighted by how quiet they were."""
        if self._path is None or abs(delay - self._path.delay_frames) > self._frames(PATH_BEFORE_S):
            self._cross[:] = self._power[:] = 0
        else:
            delay = self._path.delay_frames
        end = self._learnt_at - delay
        played = self._spectrum(_span(self._played, end - self._window, end))
        weight = 1 / (float(heard @ heard) + 1e-6)
        self._cross = FORGETTING * self._cross + weight * self._spectrum(heard) * played.conj()
        self._power = FORGETTING * self._power + weight * np.abs(played) ** 2 + 1e-12
        response = np.fft.irfft(self._cross / (self._power + 1e-3 * self._power.mean()))
        return _Path(delay, response[: self._frames(PATH_S)][::-1].astype(np.float32))


def _span(ring: np.ndarray, start: int, end: int) -> np.ndarray:
    """A copy of these frames of a ring."""
    start, end = start % len(ring), start % len(ring) + end - start
    return np.concatenate([ring[start:end], ring[: max(end - len(ring), 0)]])
