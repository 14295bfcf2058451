"""Turns hits into MIDI and OSC messages. Times are frames on the stream's clock."""

import socket
from collections.abc import Callable, Sequence
from contextlib import suppress

from rtdrums.errors import RtdrumsError
from rtdrums.formats.note_maps import NoteMap
from rtdrums.hits import Drum, Hit
from rtdrums.live.settings import MidiSettings

NOTE_ON, NOTE_OFF, CONTROL_CHANGE = 0x90, 0x80, 0xB0
FOOT_CONTROLLER, ALL_NOTES_OFF = 4, 123
NOTE_LENGTH_S = 0.05
# As an electronic kit's pedal reports it: 0 is open.
PEDAL_POSITIONS = {Drum.HIHAT_OPEN: 0, Drum.HIHAT_CLOSED: 127, Drum.HIHAT_PEDAL: 127}
OSC_ADDRESS = "/rtdrums/hit"


class MidiNotes:
    def __init__(
        self,
        send: Callable[[Sequence[int]], None],
        settings: MidiSettings,
        note_map: NoteMap,
        rate_hz: int,
    ) -> None:
        self._send, self._map = send, note_map
        self._channel, self._hihat_cc = settings.channel - 1, settings.hihat_cc
        self._length_frames = round(NOTE_LENGTH_S * rate_hz)
        self._ends: dict[int, int] = {}

    def start(self, hit: Hit, frame: int) -> None:
        note = self._map.note_of(hit)
        if note in self._ends:
            self._end(note)
        self.set_pedal(hit)
        self._send((NOTE_ON | self._channel, note, hit.velocity))
        self._ends[note] = frame + self._length_frames

    def set_pedal(self, hit: Hit) -> None:
        if self._hihat_cc and hit.drum in PEDAL_POSITIONS:
            self._send((CONTROL_CHANGE | self._channel, FOOT_CONTROLLER, PEDAL_POSITIONS[hit.drum]))

    def end_due(self, frame: int) -> None:
        for note, end in list(self._ends.items()):
            if end <= frame:
                self._end(note)

    def silence(self) -> None:
        for note in list(self._ends):
            self._end(note)
        self._send((CONTROL_CHANGE | self._channel, ALL_NOTES_OFF, 0))

    def _end(self, note: int) -> None:
        self._ends.pop(note, None)
        self._send((NOTE_OFF | self._channel, note, 0))


class OscNotes:
    """Sends one datagram for each hit, and never waits."""

    def __init__(self, address: str, note_map: NoteMap) -> None:
        from pythonosc.osc_message_builder import build_msg

        host, _, port = address.rpartition(":")
        if not (host and port.isdecimal() and len(port) < 6 and 0 < int(port) < 65536):
            raise RtdrumsError(f"--osc is {address!r}. Give HOST:PORT, such as 127.0.0.1:9000.")
        try:
            # Looked up once: python-osc's own client would do it on the audio thread, each time.
            found = socket.getaddrinfo(host.strip("[]"), int(port), type=socket.SOCK_DGRAM)
            # Most receivers listen on IPv4 alone, while "localhost" is often IPv6 first.
            family, *_, target = min(found, key=lambda entry: entry[0] != socket.AF_INET)
            self._socket = socket.socket(family, socket.SOCK_DGRAM)
        except (OSError, UnicodeError) as error:
            raise RtdrumsError(f"Cannot send OSC to {host!r}: {error}. Check its name.") from None
        self._socket.setblocking(False)
        self._target: tuple[object, ...] = target
        self._build, self._map = build_msg, note_map

    def start(self, hit: Hit) -> None:
        note = self._map.note_of(hit)
        values = [hit.sound, int(hit.velocity), note, float(hit.confidence), float(hit.seconds)]
        with suppress(OSError):  # a network that is down must not stop the music
            self._socket.sendto(self._build(OSC_ADDRESS, values).dgram, self._target)

    def close(self) -> None:
        self._socket.close()
