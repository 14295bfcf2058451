"""Feeds each microphone's filter from the canceller's rings, and tests whether they help."""

import numpy as np

from rtdrums.dsp.arrays import Floats
from rtdrums.live.echo.canceller import (
    PART_FRAMES,
    SILENT,
    SOURCES,
    Canceller,
    Response,
    partitioned,
)
from rtdrums.live.echo.path_filter import STEP_FRAMES, PathFilter, emphasised, played_spectra
from rtdrums.live.echo.rings import span

LEAD_IN_S, PATH_S, MOST_PATH_FRAMES = 0.008, 0.34, 24576
# Learning starts on what was heard this long before the echo was found.
CATCH_UP_S = 1.0
BENEFIT_MEMORY_S = 0.6


def path_frames_at(rate_hz: int) -> int:
    return min(round(PATH_S * rate_hz / STEP_FRAMES) * STEP_FRAMES, MOST_PATH_FRAMES)


class PathLearner:
    def __init__(self, rate_hz: int, canceller: Canceller, delay: int, now: int) -> None:
        #: The round trip, in frames.
        self.delay = delay
        #: How much quieter cancelling has lately made the input, judged before learning from it.
        self.benefit_db = 0.0
        #: For how long it has learnt from sound.
        self.learnt_s = 0.0
        self._rate_hz, self._canceller, self._frames = rate_hz, canceller, path_frames_at(rate_hz)
        self._start = max(delay - round(LEAD_IN_S * rate_hz), 0) // PART_FRAMES * PART_FRAMES
        self._next = now - round(CATCH_UP_S * rate_hz)
        self._sources = 1  # the side is left out until it sounds
        played, heard = self._signals(now)
        self._filters = [
            PathFilter(rate_hz, self._frames, delay - self._start, played[0], microphone)
            for microphone in heard
        ]

    def covers(self, delay: int) -> bool:
        return abs(delay - self.delay) < LEAD_IN_S * self._rate_hz / 2

    def _signals(self, end: int) -> tuple[Floats, Floats]:
        first = self._next - self._start - self._frames
        played = span(self._canceller.played, first - 1, end - self._start)
        return emphasised(played), emphasised(span(self._canceller.heard, self._next - 1, end))

    def learn(self, now: int) -> Response | None:
        """The better response, or None if nothing was played."""
        self._next = max(self._next, now - round(CATCH_UP_S * self._rate_hz))
        end = now - (now - self._next) % STEP_FRAMES
        if end == self._next:
            return None
        played, heard = self._signals(end)
        self._next = end
        peaks = np.abs(played[0, self._frames :]).reshape(-1, STEP_FRAMES).max(axis=1)
        if not (is_sounding := peaks > SILENT).any():
            return None
        if np.abs(played[1]).max() > SILENT:
            self._sources = SOURCES
        spectra = played_spectra(played[: self._sources])
        left = [path.learn(spectra, row) for path, row in zip(self._filters, heard, strict=True)]
        gains_db = (_levels_db(heard) - _levels_db(np.array(left)))[:, is_sounding].mean(axis=1)
        seconds = is_sounding.sum() * STEP_FRAMES / self._rate_hz
        self.learnt_s += seconds
        share = 1 - np.exp(-seconds / BENEFIT_MEMORY_S)
        self.benefit_db += share * (gains_db.max() - self.benefit_db)
        responses = [path.response(self._sources) for path in self._filters]
        return partitioned(self._start, np.array(responses))


def _levels_db(signals: Floats) -> Floats:
    powers = np.square(signals).reshape(len(signals), -1, STEP_FRAMES).mean(axis=2)
    return np.asarray(10 * np.log10(powers + 1e-14))
