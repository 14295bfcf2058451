"""Turns hits into MIDI messages. Times are frames on the stream's clock."""

from collections.abc import Callable, Sequence

from rtdrums.hits import Drum, Hit
from rtdrums.live.settings import MidiSettings

NOTE_ON, NOTE_OFF, CONTROL_CHANGE = 0x90, 0x80, 0xB0
FOOT_CONTROLLER, ALL_NOTES_OFF = 4, 123
NOTE_LENGTH_S = 0.05
# As an electronic kit's pedal reports it: 0 is open.
PEDAL_POSITIONS = {Drum.HIHAT_OPEN: 0, Drum.HIHAT_CLOSED: 127, Drum.HIHAT_PEDAL: 127}


def all_notes_off(settings: MidiSettings) -> tuple[int, int, int]:
    return CONTROL_CHANGE | settings.channel - 1, ALL_NOTES_OFF, 0


class MidiNotes:
    """It belongs to the callback while a stream runs.

    `send` takes a message and a delay in frames, which it honours if `is_exact`.
    """

    def __init__(
        self,
        send: Callable[[Sequence[int], int], None],
        settings: MidiSettings,
        rate_hz: int,
        is_exact: bool = False,
    ) -> None:
        self._send, self._settings, self.is_exact = send, settings, is_exact
        self._channel = settings.channel - 1
        self._length_frames = round(NOTE_LENGTH_S * rate_hz)
        self._ends: dict[int, int] = {}

    def start(self, hit: Hit, note: int, frame: int, delay_frames: int = 0) -> None:
        if note in self._ends:
            self._end(note, delay_frames)
        self.set_pedal(hit, delay_frames)
        self._send((NOTE_ON | self._channel, note, hit.velocity), delay_frames)
        self._ends[note] = frame + delay_frames + self._length_frames

    def set_pedal(self, hit: Hit, delay_frames: int = 0) -> None:
        if self._settings.hihat_cc and hit.drum in PEDAL_POSITIONS:
            position = PEDAL_POSITIONS[hit.drum]
            self._send((CONTROL_CHANGE | self._channel, FOOT_CONTROLLER, position), delay_frames)

    def end_due(self, frame: int) -> None:
        if self._ends:
            for note in [note for note, end in self._ends.items() if end <= frame]:
                self._end(note)

    def silence(self) -> None:
        for note in list(self._ends):
            self._end(note)
        self._send(all_notes_off(self._settings), 0)

    def _end(self, note: int, delay_frames: int = 0) -> None:
        del self._ends[note]
        self._send((NOTE_OFF | self._channel, note, 0), delay_frames)
