"""A run as notation, with each note coloured by its timing."""

from rtdrums.formats.notation.bars import opening_bars, written_bars
from rtdrums.formats.notation.engraving import NoteTag, engrave
from rtdrums.formats.notation.musicxml import musicxml_of
from rtdrums.formats.notation.part import StaffNote
from rtdrums.practice.marks import Mark, Verdict
from rtdrums.practice.report.staff_notes import part_of_run
from rtdrums.practice.runs import Marked
from rtdrums.rhythm.bars import Counting
from rtdrums.rhythm.notating import assumed_bars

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
    return musicxml_of(part_of_run(marked.run, bars, played)[0]).encode()


def staff_html(marked: Marked) -> str:
    """Nothing where no beat was found, since any rhythm written then would be made up."""
    if not (marked.marks and (bars := marked.bars)):
        return ""
    part, marks = part_of_run(marked.run, bars, marked.marks)
    written = written_bars(part)
    shown = opening_bars(written, MOST_SHOWN_BARS)
    musicxml = musicxml_of(part, shown)
    tags = {note.label: _tag(note, mark) for note, mark in zip(part.notes, marks, strict=True)}
    verdicts = {mark.verdict for mark in marks}
    legend = [f'<span class="{key}">{LEGEND[key]}</span>' for key in LEGEND if key in verdicts]
    if len(written) > len(shown):
        legend.append(f"<span>The first {len(shown)} of {len(written)} bars</span>")
    engravings = (
        f'<div class="{name}" role="img" aria-label="The notes on a drum staff">'
        f"{''.join(engrave(musicxml, tags, width_px))}</div>"
        for name, width_px in WIDTHS_PX.items()
    )
    return f'<div class="notation"><p>{"".join(legend)}</p>{"".join(engravings)}</div>'


def _tag(note: StaffNote, mark: Mark) -> NoteTag:
    timing = LEGEND[mark.verdict].lower()
    if mark.offset_ms is not None and round(mark.offset_ms):
        timing = f"{abs(mark.offset_ms):.0f} ms {'late' if mark.offset_ms > 0 else 'early'}"
    attributes = {"class": mark.verdict.value, "data-seconds": f"{mark.hit.seconds:.3f}"}
    return NoteTag(attributes, f"{note.place.name}: {timing}")
