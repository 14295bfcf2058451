"""The beat grid, and how far a stroke is from it."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rtdrums.rhythm.strokes import onset_shares

STRAIGHT = 0.5
SHORTEST_STEP_S = 0.055
USUAL_SPREAD_S, STRAY_SHARE = 0.018, 0.06
# A stroke farther than either from every line is a note between the lines, and is not timed.
TIMED_SHARE_OF_STEP, TIMED_S = 0.4, 0.075
#: The ways in which one beat may be divided, whatever the feel of the rest.
SUBDIVISIONS = (2, 3, 4, 6, 8)
# In log odds, what it costs to add lines to the feel's own, and to leave them for others. The
# latter takes a whole figure, or every stroke that is far off would be called a triplet.
FINER_COST, FOREIGN_COST, EMPTY_LINE_COST = 0.5, 1.0, 2.0
SAME_LINE_BEATS = 0.07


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

    def nearest(self, parts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For places within a beat, the nearest step and its line."""
        lines = self.lines()
        steps = np.searchsorted((lines[1:] + lines[:-1]) / 2, parts)
        return steps, lines[steps]

    def log_odds(self, parts: np.ndarray, beat_s: np.ndarray, spread_s: float) -> np.ndarray:
        """How much likelier each stroke is if it was aimed at these lines than if it was random."""
        misses = (parts - self.nearest(parts)[1]) * beat_s / spread_s
        peak = beat_s / self.subdivision / (spread_s * np.sqrt(2 * np.pi))
        return np.log(STRAY_SHARE + (1 - STRAY_SHARE) * peak * np.exp(-0.5 * misses**2))

    def refines(self, other: "Feel") -> bool:
        """Whether it only halves the other's steps, or fills in the middle of its swung pairs."""
        if abs(other.swing - 2 / 3) < SAME_LINE_BEATS and other.subdivision in (2, 4):
            return 2 * self.subdivision == 3 * other.subdivision
        is_straight = abs(other.swing - STRAIGHT) < SAME_LINE_BEATS
        return is_straight and (other.subdivision, self.subdivision) in ((1, 2), (1, 4), (2, 4))


class Placing(NamedTuple):
    """For each stroke, its nearest line: as a step of a beat, and in beats."""

    beats: np.ndarray
    steps: np.ndarray
    subdivisions: np.ndarray
    lines: np.ndarray
    #: NaN for a stroke between the lines.
    late_s: np.ndarray


@dataclass(frozen=True, eq=False)
class Grid:
    """The times of two or more beats. It runs on at both ends.

    `feel` is how most beats are divided, and `spread_s` is how closely the drummer keeps to it.
    """

    beats_s: np.ndarray
    feel: Feel
    spread_s: float = USUAL_SPREAD_S
    other_subdivisions: tuple[int, ...] = SUBDIVISIONS

    def beats_at(self, seconds: np.ndarray) -> np.ndarray:
        index = np.clip(np.searchsorted(self.beats_s, seconds) - 1, 0, len(self.beats_s) - 2)
        start_s = self.beats_s[index]
        return index + (seconds - start_s) / (self.beats_s[index + 1] - start_s)

    def seconds_at(self, beats: np.ndarray) -> np.ndarray:
        index = np.clip(np.floor(beats).astype(int), 0, len(self.beats_s) - 2)
        start_s = self.beats_s[index]
        return start_s + (beats - index) * (self.beats_s[index + 1] - start_s)

    def within_beats(self, seconds: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each time's beat, its place in it and the beat's length. Just before a beat is in it."""
        beats = self.beats_at(seconds)
        whole = np.floor(beats + 0.5 / max(SUBDIVISIONS))
        return whole.astype(int), beats - whole, self.seconds_at(whole + 1) - self.seconds_at(whole)

    def log_odds(self, seconds: np.ndarray) -> np.ndarray:
        """What each stroke says for this grid, and against chance."""
        _, parts, beat_s = self.within_beats(seconds)
        return onset_shares(seconds) * self.feel.log_odds(parts, beat_s, self.spread_s)

    def bpm_between(self, first_beat: float, last_beat: float) -> float:
        first_s, last_s = self.seconds_at(np.array([first_beat, last_beat]))
        return float(60 * (last_beat - first_beat) / (last_s - first_s))

    def place(self, seconds: np.ndarray) -> Placing:
        """The strokes of a beat decide together how it is divided, so give all of them."""
        if not len(seconds):
            return Placing(*np.zeros((5, 0), int))
        whole, parts, beat_s = self.within_beats(seconds)
        feels = [self.feel, *(Feel(n) for n in self.other_subdivisions if Feel(n) != self.feel)]
        rows, shares = whole - whole.min(), onset_shares(seconds)
        chosen = np.argmax([self._fits(feel, rows, parts, beat_s, shares) for feel in feels], 0)
        steps, lines = np.zeros(len(seconds), int), np.zeros(len(seconds))
        for number in np.unique(chosen[rows]):
            own = chosen[rows] == number
            steps[own], lines[own] = feels[number].nearest(parts[own])
        counts = np.array([feel.subdivision for feel in feels])[chosen]
        late_s = seconds - self.seconds_at(whole + lines)
        reach_s = max(TIMED_S, 3 * self.spread_s)
        timed = np.abs(late_s) <= np.minimum(TIMED_SHARE_OF_STEP * beat_s / counts[rows], reach_s)
        over, steps = np.divmod(steps, counts[rows])
        late_s = np.where(timed, late_s, np.nan)
        return Placing(whole + over, steps, counts[rows + over], whole + lines, late_s)

    def _fits(
        self,
        feel: Feel,
        rows: np.ndarray,
        parts: np.ndarray,
        beat_s: np.ndarray,
        shares: np.ndarray,
    ) -> np.ndarray:
        """The log odds of this feel in each beat, and in the one after the last."""
        count = rows.max() + 2
        fits = np.bincount(rows, shares * feel.log_odds(parts, beat_s, self.spread_s), count)
        if feel == self.feel:
            return fits
        fits[rows[beat_s / feel.subdivision < SHORTEST_STEP_S]] = -np.inf
        if feel.refines(self.feel):
            return fits - FINER_COST
        struck = np.zeros((count, feel.subdivision + 1), bool)
        struck[rows, feel.nearest(parts)[0]] = True
        empty_share = 1 - struck[:, 1:-1].mean(axis=1)
        return fits - FOREIGN_COST - EMPTY_LINE_COST * empty_share * min(feel.subdivision - 1, 3)
