"""Draws a recording's waveform, with a lane of hits for each drum under it."""

import math
import threading
import warnings
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from rtdrums.formats.atomic import atomic_path
from rtdrums.formats.audio.track import Samples
from rtdrums.hits import SOUNDS, Hit, spoken_name

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

PLOT_SUFFIXES = (".png", ".svg", ".pdf")
STEP_S = 0.004
ROW_S, MOST_ROWS, COLUMNS = 10, 12, 1500
WAVEFORM_LANES, LANE_INCHES = 4, 0.19
COLOURS = {
    "kick": "#0072b2",
    "snare": "#d55e00",
    "hihat": "#009e73",
    "tom": "#cc79a7",
    "cymbal": "#e69f00",
    "other": "#000000",
}
# From the bottom lane up, as on a staff.
_FAMILY_ORDER = ("kick", "snare", "tom", "hihat", "cymbal", "other")
_DRAWING = threading.Lock()  # matplotlib's font cache and warning filters are not thread-safe


class Waveform:
    """The peaks of a recording, gathered as its blocks go by."""

    def __init__(self, rate_hz: int) -> None:
        self._rate_hz, self._frames = rate_hz, 0
        self._times_s: list[np.ndarray] = []
        self._peaks: list[np.ndarray] = []

    @property
    def seconds(self) -> float:
        return self._frames / self._rate_hz

    def gathered_from(self, blocks: Iterable[Samples]) -> Iterator[Samples]:
        for block in blocks:
            starts = np.arange(0, len(block), round(STEP_S * self._rate_hz))
            sizes = np.abs(block).reshape(len(block), -1).max(axis=1)
            self._peaks.append(np.maximum.reduceat(sizes, starts))
            self._times_s.append((self._frames + starts) / self._rate_hz)
            self._frames += len(block)
            yield block

    def peaks(self, column_s: float) -> np.ndarray:
        """One for each column of that length, from 0 to 1."""
        columns = (np.concatenate(self._times_s) / column_s).astype(int)
        peaks = np.zeros(columns[-1] + 1)
        np.maximum.at(peaks, columns, np.concatenate(self._peaks))
        return peaks / max(peaks.max(), 1e-4)


def save_waveform_plot(path: Path, title: str, waveform: Waveform, hits: Sequence[Hit]) -> None:
    with _DRAWING, atomic_path(path) as draft, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # a name in a script with no font
        draw_waveform(title, waveform, hits).savefig(draft, dpi=110)


def draw_waveform(title: str, waveform: Waveform, hits: Sequence[Hit]) -> "Figure":
    """All of the recording, in rows that grow longer once there are `MOST_ROWS`."""
    from matplotlib.figure import Figure

    row_s = min(ROW_S * math.ceil(waveform.seconds / ROW_S / MOST_ROWS), waveform.seconds)
    rows = math.ceil(waveform.seconds / row_s - 0.005)
    column_s = max(row_s / COLUMNS, STEP_S * 1.5)
    peaks, lanes = waveform.peaks(column_s), _lanes(hits)
    times_s = np.arange(len(peaks)) * column_s
    row_inches = 0.35 + LANE_INCHES * (WAVEFORM_LANES + len(lanes))
    figure = Figure(figsize=(14, 0.7 + rows * row_inches), layout="constrained")
    for row, axes in enumerate(figure.subplots(rows, squeeze=False)[:, 0]):
        start_s, end_s = row * row_s, (row + 1) * row_s
        shown = (times_s >= start_s) & (times_s <= end_s)
        middle, half = len(lanes) + (WAVEFORM_LANES - 1) / 2, peaks[shown] * WAVEFORM_LANES / 2.1
        axes.fill_between(times_s[shown], middle - half, middle + half, color="0.4", linewidth=0)
        _mark(axes, lanes, [hit for hit in hits if start_s <= hit.seconds <= end_s])
        axes.set(xlim=(start_s, end_s), ylim=(-0.7, len(lanes) + WAVEFORM_LANES - 0.5))
    axes.set_xlabel("seconds")
    name = title.encode(errors="replace").decode()
    heading = f"{name}: {len(hits)} hit{'s' * (len(hits) != 1)}. A bigger dot is a harder stroke."
    figure.suptitle(heading, x=0.01, ha="left", parse_math=False)
    return figure


def _lanes(hits: Sequence[Hit]) -> list[str]:
    families = {hit.sound: hit.drum.family for hit in hits}
    places = {sound: place for place, sound in enumerate(reversed(SOUNDS))}
    return sorted(families, key=lambda s: (_FAMILY_ORDER.index(families[s]), places.get(s, -1), s))


def _mark(axes: "Axes", lanes: Sequence[str], hits: Sequence[Hit]) -> None:
    seconds, heights = [hit.seconds for hit in hits], [lanes.index(hit.sound) for hit in hits]
    colours = [COLOURS[hit.drum.family] for hit in hits]
    sizes = [8 + 70 * (hit.velocity / 127) ** 2 for hit in hits]
    axes.vlines(seconds, heights, len(lanes) + WAVEFORM_LANES, colours, linewidth=0.5, alpha=0.4)
    axes.scatter(seconds, heights, sizes, colours, linewidths=0, zorder=3)
    axes.set_yticks(range(len(lanes)), map(spoken_name, lanes), parse_math=False)
    axes.grid(axis="y", color="0.92")
    axes.set_axisbelow(True)
