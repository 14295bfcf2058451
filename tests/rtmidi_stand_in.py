"""RtMidi on macOS and Windows, as far as RtMidi.cpp says. No such machine was tried."""

import threading
from typing import ClassVar

MACOSX_CORE, LINUX_ALSA, WINDOWS_MM = 1, 2, 4


class RtMidi:
    """Plays the part of either binding. `ports` and `taken` may be changed."""

    API_MACOSX_CORE, API_WINDOWS_MM = MACOSX_CORE, WINDOWS_MM
    RtMidiAPI: ClassVar = {"MACOSX_CORE": MACOSX_CORE, "WINDOWS_MM": WINDOWS_MM}

    def __init__(self, api, *ports):
        self.api, self.ports, self.taken = api, list(ports), set()
        self.received = []  # (port, message)
        self._first_thread = None

    def MidiOut(self, api, name):
        assert api == self.api
        if self._first_thread is None:
            self._first_thread, self._known = threading.current_thread(), list(self.ports)
        return MidiOut(self)

    def visible_ports(self):
        """Core MIDI tells of changes only through the run loop of its first client's thread."""
        if self.api != MACOSX_CORE or threading.current_thread() is self._first_thread:
            self._known = list(self.ports)
        return self._known


class MidiOut:
    def __init__(self, system):
        self._system, self._port = system, None

    def get_ports(self):
        ports = self._system.visible_ports()
        if self._system.api == WINDOWS_MM:
            return [f"{name} {index}" for index, name in enumerate(ports)]
        return list(ports)

    def open_port(self, index):
        self._port = self._system.visible_ports()[index]
        if self._port in self._system.taken:
            raise SystemError("MidiOutWinMM::openPort: error creating Windows MM MIDI output port.")

    def open_virtual_port(self, name):
        if self._system.api == WINDOWS_MM:
            raise NotImplementedError("Virtual ports are not supported by the Windows MM API.")
        self._port = "virtual"

    def send_message(self, message):
        if self._port not in (*self._system.ports, "virtual"):
            raise SystemError("MidiOut::sendMessage: error sending MIDI message.")
        self._system.received.append((self._port, tuple(message)))

    def close_port(self):
        self._port = None

    def delete(self):
        del self._system
