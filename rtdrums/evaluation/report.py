"""Sets out the results of trials, as data and as tables."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from rtdrums.evaluation.scores import MAIN_FAMILIES, NOTHING, Scores
from rtdrums.evaluation.trials import Trial
from rtdrums.hits import FAMILIES, Drum

REPORT_VERSION = 1
DRUM_COLUMNS = {
    "played": ("truth", "d"),
    "found": ("found", "d"),
    "right": ("right", "d"),
    "precision": ("precision", ".3f"),
    "recall": ("recall", ".3f"),
    "F": ("f", ".3f"),
    "lag ms": ("median_lag_ms", "+.1f"),
    "p95 ms": ("p95_error_ms", ".1f"),
    "velocity r": ("velocity_r", ".2f"),
}
HEADLINE_COLUMNS = {"Kit F": "kit_f", "F3": "f3", "F5": "f5"}

Figures = Mapping[str, Any]


def figures_of(trial: Trial) -> Figures:
    """Everything that was measured, ready for JSON. None stands where nothing could be."""
    scores = trial.scores
    return {
        "engine": trial.listening.engine,
        "preset": str(trial.listening.preset),
        "kit": trial.listening.kit and str(trial.listening.kit),
        "tolerance_ms": 1000 * scores.tolerance_s,
        "latency_ms": trial.latency_ms if math.isfinite(trial.latency_ms) else None,
        "cpu_percent": trial.cpu_percent,
        "audio_seconds": trial.audio_s,
        **_headline(scores),
        "drums": {family: _drum_figures(scores, family) for family in FAMILIES},
        "confusion": scores.confusion(),
        "hihat_named_rightly": {
            "open": scores.named_rightly(Drum.HIHAT_OPEN),
            "closed": scores.named_rightly(Drum.HIHAT_CLOSED),
        },
        "recordings": {path.name: _headline(own) for path, own in trial.by_recording.items()},
    }


def _headline(scores: Scores) -> Figures:
    return {
        "kit_f": scores.kit_f if scores.counts().truth else None,
        "f3": scores.f3 if any(scores.counts(MAIN_FAMILIES)) else None,
        "f5": scores.f5 if any(scores.counts()) else None,
        "false_notes_a_minute": scores.false_notes_a_minute,
    }


def _drum_figures(scores: Scores, family: str) -> Figures:
    counts, errors_ms = scores.counts([family]), scores.time_errors_ms([family])
    return {
        **counts._asdict(),
        "precision": counts.precision if counts.found else None,
        "recall": counts.recall if counts.truth else None,
        "f": counts.f if any(counts) else None,
        "median_lag_ms": float(np.median(errors_ms)) if counts.right else None,
        "p95_error_ms": float(np.percentile(np.abs(errors_ms), 95)) if counts.right else None,
        "velocity_r": scores.velocity_r(family),
    }


def engine_lines(figures: Figures, each: bool) -> list[str]:
    """The full report of one engine."""
    drums = [
        [family, *(_shown(drum[key], layout) for key, layout in DRUM_COLUMNS.values())]
        for family, drum in figures["drums"].items()
    ]
    confusion = [[row, *map(str, cells.values())] for row, cells in figures["confusion"].items()]
    confusion[-1][-1] = "-"
    lines = _recording_lines(figures) if each else []
    lines += [*_table(["drum", *DRUM_COLUMNS], drums), ""]
    lines += [*_table(["played \\ heard as", *FAMILIES, NOTHING], confusion), ""]
    shares = figures["hihat_named_rightly"].items()
    if named := [f"{name} {share:.0%}" for name, share in shares if share is not None]:
        lines.append(f"Hi-hats named rightly: {', '.join(named)}")
    if (rate := figures["false_notes_a_minute"]) is not None:
        lines.append(f"False notes in recordings without drums: {rate:.1f} a minute")
    headline = [f"{name} {_shown(figures[key], '.3f')}" for name, key in HEADLINE_COLUMNS.items()]
    headline += [f"latency {_latency(figures)}", f"CPU {figures['cpu_percent']:.1f}%"]
    return [*lines, "  ".join(headline)]


def comparison_lines(engines: Sequence[Figures], each: bool) -> list[str]:
    """One row for each engine."""
    lines = []
    for figures in engines if each else ():
        lines += [figures["engine"], *_recording_lines(figures)]
    rows = [
        [
            figures["engine"] + (" + kit" if figures["kit"] else ""),
            *_headline_cells(figures),
            _latency(figures),
            f"{figures['cpu_percent']:.1f}%",
        ]
        for figures in engines
    ]
    return lines + _table(["engine", *HEADLINE_COLUMNS, "false/min", "latency", "CPU"], rows)


def worst_recording(trial: Trial) -> Path:
    """The one with the most misses and extras."""

    def mistakes(path: Path) -> int:
        counts = trial.by_recording[path].counts()
        return counts.truth + counts.found - 2 * counts.right

    return max(trial.by_recording, key=mistakes)


def _recording_lines(figures: Figures) -> list[str]:
    rows = [[name, *_headline_cells(own)] for name, own in figures["recordings"].items()]
    return [*_table(["recording", *HEADLINE_COLUMNS, "false/min"], rows), ""]


def _headline_cells(figures: Figures) -> list[str]:
    scores = [_shown(figures[key], ".3f") for key in HEADLINE_COLUMNS.values()]
    return [*scores, _shown(figures["false_notes_a_minute"], ".1f")]


def _latency(figures: Figures) -> str:
    return "whole file" if figures["latency_ms"] is None else f"{figures['latency_ms']:.0f} ms"


def _shown(value: float | None, layout: str) -> str:
    return "-" if value is None else format(value, layout)


def _table(headings: Sequence[str], rows: Sequence[Sequence[str]]) -> list[str]:
    """Names to the left and figures to the right. A column of figures that has none is left out."""
    names, *columns = zip(headings, *rows, strict=True)
    lines = [name.ljust(max(map(len, names))) for name in names]
    for column in columns:
        if set(column[1:]) != {"-"}:
            width = max(map(len, column)) + 2
            lines = [line + cell.rjust(width) for line, cell in zip(lines, column, strict=True)]
    return lines
