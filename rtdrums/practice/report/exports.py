"""A marked run as the bytes of a file."""

import csv
import io
import json
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from rtdrums.errors import unknown_choice
from rtdrums.formats.hit_files import FORMULA_STARTS
from rtdrums.formats.midi import MidiStyle, MidiWriter
from rtdrums.formats.notation.musicxml import MEDIA_TYPE
from rtdrums.formats.timeline import Timeline
from rtdrums.practice.marks import Verdict
from rtdrums.practice.report.html import as_document
from rtdrums.practice.report.sentences import sentences
from rtdrums.practice.report.staff import as_musicxml
from rtdrums.practice.report.text import as_text
from rtdrums.practice.runs import Marked
from rtdrums.practice.summary import as_json, summarise
from rtdrums.rhythm.quantising import timeline_of

CSV_COLUMNS = ("seconds", "drum", "velocity", "sound", "beat", "offset_ms", "verdict", "run")


class Export(NamedTuple):
    media_type: str
    write: Callable[[Marked], bytes]


def summary_json(marked: Marked) -> str:
    summary = summarise(marked)
    return json.dumps(as_json(summary, sentences(summary)))


def printed_summary(marked: Marked, as_json: bool) -> str:
    return summary_json(marked) if as_json else as_text(summarise(marked))


def _csv(marked: Marked) -> bytes:
    def text(name: str) -> str:
        return f"'{name}" if name.lstrip().startswith(FORMULA_STARTS) else name

    file = io.StringIO()
    table = csv.writer(file)
    table.writerow(CSV_COLUMNS)
    for hit, verdict, beat, offset_ms, _ in marked.marks:
        place = (
            "" if beat is None else round(beat, 3),
            "" if offset_ms is None else round(offset_ms, 1),
        )
        stroke = (f"{hit.seconds:.4f}", hit.drum, hit.velocity, text(hit.sound))
        table.writerow([*stroke, *place, verdict, text(marked.run.title)])
    return file.getvalue().encode("utf-8-sig")  # without the mark, Excel guesses a code page


def _midi(marked: Marked) -> bytes:
    """The strokes as they were played, in the bars that they were marked in."""
    timeline = Timeline(marked.run.click.bpm) if marked.run.click else Timeline()
    if marked.bars and marked.marks:
        first_s = 0 if marked.reference == "click" else marked.marks[0].hit.seconds
        is_steady = np.ptp(np.diff(marked.bars.grid.beats_s)) < 1e-6
        steady_bpm = marked.bars.tempos()[0][1] if is_steady else None
        timeline = timeline_of(marked.bars, (first_s, marked.marks[-1].hit.seconds), steady_bpm)
    file = io.BytesIO()
    writer = MidiWriter(file, MidiStyle(timeline=timeline))
    for mark in marked.marks:
        if mark.verdict is not Verdict.MISSED:
            writer.add(mark.hit)
    writer.commit()
    return file.getvalue()


EXPORTS = {
    "html": Export("text/html", lambda marked: as_document(marked).encode()),
    "csv": Export("text/csv", _csv),
    "mid": Export("audio/midi", _midi),
    "musicxml": Export(MEDIA_TYPE, as_musicxml),
    "json": Export("application/json", lambda marked: f"{summary_json(marked)}\n".encode()),
}


def export_for(suffix: str) -> Export:
    name = suffix.lower().removeprefix(".")
    name = {"midi": "mid", "htm": "html"}.get(name, name)
    if name not in EXPORTS:
        raise unknown_choice("file ending", suffix, [f".{name}" for name in EXPORTS])
    return EXPORTS[name]
