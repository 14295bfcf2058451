"""The audio thread's part: predicts the echo from what was played, and subtracts it.

The convolution is uniformly partitioned overlap-save, so every frame costs the same. The output
is taken as its middle and its side, which reach a microphone by different paths.
"""

from typing import NamedTuple

import numpy as np
import scipy.fft

from rtdrums.dsp.arrays import Floats
from rtdrums.dsp.compiling import kernel, specialised
from rtdrums.dsp.filterbank import LOUDEST_SAMPLE
from rtdrums.live.echo.rings import new_ring

PART_FRAMES = 64
BINS = PART_FRAMES + 1
SOURCES = 2
SILENT = 1e-5
MOST_LATE_FRAMES = 4096  # that the callback takes after `prepare`


class Response(NamedTuple):
    """The path from the output to each microphone."""

    delay_parts: int
    spectra: Floats  # (microphone, part, source, real and imaginary bins)


def partitioned(delay_frames: int, responses: Floats) -> Response:
    """`responses` are (microphone, source, frame). The delay is a whole number of parts."""
    parts = responses.reshape(*responses.shape[:2], -1, PART_FRAMES).swapaxes(1, 2)
    spectra = side_by_side(scipy.fft.rfft(parts, 2 * PART_FRAMES))
    return Response(delay_frames // PART_FRAMES, np.ascontiguousarray(spectra))


def side_by_side(spectra: np.ndarray) -> Floats:
    return np.concatenate([spectra.real, spectra.imag], axis=-1, dtype=np.float32)


def transforms(part_frames: int) -> tuple[Floats, Floats]:
    """From two parts to their spectrum, and back to the later part. Kernels have no FFT."""
    bins = np.eye(part_frames + 1)
    inverse = np.fft.irfft(np.vstack([bins, 1j * bins]))[:, part_frames:]
    forward = side_by_side(np.fft.rfft(np.eye(2 * part_frames)))
    return np.ascontiguousarray(forward), np.ascontiguousarray(inverse, np.float32)


class Canceller:
    """`mixes` are (microphone, channel): the channels that each microphone is the mean of."""

    def __init__(self, mixes: Floats, remembered_frames: int, longest_frames: int) -> None:
        self._mixes = mixes
        self.played = new_ring(SOURCES, remembered_frames)
        self.heard = new_ring(len(mixes), remembered_frames)
        self.echo = new_ring(len(mixes), remembered_frames)
        self._forward, self._inverse = transforms(PART_FRAMES)
        parts = longest_frames // PART_FRAMES + 2
        self._spectra = np.full((parts, SOURCES, 2 * BINS), 0, np.float32)
        self._total = np.zeros(2 * BINS, np.float32)
        self._newest_part = 0
        self._taken_frames: int | None = None
        spectra = np.zeros((len(mixes), 1, SOURCES, 2 * BINS), np.float32)
        self._subtract = specialised(_subtract, mixes, mixes, self.heard, self.echo, 0)
        self._store = specialised(_store, mixes, 0, self.played)
        self._take = specialised(_take, self.played, 0, 0, self._forward, self._spectra)
        self._predict = specialised(
            _predict, self._spectra, 0, 0, spectra, self._inverse, self._total, self.echo, 0, 0
        )

    def cancel(self, block: Floats, first_frame: int, response: Response | None) -> Floats:
        """A copy of (frames, channels) without the echo."""
        if response:
            state = self._inverse, self._total, self.echo
            (delay, paths), end = response, first_frame + len(block)
            self._predict(self._spectra, self._newest_part, delay, paths, *state, first_frame, end)
        elif self._taken_frames is not None:  # there has been an echo
            _clear(self.echo, first_frame, len(block))
        cleaned = np.array(block, np.float32, order="C")
        self._subtract(cleaned, self._mixes, self.heard, self.echo, first_frame)
        return cleaned

    def note_output(self, out: Floats, first_frame: int) -> bool:
        """Take in (frames, channels), and say whether there is any sound in it."""
        peak = self._store(np.array(out, np.float32, order="C"), first_frame, self.played)
        end, taken = first_frame + len(out), self._taken_frames
        self._newest_part = (end - 1) // PART_FRAMES + 1
        if taken is not None:
            start = max(taken, first_frame - MOST_LATE_FRAMES)
            self._take(self.played, start, end, self._forward, self._spectra)
            self._taken_frames = end
        return peak > SILENT

    def prepare(self, now: int) -> None:
        """From another thread, before the first response. Until then headphones cost nothing."""
        if self._taken_frames is None:
            start = now - (len(self._spectra) - 2) * PART_FRAMES
            self._take(self.played, start, now, self._forward, self._spectra)
            self._taken_frames = now


def _clear(ring: Floats, first_frame: int, frames: int) -> None:
    start = first_frame % ring.shape[1]
    ring[:, start : start + frames] = ring[:, : max(start + frames - ring.shape[1], 0)] = 0


@kernel
def _store(out: Floats, first_frame: int, played: Floats) -> float:
    wrap, peak = played.shape[1] - 1, 0.0
    for frame in range(len(out)):
        left, right = out[frame, 0], out[frame, -1]
        if not abs(left) + abs(right) < LOUDEST_SAMPLE:
            left = right = np.float32(0)
        played[0, (first_frame + frame) & wrap] = (left + right) / 2
        played[1, (first_frame + frame) & wrap] = (left - right) / 2
        peak = max(peak, abs(left), abs(right))
    return peak


@kernel
def _take(played: Floats, first_frame: int, end: int, forward: Floats, spectra: Floats) -> None:
    """A part that is not whole yet is taken with silence for its end, and again next time."""
    wrap = played.shape[1] - 1
    for part in range(first_frame // PART_FRAMES, (end - 1) // PART_FRAMES + 2):
        start = (part - 1) * PART_FRAMES
        for source in range(SOURCES):
            spectrum = spectra[part % len(spectra), source]
            spectrum[:] = 0
            for frame in range(min(2 * PART_FRAMES, end - start)):
                sample, row = played[source, (start + frame) & wrap], forward[frame]
                if abs(sample) > 1e-12:  # less would come to denormals
                    for index in range(2 * BINS):
                        spectrum[index] += sample * row[index]


@kernel
def _predict(
    spectra: Floats,
    newest_part: int,
    delay_parts: int,
    responses: Floats,
    inverse: Floats,
    total: Floats,
    echo: Floats,
    start: int,
    end: int,
) -> None:
    real, imaginary = total[:BINS], total[BINS:]
    for part in range(start // PART_FRAMES, (end - 1) // PART_FRAMES + 1):
        for microphone in range(len(responses)):
            total[:] = 0
            for age in range(max(part - delay_parts - newest_part, 0), responses.shape[1]):
                for source in range(responses.shape[2]):
                    sound = spectra[(part - delay_parts - age) % len(spectra), source]
                    path = responses[microphone, age, source]
                    for index in range(BINS):
                        a, b = sound[index], sound[BINS + index]
                        c, d = path[index], path[BINS + index]
                        real[index] += a * c - b * d
                        imaginary[index] += a * d + b * c
            out = echo[microphone, (part * PART_FRAMES) & (echo.shape[1] - 1) :]
            out[:PART_FRAMES] = 0
            for index in range(2 * BINS):
                value, row = total[index], inverse[index]
                for frame in range(PART_FRAMES):
                    out[frame] += value * row[frame]


@kernel
def _subtract(block: Floats, mixes: Floats, heard: Floats, echo: Floats, first_frame: int) -> None:
    for microphone in range(len(mixes)):
        for frame in range(len(block)):
            place, mean = (first_frame + frame) & (heard.shape[1] - 1), 0.0
            for channel in range(block.shape[1]):
                if mixes[microphone, channel]:
                    mean += mixes[microphone, channel] * block[frame, channel]
                    block[frame, channel] -= echo[microphone, place]
            heard[microphone, place] = mean if abs(mean) < LOUDEST_SAMPLE else 0
