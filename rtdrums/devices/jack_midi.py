"""MIDI through JACK. With audio on JACK too, a note leaves in the period in which it is heard."""

import itertools
import time
from collections import deque
from collections.abc import Sequence
from contextlib import suppress

from rtdrums.devices import jack_server
from rtdrums.devices.detachable import Detachable
from rtdrums.devices.jack_library import jack_error
from rtdrums.devices.midi_out import PORT_NAME, MidiOut
from rtdrums.devices.streams import JACK

LONGEST_QUEUE = 256
FLUSHING_PATIENCE_S = 1.0


class JackMidiOut(MidiOut):
    system = JACK

    def __init__(self) -> None:
        self._queue: deque[tuple[Sequence[int], int]] = deque(maxlen=LONGEST_QUEUE)
        self._output: Detachable[[int]] = Detachable(self._write)
        self._server: jack_server.JackServer | None = None

    def ports(self) -> list[str]:
        with jack_server.connection() as server:
            if server is None:
                raise ConnectionError("JACK is not running")
            return server.others_ports(is_midi=True, is_input=True)

    def open(self, target: str | None) -> None:
        with jack_server.connection() as server:
            if server is None:
                raise ConnectionError("JACK is not running")
            names = itertools.chain([PORT_NAME], (f"{PORT_NAME}_{n}" for n in itertools.count(2)))
            self._name = next(name for name in names if name not in server.taken)
            self._port = server.take_port("midi_outports", self._name)
            self._server, self._wire = server, (self._port.name, target)
            server.midi_outputs = (*server.midi_outputs, self._output)

    def reaches(self, target: str | None) -> bool:
        assert self._server
        return self._server.wire(self._wire[0], target) if target else self._server.is_alive

    def send(self, message: Sequence[int], delay_frames: int) -> None:
        self._queue.append((message, delay_frames))

    def _write(self, frames: int) -> None:
        self._port.clear_buffer()
        frame = 0
        for _ in range(len(self._queue)):
            message, delay_frames = self._queue.popleft()
            frame = min(max(frame, delay_frames), frames - 1)  # JACK takes them only in order
            with suppress(jack_error()):  # a full buffer must not end the client
                self._port.write_midi_event(frame, bytes(message))

    def close(self) -> None:
        if (server := self._server) is None:
            return
        self._server = None
        # The last note-offs must be written, and then read by a client that runs before ours.
        deadline, last_period = time.monotonic() + FLUSHING_PATIENCE_S, server.periods + 3
        while server.is_alive and server.periods < last_period and time.monotonic() < deadline:
            time.sleep(0.002)
        server.midi_outputs = tuple(out for out in server.midi_outputs if out is not self._output)
        self._output.detach()
        server.put_back(self._name)
        source, target = self._wire
        if target:
            server.unwire(source, target)
        jack_server.release()
