"""Takes the notes, tempos and metres out of a MIDI file, and steps over whatever else it holds.

mido refuses a whole file for one odd key signature, unknown chunk or missing byte.
"""

import re
from collections.abc import Iterator
from contextlib import suppress

import mido

from rtdrums.errors import RtdrumsError
from rtdrums.formats.reading import warn

_HEADER, _TRACK = b"MThd", b"MTrk"
# RIFF MIDI and MacBinary files wrap a standard one in a header of their own.
LONGEST_WRAPPER_BYTES = 256
_CHUNK_NAME = re.compile(rb"[ -~]{4}")
_META, _SYSTEM_EXCLUSIVE = 0xFF, (0xF0, 0xF7)
_END_OF_TRACK, _TEMPO, _TIME_SIGNATURE = 0x2F, 0x51, 0x58
_NOTES = {0x80: "note_off", 0x90: "note_on"}
_SYSTEM_DATA_BYTES = {0xF1: 1, 0xF2: 2, 0xF3: 1}
_SHORTEST_NOTE_POWER = 7


def is_midi(start: bytes) -> bool:
    return _HEADER + bytes(3) in start[:LONGEST_WRAPPER_BYTES]


def parse_midi(content: bytes, name: str) -> mido.MidiFile:
    """The parsed file, of type 0 or 1 and timed in beats. `name` is for messages."""
    refusal = RtdrumsError(f"{name} is not a MIDI file, or is cut off. Export it again.")
    content = content[content.find(_HEADER) :] if is_midi(content) else b""
    if len(content) < 14:
        raise refusal
    kind, track_count, ticks_per_beat = (int.from_bytes(content[i : i + 2]) for i in (8, 10, 12))
    if kind not in (0, 1) or not 0 < ticks_per_beat < 0x8000:
        raise RtdrumsError(f"{name} is a rare kind of MIDI file. Export it as type 0 or 1.")
    midi, lost_bytes = mido.MidiFile(ticks_per_beat=ticks_per_beat), 0
    for events, stated_bytes in _tracks(content):
        reader = _TrackReader(events)
        midi.tracks.append(reader.read())
        lost_bytes += 0 if reader.has_ended else stated_bytes - reader.whole_bytes
    losses = [f"{lost_bytes} bytes"] if lost_bytes else []
    if len(midi.tracks) < track_count:
        losses.append(f"{track_count - len(midi.tracks)} of its {track_count} tracks")
    if losses:
        if not any(message.type == "note_on" for track in midi.tracks for message in track):
            raise refusal
        warn(f"{name} is cut off or damaged, and lacks {' and '.join(losses)}. The rest was read.")
    return midi


def _tracks(content: bytes) -> Iterator[tuple[bytes, int]]:
    """Each track's events, and how many bytes they should be."""
    position = 0
    while 0 <= position <= len(content) - 8:
        name, start = content[position : position + 4], position + 8
        size = int.from_bytes(content[position + 4 : start])
        if name == _TRACK:
            yield content[start : start + size], size
        if _CHUNK_NAME.fullmatch(name) and (name == _TRACK or start + size <= len(content)):
            position = start + size
        else:
            position = content.find(_TRACK, position + 1)


class _TrackReader:
    def __init__(self, events: bytes) -> None:
        self._events, self._position, self._running_status = events, 0, 0
        self.whole_bytes, self.has_ended = 0, False

    def read(self) -> mido.MidiTrack:
        """As far as the events make sense. The ticks of those left out go to the next."""
        track, ticks = mido.MidiTrack(), 0
        with suppress(EOFError):
            while not self.has_ended:
                ticks += self._quantity()
                if message := self._event(ticks):
                    track.append(message)
                    ticks = 0
                self.whole_bytes = self._position
        return track

    def _event(self, ticks: int) -> mido.Message | mido.MetaMessage | None:
        status = self._take(1)[0]
        if status == _META:
            return self._meta(self._take(1)[0], self._take(self._quantity()), ticks)
        if status >= 0xF0:
            is_exclusive = status in _SYSTEM_EXCLUSIVE
            self._take(self._quantity() if is_exclusive else _SYSTEM_DATA_BYTES.get(status, 0))
            return None
        if status < 0x80:
            status, self._position = self._running_status, self._position - 1
        if not status:
            raise EOFError
        self._running_status = status
        values = self._take(1 if 0xC0 <= status < 0xE0 else 2)
        if not (kind := _NOTES.get(status & 0xF0)):
            return None
        note, velocity = (min(value, 127) for value in values)
        return mido.Message(
            kind, skip_checks=True, channel=status & 0x0F, note=note, velocity=velocity, time=ticks
        )

    def _meta(self, kind: int, values: bytes, ticks: int) -> mido.MetaMessage | None:
        if kind == _END_OF_TRACK:
            self.has_ended = True
            return mido.MetaMessage("end_of_track", time=ticks)
        if kind == _TEMPO and len(values) >= 3 and any(values[:3]):
            return mido.MetaMessage("set_tempo", tempo=int.from_bytes(values[:3]), time=ticks)
        if kind == _TIME_SIGNATURE and len(values) >= 2:
            beats, power = values[:2]
            if beats and power <= _SHORTEST_NOTE_POWER:
                return mido.MetaMessage(
                    "time_signature", numerator=beats, denominator=2**power, time=ticks
                )
        return None

    def _quantity(self) -> int:
        """Seven bits a byte, in at most four."""
        value = 0
        for _ in range(4):
            byte = self._take(1)[0]
            value = value << 7 | byte & 0x7F
            if byte < 0x80:
                return value
        raise EOFError

    def _take(self, count: int) -> bytes:
        taken = self._events[self._position : self._position + count]
        if len(taken) < count:
            raise EOFError
        self._position += count
        return taken
