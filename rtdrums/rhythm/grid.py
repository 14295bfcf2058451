"""The beat grid, and how far a stroke is from it."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

STRAIGHT = 0.5
SHORTEST_STEP_S = 0.06
USUAL_SPREAD_S, STRAY_SHARE = 0.018, 0.06
# A stroke farther than either from every line is a note between the lines, and is not timed.
TIMED_SHARE_OF_STEP, TIMED_S = 0.4, 0.075
ODD_SIXTEENTH_S = 0.035
# A swung feel has a free parameter, so it must fit this much better, in log odds per stroke.
SWING_HANDICAP = 0.15


class Feel(NamedTuple):
    """How a beat is divided. `swing` is the first step's share of each pair of steps."""

    subdivision: int = 1
    swing: float = STRAIGHT

    def lines(self) -> np.ndarray:
        """Where the steps start, in beats from 0, and then 1."""
        steps = np.arange(self.subdivision + 1.0)
        if self.subdivision % 2 == 0:
            steps[1::2] += 2 * self.swing - 1
        return steps / self.subdivision

    def lines_between(self, first_beat: int, last_beat: int) -> np.ndarray:
        return (np.arange(first_beat, last_beat)[:, None] + self.lines()[:-1]).ravel()

    def nearest(self, beats: np.ndarray) -> np.ndarray:
        lines, whole = self.lines(), np.floor(beats)
        return whole + lines[np.searchsorted((lines[1:] + lines[:-1]) / 2, beats - whole)]


FEELS = (
    *(Feel(subdivision) for subdivision in (1, 2, 4, 3, 6)),
    *(Feel(subdivision, swing) for subdivision in (2, 4) for swing in (0.58, 0.62, 2 / 3, 0.71)),
)


@dataclass(frozen=True, eq=False)
class Grid:
    """The times of two or more beats. It runs on at both ends."""

    beats_s: np.ndarray
    feel: Feel

    def beats_at(self, seconds: np.ndarray) -> np.ndarray:
        index = np.clip(np.searchsorted(self.beats_s, seconds) - 1, 0, len(self.beats_s) - 2)
        start_s = self.beats_s[index]
        return index + (seconds - start_s) / (self.beats_s[index + 1] - start_s)

    def seconds_at(self, beats: np.ndarray) -> np.ndarray:
        index = np.clip(np.floor(beats).astype(int), 0, len(self.beats_s) - 2)
        start_s = self.beats_s[index]
        return start_s + (beats - index) * (self.beats_s[index + 1] - start_s)

    def place(self, seconds: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each stroke's line in beats, and how late it is in seconds: NaN between the lines."""
        lines, late_s = self._place_in(self.feel, seconds, TIMED_S)
        if self.feel in (Feel(1), Feel(2)):  # with too few sixteenths to make them the feel
            finer = self._place_in(Feel(4), seconds, ODD_SIXTEENTH_S)
            lines, late_s = np.where(np.isnan(late_s), finer, (lines, late_s))
        return lines, late_s

    def steps(self, seconds: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each stroke's nearest line, as its beat, its step and the beat's number of steps."""
        beats, part = np.divmod(self.feel.nearest(self.beats_at(seconds)), 1)
        steps = np.searchsorted(self.feel.lines(), part - 1e-6)
        return beats.astype(int), steps, np.full(len(steps), self.feel.subdivision)

    def _place_in(
        self, feel: Feel, seconds: np.ndarray, reach_s: float
    ) -> tuple[np.ndarray, np.ndarray]:
        lines = feel.nearest(self.beats_at(seconds))
        lines_s = self.seconds_at(lines)
        step_s = self.seconds_at(lines + 1 / feel.subdivision) - lines_s
        timed = np.abs(seconds - lines_s) <= np.minimum(TIMED_SHARE_OF_STEP * step_s, reach_s)
        return lines, np.where(timed, seconds - lines_s, np.nan)

    def with_best_feel(self, seconds: np.ndarray, feels: tuple[Feel, ...] = FEELS) -> "Grid":
        """The same beats, divided as coarsely as explains these strokes."""
        if not len(seconds):
            return Grid(self.beats_s, feels[0])
        beats = self.beats_at(seconds)
        beat_s = self.seconds_at(beats + 1) - seconds
        finest = np.median(beat_s) / SHORTEST_STEP_S

        def log_odds(feel: Feel) -> float:
            misses = (beats - feel.nearest(beats)) * beat_s / USUAL_SPREAD_S
            peak = beat_s / feel.subdivision / (USUAL_SPREAD_S * np.sqrt(2 * np.pi))
            odds = STRAY_SHARE + (1 - STRAY_SHARE) * peak * np.exp(-0.5 * misses**2)
            return np.log(odds).mean() - SWING_HANDICAP * (feel.swing != feels[0].swing)

        playable = [feel for feel in feels if feel.subdivision <= finest] or [feels[0]]
        return Grid(self.beats_s, max(playable, key=log_odds))
