"""Reads and writes standard MIDI files."""

import heapq
import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import BinaryIO

import mido
from mido.midifiles.meta import encode_variable_int

from rtdrums.formats.atomic import atomic_path
from rtdrums.formats.midi_parsing import parse_midi
from rtdrums.formats.note_maps import NoteMap, read_note_map
from rtdrums.formats.reading import MEBIBYTE, read_bytes
from rtdrums.formats.timeline import TICKS_PER_BEAT, Timeline
from rtdrums.hits import SOUNDS, Drum, Hit

MIDI_SUFFIXES = (".mid", ".midi")
DRUM_CHANNEL = 10
NOTE_S = 0.05
HITS_PER_WRITE = 4096
MOST_MIDI_BYTES = 4 * MEBIBYTE  # about half a million notes
_END_OF_TRACK, _EMPTY_TEXT_TYPE = b"\x00\xff\x2f\x00", b"\x01"
_NOTE_OFF, _NOTE_ON = 0x80, 0x90
# At one tick, the tempo comes first and a note ends before it starts again.
_META_RANK, _OFF_RANK, _ON_RANK = range(3)


@dataclass(frozen=True)
class MidiStyle:
    """`channel` counts from 1."""

    note_map: NoteMap = field(default_factory=read_note_map)
    channel: int = DRUM_CHANNEL
    timeline: Timeline = field(default_factory=Timeline)


class MidiWriter:
    """Grows a one-track file that is valid after every write, so that a crash loses little.

    mido writes only whole files, which for a long take is slow and holds every note in memory.
    """

    def __init__(self, file: BinaryIO, style: MidiStyle | None = None) -> None:
        self._file, self._style = file, style or MidiStyle()
        self._velocities: dict[tuple[int, int], int] = {}  # by tick and note
        self._events: list[tuple[int, int, bytes]] = []  # a heap, by tick and rank
        self._sounding: dict[int, int] = {}  # the tick at which each note ends
        self._tick = 0
        self._add_meta(0, "track_name", name="Drums")
        for tick, (upper, lower) in self._style.timeline.meter_changes():
            self._add_meta(tick, "time_signature", numerator=upper, denominator=lower)
        for tick, _, beat_us in self._style.timeline.tempo_changes:
            self._add_meta(tick, "set_tempo", tempo=beat_us)
        file.write(b"MThd\0\0\0\6\0\0\0\1" + TICKS_PER_BEAT.to_bytes(2) + b"MTrk")
        self._length_at, self._length = file.tell(), len(_END_OF_TRACK)
        file.write(self._length.to_bytes(4) + _END_OF_TRACK)
        file.flush()

    def add(self, hit: Hit) -> None:
        """Hits may come in any order. Of two with the same note and tick, the louder stays."""
        tick = max(self._style.timeline.tick_of(hit.seconds), self._tick)
        key = tick, self._style.note_map.note_of(hit)
        self._velocities[key] = max(self._velocities.get(key, 1), min(hit.velocity, 127))

    def commit(self, until_s: float = math.inf) -> None:
        """Write everything before this time. No hit added later may be earlier."""
        timeline = self._style.timeline
        until = until_s if math.isinf(until_s) else timeline.tick_of(until_s)
        for tick, note in sorted(key for key in self._velocities if key[0] < until):
            if note in self._sounding:
                self._end_note(note, tick)
            self._add_note(tick, _ON_RANK, _NOTE_ON, note, self._velocities.pop((tick, note)))
            self._sounding[note] = tick + round(NOTE_S * timeline.bpm / 60 * TICKS_PER_BEAT)
        for note in [note for note, end in self._sounding.items() if end < until]:
            self._end_note(note, self._sounding[note])
        encoded, last_tick = bytearray(), self._tick
        while self._events and self._events[0][0] < until:
            tick, _, message = heapq.heappop(self._events)
            encoded += bytes(encode_variable_int(tick - last_tick)) + message
            last_tick = tick
        if encoded:
            self._append(bytes(encoded))
            self._tick = last_tick

    def _add_meta(self, tick: int, kind: str, **values: object) -> None:
        message = bytes(mido.MetaMessage(kind, **values).bytes())
        heapq.heappush(self._events, (tick, _META_RANK, message))

    def _add_note(self, tick: int, rank: int, status: int, note: int, velocity: int) -> None:
        message = bytes([status | self._style.channel - 1, note, velocity])
        heapq.heappush(self._events, (tick, rank, message))

    def _end_note(self, note: int, latest_tick: int) -> None:
        self._add_note(min(self._sounding.pop(note), latest_tick), _OFF_RANK, _NOTE_OFF, note, 0)

    def _append(self, events: bytes) -> None:
        """Write past the track's end, take that into the track, then blank the old end marker."""
        end = self._length_at + 4 + self._length
        length = self._length + len(events) + len(_END_OF_TRACK)
        steps = (end, events + _END_OF_TRACK), (self._length_at, length.to_bytes(4))
        for position, content in (*steps, (end - 2, _EMPTY_TEXT_TYPE)):
            self._file.seek(position)
            self._file.write(content)
            self._file.flush()
        self._length = length


def write_midi(path: Path, hits: Iterable[Hit], style: MidiStyle | None = None) -> None:
    """Write hits that come in time order."""
    with atomic_path(path) as draft, draft.open("wb") as file:
        writer = MidiWriter(file, style)
        for count, hit in enumerate(hits, 1):
            writer.add(hit)
            if count % HITS_PER_WRITE == 0:
                writer.commit(hit.seconds)
        writer.commit()


def read_midi(path: Path, note_map: NoteMap | None = None) -> list[Hit]:
    """The notes on channel 10, or all of them where that channel has none."""
    note_map = note_map or read_note_map()
    drums = [SOUNDS.get(note_map.sound_of(note) or "", (Drum.OTHER, "")) for note in range(128)]
    on_drum_channel: list[Hit] = []
    elsewhere: list[Hit] = []
    seconds = 0.0
    for message in parse_midi(read_bytes(path, MOST_MIDI_BYTES), str(path)):
        seconds += message.time
        if message.type == "note_on" and message.velocity:
            drum, variant = drums[message.note]
            own_note = message.note if drum is Drum.OTHER else None
            hits = on_drum_channel if message.channel == DRUM_CHANNEL - 1 else elsewhere
            hits.append(Hit(seconds, drum, message.velocity, 1.0, variant, own_note))
    return on_drum_channel or elsewhere
