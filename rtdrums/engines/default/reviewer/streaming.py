"""Cuts a stream into frames, and runs both stages on them."""

from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable
from pathlib import Path

import numpy as np

from rtdrums.dsp.arrays import Floats
from rtdrums.dsp.compiling import kernel, new_records, specialised
from rtdrums.dsp.features import new_feature_state
from rtdrums.dsp.filterbank import LOUDEST_SAMPLE
from rtdrums.engines.default.reviewer import spectra
from rtdrums.engines.default.reviewer.comparing import SCRATCH, compare, embed
from rtdrums.engines.default.reviewer.finding import (
    CANDIDATE,
    FINDER,
    LAST_TAP,
    copy,
    describe,
    take_step,
)
from rtdrums.engines.default.reviewer.layout import LAG_FRAMES, OUTPUTS
from rtdrums.engines.default.reviewer.strokes import (
    MOST_OFFSET_FRAMES,
    ReviewedStroke,
    StrokeReader,
)
from rtdrums.engines.default.reviewer.weights import SHIPPED_REVIEWER, new_network

# From the end of the audio that has been heard back to the newest candidate.
DELAY_FRAMES = LAG_FRAMES + LAST_TAP + 2
# The cut at the end of a stream can sound like an attack.
END_GUARD_S = 0.008


@kernel
def _take_samples(samples: Floats, recent: Floats, start: int) -> None:
    for index in range(len(samples)):
        is_sane = abs(samples[index]) < LOUDEST_SAMPLE  # and so not NaN
        recent[start + index] = samples[index] if is_sane else 0


@kernel
def _apply_windows(
    recent: Floats,
    filled: int,
    shapes: tuple[Floats, Floats, np.ndarray],
    long: Floats,
    shorts: Floats,
) -> None:
    """Drop all but the newest long window of samples, and shape that."""
    long_window, short_window, short_starts = shapes
    copy(recent[filled - len(long) : filled], recent)
    for index in range(len(long)):
        long[index] = recent[index] * long_window[index]
    for half in range(2):
        samples = recent[short_starts[half] :]
        for index in range(len(short_window)):
            shorts[half, index] = samples[index] * short_window[index]


@kernel
def _hear(
    state: tuple[np.ndarray, ...], long: np.ndarray, shorts: np.ndarray, found: np.ndarray
) -> bool:
    finder, network = state[0][0], state[1][0]
    if not take_step(finder, network, long, shorts):
        return False
    describe(finder, found[0])
    return True


@kernel
def _embed(state: tuple[np.ndarray, ...], found: np.ndarray) -> None:
    embed(found[0], state[0][0].description, state[1][0], state[2][0])


@kernel
def _compare(
    state: tuple[np.ndarray, ...], others: np.ndarray, index: int, outputs: Floats
) -> None:
    compare(others[index], others, state[1][0], state[2][0])
    copy(state[2][0].outputs, outputs)


