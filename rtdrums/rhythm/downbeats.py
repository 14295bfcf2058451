"""Judges ways of counting a passage: which strokes are on the beat, and which beat is the first.

The strokes are folded into one bar, and a small network scores how much that looks like a bar of
drumming at that tempo. `scripts/train_counting.py` trains it.
"""

from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from rtdrums.rhythm.grid import Grid
from rtdrums.rhythm.strokes import VOICES, Strokes

WEIGHTS_FILE = Path(__file__).parents[1] / "assets" / "counting.npz"
#: The places in a beat that the network tells apart. One more slot takes what is between them.
SLOTS, SLOT_WIDTH_BEATS = np.array([0, 1 / 4, 1 / 3, 1 / 2, 2 / 3, 3 / 4]), 0.045
EARLY_BEATS = 0.125
PHASE_BINS, MOST_PHASES, WEAKEST_PHASE = 48, 4, 0.15
USUAL_BEATS_PER_BAR, ODD_BEATS_PER_BAR = 4, (3, 5, 7)
# An odd metre must repeat this much better than 4/4 does, as a correlation.
ODD_MARGIN, FEWEST_ODD_BARS, LONGEST_REPEAT_BEATS = 0.17, 3, 16
CRASH_WEIGHT = 1.2
TEMPO_KNOTS_BPM = np.geomspace(40, 280, 9)


class Reading(NamedTuple):
    """The pulse's beats are `phase` of a beat before the real ones, of which `downbeat` is a 1."""

    phase: float
    beats_per_bar: int
    downbeat: int


def readings(
    strokes: Strokes, pulse: Grid, beats_per_bar: int | None = None
) -> tuple[list[Reading], np.ndarray]:
    """The ways of counting along this pulse, and a row of features for each."""
    beats = pulse.beats_at(strokes.seconds)
    log_bpm = np.log(60 / np.median(np.diff(pulse.beats_s)))
    tempo = np.exp(-0.5 * ((log_bpm - np.log(TEMPO_KNOTS_BPM)) / 0.2) ** 2)
    found, rows = [], []
    repeats = None
    for phase in _phases(beats, strokes.force):
        first_beat, pattern = _pattern(strokes, beats - phase)
        if repeats is None:
            repeats = _repeats(pattern)
        count = beats_per_bar or _metre(repeats, len(pattern))
        lags = np.minimum([1, 2, 3, 4, 8, count, 2 * count], len(repeats) - 1)
        starts_on_beat = abs(beats[0] - phase - first_beat) < EARLY_BEATS
        whole = [*tempo, *repeats[lags], count == 3, count not in (3, 4), starts_on_beat]
        for shift, bar in enumerate(_bars(pattern, count)):
            found.append(Reading(phase, count, first_beat + shift))
            rows.append(np.concatenate([bar, whole, [starts_on_beat and shift == 0]]))
    return found, np.array(rows, np.float32)


def log_odds(features: np.ndarray) -> np.ndarray:
    """Only the differences between rows mean anything."""
    weights = _weights()
    hidden = np.maximum(features @ weights["hidden"] + weights["bias"], 0)
    return np.asarray(hidden @ weights["out"] + features @ weights["direct"], float)


def crash_log_odds(strokes: Strokes, pulse: Grid, found: list[Reading]) -> np.ndarray:
    """The network sees only the mean bar, in which a crash every few bars is too faint."""
    beats = pulse.beats_at(strokes.seconds[strokes.voice == VOICES.index("crash")])
    counts = [
        np.sum((beats - phase - downbeat + EARLY_BEATS) % beats_per_bar < 2 * EARLY_BEATS)
        for phase, beats_per_bar, downbeat in found
    ]
    return CRASH_WEIGHT * np.log1p(counts)


@cache
def _weights() -> dict[str, np.ndarray]:
    with np.load(WEIGHTS_FILE) as file:
        return {name: file[name].astype(np.float32) for name in file}


