"""Writes a drum part as MusicXML 4.0."""

import math
from collections.abc import Sequence
from fractions import Fraction
from itertools import groupby
from xml.etree.ElementTree import Element, indent, tostring

from rtdrums.formats.notation.bars import WrittenBar, written_bars
from rtdrums.formats.notation.elements import PART_ID, TYPES, add, add_value, instrument_id
from rtdrums.formats.notation.part import HANDS, STAFF_PLACES, DrumPart
from rtdrums.formats.notation.values import NoteValue

MEDIA_TYPE = "application/vnd.recordare.musicxml+xml"
PROLOGUE = (
    '<?xml version="1.0" encoding="UTF-8"?>\n'
    '<!DOCTYPE score-partwise PUBLIC "-//Recordare//DTD MusicXML 4.0 Partwise//EN" '
    '"http://www.musicxml.org/dtds/partwise.dtd">\n'
)
DRUM_CHANNEL = 10


def musicxml_of(part: DrumPart, bars: Sequence[WrittenBar] | None = None) -> str:
    """The whole part, or only some of its bars."""
    bars = written_bars(part) if bars is None else bars
    score = Element("score-partwise", version="4.0")
    add(add(score, "work"), "work-title", "".join(filter(str.isprintable, part.title)))
    add(add(add(score, "identification"), "encoding"), "software", "rtdrums")
    _add_instruments(add(add(score, "part-list"), "score-part", id=PART_ID), part)
    _add_bars(add(score, "part", id=PART_ID), part, bars)
    indent(score, " ")
    return f"{PROLOGUE}{tostring(score, 'unicode')}\n"


def _add_instruments(listed: Element, part: DrumPart) -> None:
    add(listed, "part-name", "Drum Set", print_object="no")
    used = {note.sound for note in part.notes} or {"snare"}
    places = {sound: place for sound, place in STAFF_PLACES.items() if sound in used}
    for sound, place in places.items():
        add(add(listed, "score-instrument", id=instrument_id(sound)), "instrument-name", place.name)
    for sound, place in places.items():
        instrument = add(listed, "midi-instrument", id=instrument_id(sound))
        add(instrument, "midi-channel", DRUM_CHANNEL)
        add(instrument, "midi-unpitched", place.general_midi + 1)  # MusicXML counts from 1


def _add_bars(parent: Element, part: DrumPart, bars: Sequence[WrittenBar]) -> None:
    beat_quarters = Fraction(part.metre.beat_quarters)
    values = (value for bar in bars for voice in bar.voices.values() for value in voice)
    divisions = math.lcm(beat_quarters.denominator, *{v.quarters.denominator for v in values})
    tempos, silences = _tempos_by_bar(part, bars), _silences_by_bar(bars)
    for bar in bars:
        measure = add(parent, "measure", number=bar.number)
        if not bar.number:
            measure.set("implicit", "yes")
        if bar is bars[0]:
            _add_attributes(measure, part, divisions)
        if bar.number in silences:
            style = add(add(measure, "attributes"), "measure-style")
            add(style, "multiple-rest", silences[bar.number])
        if bar is bars[0] and part.loop_beats:
            _add_bar_line(measure, "left", "heavy-light", "forward")
        if bar.number in tempos:
            _add_tempo(measure, part, tempos[bar.number], part.feel if bar is bars[0] else "")
        _add_voices(measure, bar, int(bar.beats * beat_quarters * divisions), divisions)
        if bar is bars[-1]:
            repeats = bar.first_beat + bar.beats == part.loop_beats
            _add_bar_line(measure, "right", "light-heavy", "backward" if repeats else "")


def _tempos_by_bar(part: DrumPart, bars: Sequence[WrittenBar]) -> dict[int, float]:
    """The first tempo heads the part, and each other one goes on the nearest bar line."""
    return {
        min(bars, key=lambda bar: abs(bar.first_beat - beat) if index else 0).number: bpm
        for index, (beat, bpm) in enumerate(part.tempos)
    }


def _silences_by_bar(bars: Sequence[WrittenBar]) -> dict[int, int]:
    """The length of each rest of several bars, by the bar that starts it."""
    runs = (list(run) for played, run in groupby(bars, lambda bar: bool(bar.voices)) if not played)
    return {run[0].number: len(run) for run in runs if len(run) > 1}


def _add_attributes(measure: Element, part: DrumPart, divisions: int) -> None:
    attributes = add(measure, "attributes")
    add(attributes, "divisions", divisions)
    add(add(attributes, "key"), "fifths", 0)
    time = add(attributes, "time")
    add(time, "beats", part.metre.upper)
    add(time, "beat-type", part.metre.lower)
    add(add(attributes, "clef"), "sign", "percussion")


def _add_bar_line(measure: Element, location: str, style: str, repeat: str) -> None:
    line = add(measure, "barline", location=location)
    add(line, "bar-style", style)
    if repeat:
        add(line, "repeat", direction=repeat)


def _add_tempo(measure: Element, part: DrumPart, bpm: float, feel: str) -> None:
    direction = add(measure, "direction", placement="above")
    if feel:
        add(add(direction, "direction-type"), "words", f"{feel} ", font_weight="bold")
    beat = NoteValue((), Fraction(part.metre.beat_quarters))
    metronome = add(add(direction, "direction-type"), "metronome")
    add(metronome, "beat-unit", TYPES[beat.undotted])
    if beat.is_dotted:
        add(metronome, "beat-unit-dot")
    add(metronome, "per-minute", round(bpm))
    add(direction, "sound", tempo=round(bpm * part.metre.beat_quarters, 2))


def _add_voices(measure: Element, bar: WrittenBar, duration: int, divisions: int) -> None:
    if not bar.voices:
        rest = add(measure, "note")
        add(rest, "rest", measure="yes")
        add(rest, "duration", duration)
        add(rest, "voice", HANDS)
    for index, (voice, values) in enumerate(bar.voices.items()):
        if index:
            add(add(measure, "backup"), "duration", duration)
        for value in values:
            add_value(measure, value, voice, divisions)
