"""What there is to practise: the built-in grooves and rudiments, and MIDI files."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import mido

from rtdrums.errors import RtdrumsError, unknown_choice
from rtdrums.formats.midi import DRUM_CHANNEL, parse_midi
from rtdrums.formats.note_maps import SOUNDS, read_note_map
from rtdrums.formats.reading import read_bytes
from rtdrums.hits import Drum
from rtdrums.practice.click import CLICK_BPM_RANGE, WHOLE_LIMITS

MOST_MIDI_BYTES, MOST_NOTES = 2_000_000, 20_000
# The engine reports one stroke a family at a time, so nearer notes than this count as one.
NEAREST_NOTES_BEATS = 0.06


class Note(NamedTuple):
    beat: float
    drum: Drum
    hand: str = ""


@dataclass(frozen=True)
class Exercise:
    """Notes in order of time, repeated every `beats`."""

    name: str
    notes: tuple[Note, ...]
    beats: int
    beats_per_bar: int = 4
    bpm: float = 100


def _written(name: str, bpm: float, beats_per_bar: int, **rows: str) -> Exercise:
    """Each word of a row is a beat. In it "-" is a rest, and "R" and "L" name the hand."""
    notes = [
        Note(beat + step / len(word), Drum(drum), sign.strip("x"))
        for drum, row in rows.items()
        for beat, word in enumerate(row.split())
        for step, sign in enumerate(word)
        if sign != "-"
    ]
    beats = max(len(row.split()) for row in rows.values())
    return Exercise(name, tuple(sorted(notes)), beats, beats_per_bar, bpm)


BUILT_IN = {
    exercise.name: exercise
    for exercise in (
        _written("rock", 90, 4, hihat="xx xx xx xx", snare="- x - x", kick="x - xx -"),
        _written("disco", 115, 4, hihat="-x -x -x -x", snare="- x - x", kick="x x x x"),
        _written("funk", 80, 4, hihat="xxxx " * 4, snare="- x - x", kick="x--x --x- --x- -x--"),
        _written("shuffle", 90, 4, hihat="x-x x-x x-x x-x", snare="- x - x", kick="x - x -"),
        _written("jazz", 120, 4, ride="x x-x x x-x", hihat_pedal="- x - x"),
        _written("waltz", 110, 3, hihat="x x x", snare="- x x", kick="x - -"),
        _written("singles", 80, 4, snare="RLRL RLRL RLRL RLRL"),
        _written("doubles", 80, 4, snare="RRLL RRLL RRLL RRLL"),
        _written("paradiddle", 70, 4, snare="RLRR LRLL RLRR LRLL"),
        _written("triplets", 90, 4, snare="RLR LRL RLR LRL"),
        _written("five-stroke-roll", 80, 4, snare="RRLL R LLRR L"),
    )
}


def find_exercise(name_or_path: str) -> Exercise:
    if name_or_path.lower() in BUILT_IN:
        return BUILT_IN[name_or_path.lower()]
    path = Path(name_or_path)
    if not path.suffix and not path.exists():
        raise unknown_choice("exercise", name_or_path, [*BUILT_IN, "or the path of a MIDI file"])
    return exercise_from_midi(path.name, read_bytes(path, MOST_MIDI_BYTES))


def exercise_from_midi(name: str, content: bytes) -> Exercise:
    """The drum notes of a General MIDI file, at its first tempo and metre."""
    midi = parse_midi(content, name)
    firsts: dict[str, mido.MetaMessage] = {}
    played, ticks = [], 0
    for message in mido.merge_tracks(midi.tracks, skip_checks=True):
        ticks += message.time
        firsts.setdefault(message.type, message)
        if message.type == "note_on" and message.velocity:
            played.append((ticks / midi.ticks_per_beat, message.note, message.channel))
    metre = firsts.get("time_signature", mido.MetaMessage("time_signature"))
    quarter_bpm = 60e6 / max(firsts.get("set_tempo", mido.MetaMessage("set_tempo")).tempo, 1)
    beats_per_bar, beat_quarters = _pulse(metre.numerator, metre.denominator)
    notes = _drum_notes(played, beat_quarters)
    if not 0 < len(notes) <= MOST_NOTES:
        raise RtdrumsError(
            f"{name} has {len(notes)} General MIDI drum notes. Choose one with 1 to {MOST_NOTES}."
        )
    # Empty bars at the start are left out. A note just short of a bar line belongs to that bar.
    first_bar, last_bar = (
        math.floor((notes[end].beat + NEAREST_NOTES_BEATS) / beats_per_bar) for end in (0, -1)
    )
    return Exercise(
        name,
        tuple(note._replace(beat=note.beat - first_bar * beats_per_bar) for note in notes),
        (last_bar - first_bar + 1) * beats_per_bar,
        beats_per_bar,
        round(min(max(quarter_bpm / beat_quarters, CLICK_BPM_RANGE[0]), CLICK_BPM_RANGE[1]), 2),
    )


def _pulse(numerator: int, denominator: int) -> tuple[int, float]:
    """The beats in a bar, and a beat's length in quarter notes. 6/8 has two dotted beats."""
    group = 3 if denominator == 8 and numerator in (6, 9, 12) else 1
    fewest, most = WHOLE_LIMITS["beats_per_bar"][1]
    return min(max(numerator // group, fewest), most), 4 * group / denominator


def _drum_notes(played: list[tuple[float, int, int]], beat_quarters: float) -> list[Note]:
    """A song's drum channel, or every channel of a file that does not use it."""
    drums = [entry for entry in played if entry[2] == DRUM_CHANNEL - 1] or played
    note_map = read_note_map()
    sounds = {number: note_map.sound_of(number) for number in {entry[1] for entry in drums}}
    notes, latest = [], dict[str, float]()
    for quarters, number, _ in drums:
        if (sound := sounds[number]) and (drum := SOUNDS[sound][0]) is not Drum.OTHER:
            beat = quarters / beat_quarters
            if beat - latest.get(drum.family, -1) >= NEAREST_NOTES_BEATS:
                notes.append(Note(beat, drum))
                latest[drum.family] = beat
    return notes