def _phases(beats: np.ndarray, force: np.ndarray) -> list[float]:
    """The places in the beat where strokes gather, fullest first."""
    places = np.arange(PHASE_BINS) / PHASE_BINS
    counts = np.bincount(np.rint(beats * PHASE_BINS).astype(int) % PHASE_BINS, force, PHASE_BINS)
    apart = (places - places[:, None] + 0.5) % 1 - 0.5
    nearness = np.exp(-0.5 * (apart / 0.04) ** 2)
    mass = nearness @ counts
    peaks = np.flatnonzero((mass >= np.roll(mass, 1)) & (mass > np.roll(mass, -1)))
    peaks = peaks[np.argsort(-mass[peaks])[:MOST_PHASES]]
    centres = places + (nearness * apart) @ counts / np.maximum(mass, 1e-9)
    return centres[peaks[mass[peaks] >= WEAKEST_PHASE * mass.max()]].tolist() or [0.0]


def _pattern(strokes: Strokes, beats: np.ndarray) -> tuple[int, np.ndarray]:
    """The first beat, and for each beat, slot and voice whether it is struck and how hard."""
    whole = np.floor(beats + EARLY_BEATS).astype(int)
    shares = np.exp(-0.5 * (((beats - whole)[:, None] - SLOTS) / SLOT_WIDTH_BEATS) ** 2)
    shares = np.column_stack([shares, np.maximum(1 - shares.sum(axis=1), 0)])
    squares = strokes.force**2
    counts = np.maximum(np.bincount(strokes.voice), 1)
    usual = np.bincount(strokes.voice, squares**2) / counts
    accents = squares / np.sqrt(usual[strokes.voice])
    pattern = np.zeros((whole[-1] - whole[0] + 1, len(VOICES), 2, shares.shape[1]))
    cells = np.stack([shares, shares * np.minimum(accents, 2)[:, None] ** 2], axis=1)
    np.add.at(pattern, (whole - whole[0], strokes.voice), cells)
    return int(whole[0]), np.minimum(pattern, 3).reshape(len(pattern), -1)


def _repeats(pattern: np.ndarray) -> np.ndarray:
    """How alike beats are at each lag, leaving out what all of them have."""
    levels = np.sqrt(pattern)
    changes = levels - levels.mean(axis=0)
    # The second term keeps the small differences between beats that are all alike from counting.
    size = np.mean(changes**2) + 0.1 * np.mean(levels**2)
    repeats = np.zeros(LONGEST_REPEAT_BEATS + 1)
    for lag in range(1, min(len(repeats), len(pattern) - 2)):
        repeats[lag] = np.vdot(changes[lag:], changes[:-lag]) / changes[lag:].size / size
    return repeats


def _metre(repeats: np.ndarray, beat_count: int) -> int:
    def repetition(beats_per_bar: int) -> float:
        at_bars = repeats[
            beats_per_bar : max(beat_count * 2 // 3, beats_per_bar) + 1 : beats_per_bar
        ]
        return float(at_bars.mean()) - ODD_MARGIN * (beats_per_bar != USUAL_BEATS_PER_BAR)

    odd = [count for count in ODD_BEATS_PER_BAR if beat_count >= FEWEST_ODD_BARS * count]
    return max([USUAL_BEATS_PER_BAR, *odd], key=repetition)


def _bars(pattern: np.ndarray, beats_per_bar: int) -> Iterator[np.ndarray]:
    """The mean bar from each of its beats on, as the four beats of 4/4 that it is most like."""
    mean = np.array([
        pattern[beat::beats_per_bar].mean(axis=0) if beat < len(pattern) else pattern.mean(axis=0)
        for beat in range(beats_per_bar)
    ])  # fmt: skip
    levels = np.sqrt(mean + 0.01) - 0.1
    roles = np.array([0, 1, 2, -1]) % beats_per_bar
    for shift in range(beats_per_bar):
        yield levels[(roles + shift) % beats_per_bar].ravel()
