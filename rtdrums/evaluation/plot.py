"""Draws hits, misses and extras over the spectrogram."""

import math
import warnings
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.signal import spectrogram

from rtdrums.evaluation.matching import Comparison
from rtdrums.formats.atomic import atomic_path
from rtdrums.formats.audio.reader import Samples, open_audio
from rtdrums.hits import FAMILIES

PLOT_SUFFIXES = (".png", ".svg", ".pdf")
ROW_S, MOST_ROWS = 10, 4
BAND_HZ = np.geomspace(40, 20000, 160)
RANGE_DB = 70
# Each drum is marked near the frequencies where it shows.
LANE_HZ = {"kick": 60, "tom": 170, "snare": 600, "cymbal": 3500, "hihat": 11000}
# Shapes differ as well as colours, for print and for colour-blind readers.
MARKS = {"hit": ("o", "#009e73", 30), "miss": ("X", "#d55e00", 80), "extra": ("^", "#56b4e9", 70)}


def save_plot(path: Path, recording: Path, comparison: Comparison) -> None:
    figure = draw(recording, comparison)
    with atomic_path(path) as draft, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # a name in a script with no font
        figure.savefig(draft, dpi=110)


def draw(recording: Path, comparison: Comparison) -> Figure:
    """Of a long recording, it shows the stretch with the most mistakes."""
    start_s = _worst_stretch_s(comparison)
    samples, rate_hz, is_whole = _excerpt(recording, start_s)
    levels_db, span_s = _levels_db(samples, rate_hz)
    rows = max(math.ceil(len(samples) / rate_hz / ROW_S - 0.005), 1)
    row_s = ROW_S if rows > 1 else max(len(samples) / rate_hz, 0.1)
    figure = Figure(figsize=(14, 0.9 + 2.3 * rows), layout="constrained")
    for row, axes in enumerate(figure.subplots(rows, squeeze=False)[:, 0]):
        axes.imshow(
            levels_db,
            extent=(start_s + span_s[0], start_s + span_s[1], 0, len(BAND_HZ)),
            origin="lower",
            aspect="auto",
            cmap="Greys",
            vmin=-RANGE_DB,
            vmax=0,
        )
        _mark(axes, comparison)
        axes.set_xlim(start_s + row * row_s, start_s + (row + 1) * row_s)
    axes.set_xlabel("seconds")
    figure.legend(*axes.get_legend_handles_labels(), loc="outside upper right", ncols=len(MARKS))
    name = recording.name.encode(errors="replace").decode()
    title = name if is_whole else f"{name}: the stretch with the most mistakes"
    figure.suptitle(title, x=0.01, ha="left", parse_math=False)
    return figure


def _mark(axes: Axes, comparison: Comparison) -> None:
    right = [found for _, found in comparison.pairs]
    lanes = {family: np.searchsorted(BAND_HZ, LANE_HZ[family]) for family in FAMILIES}
    groups = right, comparison.misses, comparison.extras
    for (name, (shape, colour, size)), hits in zip(MARKS.items(), groups, strict=True):
        seconds, heights = [hit.seconds for hit in hits], [lanes[hit.drum.family] for hit in hits]
        label = f"{name} ({len(hits)})"
        axes.scatter(seconds, heights, size, colour, marker=shape, edgecolors="white", label=label)
    axes.set_yticks(list(lanes.values()), list(lanes))
    hz_axis = axes.secondary_yaxis("right")
    hz_axis.set_ticks(np.searchsorted(BAND_HZ, [100, 1000, 10000]), ["100 Hz", "1 kHz", "10 kHz"])


def _worst_stretch_s(comparison: Comparison) -> int:
    mistakes_s = np.sort([hit.seconds for hit in (*comparison.misses, *comparison.extras)])
    starts_s = np.unique(
        np.append(mistakes_s // ROW_S * ROW_S - (MOST_ROWS - 1) * ROW_S, 0).clip(0)
    )
    ends = np.searchsorted(mistakes_s, starts_s + MOST_ROWS * ROW_S)
    return int(starts_s[np.argmax(ends - np.searchsorted(mistakes_s, starts_s))])


def _excerpt(recording: Path, start_s: int) -> tuple[Samples, int, bool]:
    """The samples of the rows, their rate, and whether they are the whole recording."""
    with open_audio(recording) as audio:
        first, last = start_s * audio.rate_hz, (start_s + MOST_ROWS * ROW_S) * audio.rate_hz
        pieces, position = [np.zeros(0, np.float32)], 0
        for block in audio.mono_blocks():
            if position + len(block) > first:
                pieces.append(block[max(first - position, 0) : last - position])
            position += len(block)
            if position > last:
                break
    return np.concatenate(pieces), audio.rate_hz, first == 0 and position <= last


def _levels_db(samples: Samples, rate_hz: int) -> tuple[np.ndarray, tuple[float, float]]:
    """Bands by frames, below the loudest, and the times of the first and last frame."""
    window = 2 ** round(math.log2(rate_hz / 43))
    padded = np.pad(samples, (window // 2, window))
    hz, times_s, power = spectrogram(padded, rate_hz, "hann", window, window * 3 // 4)
    banding = np.array([np.interp(BAND_HZ, hz, row, right=0) for row in np.eye(len(hz))]).T
    # Power for each octave rather than each hertz, so that cymbals show beside the kick.
    levels_db = 10 * np.log10(banding @ power * BAND_HZ[:, None] + 1e-12)
    return levels_db - max(levels_db.max(), -40), (0, times_s[-1] - times_s[0])
