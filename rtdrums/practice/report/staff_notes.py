"""A run's marks as a drum part. A note is written where it was due, however late it came."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rtdrums.formats.notation.markings import GracedHit, graced_hits, marked_notes
from rtdrums.formats.notation.part import DrumPart, StaffNote
from rtdrums.practice.marks import Mark, Verdict
from rtdrums.practice.runs import Run
from rtdrums.rhythm.bars import Bars
from rtdrums.rhythm.grid import Feel
from rtdrums.rhythm.notating import beat_length_s, part_in, written_beats

_Written = list[tuple[StaffNote, Mark]]


def part_of_run(run: Run, bars: Bars, marks: Sequence[Mark]) -> tuple[DrumPart, list[Mark]]:
    """The part, and the mark of each of its notes."""
    if any(mark.note for mark in marks):
        swung = (
            Feel(run.click.playing_feels[0].subdivision, run.click.swing) if run.click else Feel()
        )
        written = _as_in_exercise(marks, bars, swung)
        bars = replace(bars, grid=replace(bars.grid, feel=swung))
    else:
        written = _as_played(marks, bars)
    notes = [note._replace(label=f"note{index}") for index, (note, _) in enumerate(written)]
    return part_in(bars, run.title, notes), [mark for _, mark in written]


def _as_played(marks: Sequence[Mark], bars: Bars) -> _Written:
    by_hit = {mark.hit: mark for mark in marks}
    strokes = graced_hits(by_hit, beat_length_s(bars))
    own = [by_hit[stroke.hit] for stroke in strokes]
    due_s = np.array([mark.hit.seconds - (mark.offset_ms or 0) / 1000 for mark in own])
    return list(zip(marked_notes(strokes, written_beats(bars, due_s)), own, strict=True))


def _as_in_exercise(marks: Sequence[Mark], bars: Bars, swung: Feel) -> _Written:
    """With the exercise's rhythm and sticking, and the grace notes and accents that were played."""
    played, strokes, missed = [], [], []
    graces: Counter[str] = Counter()
    for mark in marks:
        family = mark.hit.drum.family
        if mark.verdict is Verdict.UNTIMED:
            graces[family] += 1
        elif mark.verdict is Verdict.MISSED:
            missed.append(mark)
        else:
            played.append(mark)
            count = graces.pop(family, 0) if mark.note else 0
            strokes.append(GracedHit(mark.hit, count, mark.hit.velocity))
    beats = _unswung_beats([*played, *missed], bars, swung)
    written = [
        (note._replace(hand=mark.note.hand if mark.note else ""), mark)
        for note, mark in zip(marked_notes(strokes, beats[: len(played)]), played, strict=True)
    ]
    written += [
        (StaffNote(**mark.note._asdict())._replace(beat=beat), mark)
        for mark, beat in zip(missed, beats[len(played) :], strict=True)
        if mark.note
    ]
    # Of two strokes on one step the first is drawn, and that should not be the extra one.
    return sorted(written, key=lambda pair: pair[1].note is None)


def _unswung_beats(marks: Sequence[Mark], bars: Bars, swung: Feel) -> list[float]:
    """An extra stroke goes on the grid's nearest line."""
    nearest = bars.grid.place(np.array([mark.hit.seconds for mark in marks])).lines
    beats = [
        mark.note.beat if mark.note else line for mark, line in zip(marks, nearest, strict=True)
    ]
    whole, part = np.divmod(beats, 1)
    straight = whole + np.interp(part, swung.lines(), Feel(swung.subdivision).lines())
    return (straight - bars.downbeat).round(9).tolist()