class Reviewer(ABC):
    """Gives the same strokes whatever the sizes of its blocks, which are mono."""

    #: Every stroke before this time has been given.
    reviewed_until_s: float
    #: Short pieces of work that are due before the next frame. Each gives the strokes that it ends.
    jobs: deque[Callable[[], list[ReviewedStroke]]]

    def __init__(self, rate_hz: int, slots: int, weights: Path = SHIPPED_REVIEWER) -> None:
        windows = self._windows = spectra.Windows(rate_hz)
        self._shapes = (windows.long, windows.short, windows.short_starts)
        self._recent = np.zeros(len(windows.long) + windows.end_of(0) + 1, np.float32)
        self._incoming = np.zeros(windows.end_of(0) + 1, np.float32)
        # Doubles, because NumPy's FFT would otherwise convert them in a new array.
        self._long: np.ndarray = np.zeros(len(windows.long))
        self._shorts: np.ndarray = np.zeros((2, len(windows.short)))
        self._long_spectrum = np.fft.rfft(self._long)
        self._short_spectra = np.fft.rfft(self._shorts)
        finders, scratches, self._found, self._others = (
            np.asarray(new_records(*shape))
            for shape in ((FINDER, 1), (SCRATCH, 1), (CANDIDATE, 1), (CANDIDATE, slots))
        )
        self._state = (finders, new_network(weights), scratches)
        self._outputs = np.zeros((slots, OUTPUTS), np.float32)
        self._frames, self._peaks_db = self._others["frame"], self._others["peak_db"]
        self._units = self._others["units"]
        # As bytes, which are far quicker to copy than records.
        self._rows = self._others.view(np.uint8).reshape(slots, -1)
        self._found_row = self._found.view(np.uint8)
        self._blank_followers = new_feature_state(spectra.FRAME_MS, spectra.BANDS)
        self._take_samples = specialised(_take_samples, self._incoming, self._recent, 0)
        self._apply_windows = specialised(
            _apply_windows, self._recent, 0, self._shapes, self._long, self._shorts
        )
        self._hear = specialised(
            _hear, self._state, self._long_spectrum, self._short_spectra, self._found
        )
        self._embed_found = specialised(_embed, self._state, self._found)
        self._compare_one = specialised(_compare, self._state, self._others, 0, self._outputs[0])
        self.reset()

    def reset(self) -> None:
        finders = self._state[0]
        finders.view(np.uint8)[:] = self._recent[:] = self._outputs[:] = 0
        finders["followers"] = self._blank_followers
        self._filled, self._samples, self._frame = len(self._long), 0, 0
        self._frame_end, self.jobs = self._windows.end_of(0), deque()
        self._reader, self._end_s, self.reviewed_until_s = StrokeReader(), np.inf, 0.0

    def process(self, block: Floats) -> list[ReviewedStroke]:
        strokes: list[ReviewedStroke] = []
        start = 0
        while self.jobs or start < len(block):
            if self.jobs:
                strokes += self.jobs.popleft()()
            else:
                start += self.hear(block[start:])
        return strokes

    def hear(self, block: Floats) -> int:
        """Take samples up to the end of a frame, and say how many. No job may be waiting."""
        count = min(len(block), self._frame_end - self._samples)
        incoming = self._incoming[:count]
        incoming[:] = block[:count]
        self._take_samples(incoming, self._recent, self._filled)
        self._filled += count
        self._samples += count
        if self._samples == self._frame_end:
            self._end_frame()
        return count

    @property
    def wanted_samples(self) -> int:
        """How many would end the frame."""
        return self._frame_end - self._samples

    def flush(self) -> list[ReviewedStroke]:
        """The last strokes, heard as if silence followed. Call `reset` before another stream."""
        if self._end_s < np.inf:
            return []
        self._end_s = self._samples / self._windows.rate_hz
        silence = np.zeros(self._windows.end_of(DELAY_FRAMES), np.float32)
        strokes = self.process(silence) + self._finish()
        self.reviewed_until_s = self._end_s
        return strokes

    def _end_frame(self) -> None:
        self._apply_windows(self._recent, self._filled, self._shapes, self._long, self._shorts)
        np.fft.rfft(self._long, out=self._long_spectrum)
        np.fft.rfft(self._shorts, out=self._short_spectra)
        self._filled, self._frame = len(self._long), self._frame + 1
        self._frame_end = self._windows.end_of(self._frame)
        is_found = self._hear(self._state, self._long_spectrum, self._short_spectra, self._found)
        self._advance(is_found, self._frame - DELAY_FRAMES + 1)

    def _embed(self) -> list[ReviewedStroke]:
        self._embed_found(self._state, self._found)
        return []

    def _compare(self, slot: int, slots: int) -> None:
        """Set one candidate beside those in the first `slots`."""
        self._compare_one(self._state, self._others[:slots], slot, self._outputs[slot])

    def _read(self, slot: int, doubt: Floats) -> ReviewedStroke:
        frame, peak_db = int(self._frames[slot]), float(self._peaks_db[slot])
        stroke = self._reader.read(self._outputs[slot], frame, peak_db, self._units[slot], doubt)
        if self._end_s < np.inf:
            stroke.logits[stroke.seconds > self._end_s - END_GUARD_S] = -np.inf
        return stroke

    def _mark_reviewed(self, next_frame: int) -> None:
        earliest_s = (next_frame - 1 - MOST_OFFSET_FRAMES) / spectra.FRAMES_PER_S
        self.reviewed_until_s = max(earliest_s, 0.0)

    @abstractmethod
    def _advance(self, is_found: bool, frame: int) -> None:
        """After each step. If the candidate of this earlier frame `is_found`, queue its jobs."""

    def _finish(self) -> list[ReviewedStroke]:
        return []
