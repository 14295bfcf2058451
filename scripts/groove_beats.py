"""Reads the beats of the Groove MIDI Dataset. Each was played to a click, from a bar line at 0."""

import csv
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from rtdrums.formats.metre import Metre, parse_metre
from rtdrums.formats.midi import read_midi
from rtdrums.hits import Hit

LONGEST_S = 120.0


class Beat(NamedTuple):
    name: str
    style: str
    #: In quarter notes, whatever the metre.
    bpm: float
    metre: Metre
    hits: list[Hit]


def read_beats(folder: Path, splits: Sequence[str]) -> list[Beat]:
    with (folder / "info.csv").open(newline="") as file:
        rows = [
            r for r in csv.DictReader(file) if r["beat_type"] == "beat" and r["split"] in splits
        ]
    return [
        _beat(row, [h for h in read_midi(folder / row["midi_filename"]) if h.seconds < LONGEST_S])
        for row in rows
    ]


def _beat(row: dict[str, str], hits: list[Hit]) -> Beat:
    metre = parse_metre(row["time_signature"].replace("-", "/"))
    return Beat(
        row["midi_filename"], row["style"].partition("/")[0], float(row["bpm"]), metre, hits
    )
