"""Reads an exercise from a MIDI file."""

import math

import mido

from rtdrums.errors import RtdrumsError
from rtdrums.formats.metre import MOST_IN_A_BAR, Metre
from rtdrums.formats.midi import DRUM_CHANNEL, parse_midi
from rtdrums.formats.notation.markings import graced_hits, marked_notes
from rtdrums.formats.note_maps import read_note_map
from rtdrums.hits import SOUNDS, Drum, Hit
from rtdrums.practice.click import CLICK_BPM_RANGE
from rtdrums.practice.exercises.model import (
    MOST_BARS,
    MOST_NOTES,
    NEAREST_NOTES_BEATS,
    Exercise,
    Note,
)

MOST_MIDI_BYTES = 2_000_000


def exercise_from_midi(name: str, content: bytes) -> Exercise:
    """The drum notes of a General MIDI file, at its first tempo and metre."""
    midi = parse_midi(content, name)
    firsts: dict[str, mido.MetaMessage] = {}
    played, ticks = [], 0
    for message in mido.merge_tracks(midi.tracks, skip_checks=True):
        ticks += message.time
        firsts.setdefault(message.type, message)
        if message.type == "note_on" and message.velocity:
            played.append((ticks / midi.ticks_per_beat, message))
    signature = firsts.get("time_signature", mido.MetaMessage("time_signature"))
    quarter_bpm = 60e6 / max(firsts.get("set_tempo", mido.MetaMessage("set_tempo")).tempo, 1)
    metre = Metre(max(signature.numerator, 1), signature.denominator)
    beats_per_bar, beat_quarters = min(metre.beats_per_bar, MOST_IN_A_BAR), metre.beat_quarters
    bpm = round(min(max(quarter_bpm / beat_quarters, CLICK_BPM_RANGE[0]), CLICK_BPM_RANGE[1]), 2)
    hits = _drum_hits([(at / beat_quarters * 60 / bpm, message) for at, message in played])
    if not 0 < len(hits) <= MOST_NOTES:
        raise RtdrumsError(
            f"{name} has {len(hits)} General MIDI drum notes. Choose one with 1 to {MOST_NOTES}."
        )
    notes = _notes(hits, 60 / bpm)
    # Empty bars at the start are left out. A note just short of a bar line belongs to that bar.
    first_bar, last_bar = (
        math.floor((notes[end].beat + NEAREST_NOTES_BEATS) / beats_per_bar) for end in (0, -1)
    )
    if (bars := last_bar - first_bar + 1) > MOST_BARS:
        raise RtdrumsError(f"{name} has {bars} bars. Choose one with at most {MOST_BARS}.")
    return Exercise(
        name,
        tuple(note._replace(beat=note.beat - first_bar * beats_per_bar) for note in notes),
        bars * beats_per_bar,
        beats_per_bar,
        bpm,
        beat_quarters,
    )


def _drum_hits(played: list[tuple[float, mido.Message]]) -> list[Hit]:
    """A song's drum channel, or every channel of a file that does not use it."""
    drums = [entry for entry in played if entry[1].channel == DRUM_CHANNEL - 1] or played
    note_map = read_note_map()
    sounds = {note: note_map.sound_of(note) for note in {message.note for _, message in drums}}
    hits = []
    for seconds, message in drums:
        drum, variant = SOUNDS[sounds[message.note] or "other"]
        if drum is not Drum.OTHER:
            hits.append(Hit(seconds, drum, message.velocity, variant=variant))
    return hits


def _notes(hits: list[Hit], beat_s: float) -> list[Note]:
    """With the flams, accents and ghost notes that a take of the same strokes would have."""
    strokes = graced_hits(hits, beat_s)
    marked = marked_notes(strokes, [round(stroke.hit.seconds / beat_s, 9) for stroke in strokes])
    notes, latest = [], dict[str, float]()
    for note in marked:
        if note.beat - latest.get(note.drum.family, -1) >= NEAREST_NOTES_BEATS:
            notes.append(Note(*(getattr(note, field) for field in Note._fields)))
            latest[note.drum.family] = note.beat
    return notes
