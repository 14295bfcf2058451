"""Reads an exercise from a MIDI file."""

import math

import mido

from rtdrums.errors import RtdrumsError
from rtdrums.formats.metre import MOST_IN_A_BAR, Metre
from rtdrums.formats.midi import DRUM_CHANNEL, parse_midi
from rtdrums.formats.note_maps import read_note_map
from rtdrums.hits import SOUNDS, Drum
from rtdrums.practice.click import CLICK_BPM_RANGE
from rtdrums.practice.exercises.model import MOST_NOTES, NEAREST_NOTES_BEATS, Exercise, Note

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
            played.append((ticks / midi.ticks_per_beat, message.note, message.channel))
    signature = firsts.get("time_signature", mido.MetaMessage("time_signature"))
    quarter_bpm = 60e6 / max(firsts.get("set_tempo", mido.MetaMessage("set_tempo")).tempo, 1)
    metre = Metre(max(signature.numerator, 1), signature.denominator)
    beats_per_bar, beat_quarters = min(metre.beats_per_bar, MOST_IN_A_BAR), metre.beat_quarters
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
        beat_quarters,
    )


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
                notes.append(Note(beat, drum, variant=SOUNDS[sound][1]))
                latest[drum.family] = beat
    return notes
