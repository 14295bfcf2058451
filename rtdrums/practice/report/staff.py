"""A run as notation, with each note coloured by its timing."""

import numpy as np

from rtdrums.formats.notation.bars import written_bars
from rtdrums.formats.notation.engraving import NoteTag, engrave
from rtdrums.formats.notation.markings import graced_hits, marked_notes
from rtdrums.formats.notation.musicxml import musicxml_of
from rtdrums.formats.notation.part import DrumPart, StaffNote
from rtdrums.practice.marks import Mark, Verdict
from rtdrums.practice.runs import Marked
from rtdrums.rhythm.bars import Bars, Counting
from rtdrums.rhythm.notating import assumed_bars, beat_length_s, part_in, written_beats

MOST_SHOWN_BARS = 128
#: A report has no script to lay the music out again, so it holds one engraving for each.
WIDTHS_PX = {"wide": 1100, "narrow": 480}
LEGEND = {
    Verdict.HIT: "On time",
    Verdict.EARLY: "Early",
    Verdict.LATE: "Late",
    Verdict.MISSED: "Missed",
    Verdict.EXTRA: "Extra",
    Verdict.UNTIMED: "Not timed",
}


def as_musicxml(marked: Marked) -> bytes:
    """What was played, and so without the notes that were missed."""
    bars = marked.bars or assumed_bars(marked.run.hits, Counting(marked.run.given_bpm))
    played = [mark for mark in marked.marks if mark.verdict is not Verdict.MISSED]
    return musicxml_of(_part_of(marked, bars, played)[0]).encode()


def staff_html(marked: Marked) -> str:
    """Nothing where no beat was found, since any rhythm written then would be made up."""
    if not (marked.marks and (bars := marked.bars)):
        return ""
    part, marks = _part_of(marked, bars, marked.marks)
    written = written_bars(part)
    musicxml = musicxml_of(part, written[:MOST_SHOWN_BARS])
    tags = {note.label: _tag(note, mark) for note, mark in zip(part.notes, marks, strict=True)}
    verdicts = {mark.verdict for mark in marks}
    legend = [f'<span class="{key}">{LEGEND[key]}</span>' for key in LEGEND if key in verdicts]
    if len(written) > MOST_SHOWN_BARS:
        legend.append(f"<span>The first {MOST_SHOWN_BARS} of {len(written)} bars</span>")
    engravings = (
        f'<div class="{name}" role="img" aria-label="The notes on a drum staff">'
        f"{''.join(engrave(musicxml, tags, width_px))}</div>"
        for name, width_px in WIDTHS_PX.items()
    )
    return f'<div class="notation"><p>{"".join(legend)}</p>{"".join(engravings)}</div>'


def _part_of(marked: Marked, bars: Bars, marks: list[Mark]) -> tuple[DrumPart, list[Mark]]:
    """The part, and the mark of each of its notes."""
    by_hit = {mark.hit: mark for mark in marks}
    played = [mark.hit for mark in marks if mark.verdict is not Verdict.MISSED]
    strokes = graced_hits(played, beat_length_s(bars))
    missed = [mark.hit for mark in marks if mark.verdict is Verdict.MISSED]
    own_marks = [by_hit[hit] for hit in (*(stroke.hit for stroke in strokes), *missed)]
    # A note is written where it was due, however late it came.
    due_s = [mark.hit.seconds - (mark.offset_ms or 0) / 1000 for mark in own_marks]
    beats = written_beats(bars, np.array(due_s))
    notes = marked_notes(strokes, beats[: len(strokes)])
    notes += [
        StaffNote(beat, hit.drum, variant=hit.variant)
        for hit, beat in zip(missed, beats[len(strokes) :], strict=True)
    ]
    labelled = [note._replace(label=f"note{index}") for index, note in enumerate(notes)]
    return part_in(bars, marked.run.title, labelled), own_marks


def _tag(note: StaffNote, mark: Mark) -> NoteTag:
    timing = LEGEND[mark.verdict].lower()
    if mark.offset_ms is not None and round(mark.offset_ms):
        timing = f"{abs(mark.offset_ms):.0f} ms {'late' if mark.offset_ms > 0 else 'early'}"
    attributes = {"class": mark.verdict.value, "data-seconds": f"{mark.hit.seconds:.3f}"}
    return NoteTag(attributes, f"{note.place.name}: {timing}")
