"""Writes hits as MIDI, CSV, JSON Lines or text."""

import csv
import json
from collections.abc import Iterable
from pathlib import Path
from typing import TextIO

from rtdrums.errors import unknown_choice
from rtdrums.formats.atomic import atomic_path
from rtdrums.formats.midi import MidiStyle, write_midi
from rtdrums.formats.note_maps import NoteMap
from rtdrums.hits import Hit

FORMATS = ("mid", "csv", "jsonl", "txt", "musicxml")
#: These have bars, and are whole documents that cannot be printed hit by hit.
BARRED_FORMATS = ("mid", "musicxml")
COLUMNS = ("seconds", "drum", "velocity", "confidence", "sound", "note")
# A spreadsheet runs a cell that starts with one of these as a formula.
FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def parse_format(name: str) -> str:
    """One of `FORMATS`, from a name or a file's suffix."""
    spelling = name.lower().removeprefix(".")
    spelling = {"midi": "mid", "xml": "musicxml"}.get(spelling, spelling)
    if spelling not in FORMATS:
        raise unknown_choice("format", name, FORMATS)
    return spelling


def write_hits(
    path: Path, hits: Iterable[Hit], file_format: str | None = None, style: MidiStyle | None = None
) -> None:
    """Write hits that come in time order, atomically. The format defaults to the suffix.

    MusicXML needs the bars, and so is written by `rhythm.notating`.
    """
    file_format, style = parse_format(file_format or path.suffix), style or MidiStyle()
    if file_format == "mid":
        write_midi(path, hits, style)
        return
    with atomic_path(path) as draft, draft.open("w", encoding="utf-8", newline="") as file:
        write_rows(file, hits, file_format, style.note_map)


def write_rows(file: TextIO, hits: Iterable[Hit], file_format: str, note_map: NoteMap) -> None:
    """Write one line for each hit, as CSV, JSON Lines or text."""
    table = csv.DictWriter(file, COLUMNS, lineterminator="\n")
    if file_format == "csv":
        table.writeheader()
    for hit in hits:
        if file_format == "txt":
            file.write(f"{hit.seconds:.4f}\t{hit.drum}\t{hit.velocity}\n")
        elif file_format == "jsonl":
            file.write(json.dumps(_row(hit, note_map)) + "\n")
        else:
            guard = "'" if hit.sound.startswith(FORMULA_STARTS) else ""
            table.writerow(_row(hit, note_map) | {"sound": guard + hit.sound})


def _row(hit: Hit, note_map: NoteMap) -> dict[str, object]:
    seconds, confidence = round(float(hit.seconds), 4), round(float(hit.confidence), 3)
    values = seconds, hit.drum.value, hit.velocity, confidence, hit.sound, note_map.note_of(hit)
    return dict(zip(COLUMNS, values, strict=True))
