"""MIDI output ports through RtMidi, found again by name when they come back."""

import re
import sys
import threading
from collections.abc import Iterator, Sequence
from importlib import import_module
from importlib.util import find_spec
from typing import Any

from rtdrums.devices import jack_server
from rtdrums.devices.jack_server import abandon
from rtdrums.devices.quiet import quiet_libraries
from rtdrums.errors import RtdrumsError, unknown_choice

PORT_NAME = "rtdrums"
# python-rtmidi has no wheels from Python 3.13 on, so rtmidi2 is installed there instead.
BINDINGS = ("rtmidi", "rtmidi2")
SYSTEMS = {
    "darwin": {"CoreMIDI": "API_MACOSX_CORE"},
    "win32": {"Windows MIDI": "API_WINDOWS_MM"},
    "linux": {"ALSA": "API_LINUX_ALSA", "JACK": "API_UNIX_JACK"},
}
WINDOWS_SYNTH = "Microsoft GS Wavetable"


class RtMidiOut:
    """The little that is needed of either binding, on one MIDI system."""

    def __init__(self, system: str) -> None:
        self.system = system
        self._server = jack_server.current() if system == "JACK" else None
        if system == "JACK" and self._server is None:
            raise ConnectionError("RtMidi would only warn, and then send nothing")
        name = next(name for name in BINDINGS if find_spec(name))
        jack_server.prefer_system_library()
        binding = import_module(name)
        api = getattr(binding, _systems()[system])
        self._classic = name == "rtmidi"
        self._out: Any
        if self._classic:
            self._out = binding.MidiOut(api, PORT_NAME)
            self.send = self._out.send_message
        else:
            self._out = binding.MidiOut(PORT_NAME, api)
            self.send = lambda message: self._out.send_raw(*message)

    @property
    def alive(self) -> bool:
        return self._server is None or self._server.alive

    def ports(self) -> list[str]:
        """Without the numbers that ALSA and Windows append, which change with a replug."""
        names = self._out.get_ports() if self._classic else self._out.ports
        number = {"ALSA": r" \d+:\d+$", "Windows MIDI": r" \d+$"}.get(self.system, "$")
        return [re.sub(number, "", name or "") for name in names]

    def open(self, target: str | None) -> None:
        """Open a virtual port, or a way to the port of this name."""
        if self._server:
            # The bindings hold the GIL while they wait for JACK, which waits for our callback.
            # So on JACK this port stays open, and it is only the wire that comes and goes.
            others = self._server.midi_outputs()
            self._out.open_virtual_port(PORT_NAME)
            self._own_port = min(self._server.midi_outputs() - others, default="")
        elif target is None:
            self._out.open_virtual_port(PORT_NAME)
        else:
            self._out.open_port(self.ports().index(target))

    def reaches(self, target: str | None) -> bool:
        if target is None or not self.alive:
            return self.alive
        if self._server:
            return self._server.keep_wired(self._own_port, target)
        return target in self.ports()

    def close(self) -> None:
        # Any new connection frees those to a dead server.
        if not self.alive and jack_server.has_reconnected(self._server):
            abandon(self._out)
            return
        self._out.close_port()
        if self._classic:
            self._out.delete()
        self._out = None


def _systems() -> dict[str, str]:
    return SYSTEMS.get(sys.platform, SYSTEMS["linux"])


def _working_systems() -> Iterator[RtMidiOut]:
    for system in _systems():
        try:
            with quiet_libraries():
                out = RtMidiOut(system)
        except Exception:  # each binding has its own errors for a system that is not there
            continue
        yield out


def list_midi_ports() -> dict[str, list[str]]:
    """The ports that can be sent to, for each MIDI system that works."""
    ports = {}
    for out in _working_systems():
        ports[out.system] = out.ports()
        out.close()
    return ports


class MidiPort:
    """An existing port, by any part of its name, or else a virtual port of our own."""

    def __init__(self, wanted: str | None) -> None:
        self._wanted = wanted
        self._lock = threading.Lock()
        self._out: RtMidiOut | None = None
        self._connect()
        self.keep_connected()

    def _connect(self) -> None:
        seen: list[str] = []
        any_system = False
        for out in _working_systems():
            any_system, ports = True, out.ports()
            index = self._choose(ports)
            if index is not None or (self._wanted is None and sys.platform != "win32"):
                self._open(out, None if index is None else ports[index])
                return
            seen += ports
            out.close()
        if not any_system:
            raise RtdrumsError(
                "There is no MIDI system. Load ALSA's with 'sudo modprobe snd-seq', or start JACK."
            )
        if self._wanted is None:
            raise RtdrumsError(
                "Windows has no MIDI port that reaches a DAW. Install loopMIDI and add a port "
                "in it, or name a port from 'rtdrums devices' with --midi."
            )
        if not seen:
            raise RtdrumsError(
                f"There is no MIDI port {self._wanted!r}, nor any other. Start the program "
                "that should receive the notes, or leave out --midi."
            )
        raise unknown_choice("MIDI port", self._wanted, seen)

    def _choose(self, ports: Sequence[str]) -> int | None:
        if self._wanted is not None:
            matches = [port for port in ports if self._wanted.casefold() in port.casefold()]
            matches.sort(key=len)
        elif sys.platform == "win32":  # where RtMidi cannot make a port
            matches = [port for port in ports if WINDOWS_SYNTH not in port]
            matches.sort(key=lambda port: not re.search("loop|rtdrums", port.lower()))
        else:
            matches = []
        return ports.index(matches[0]) if matches else None

    def _open(self, out: RtMidiOut, target: str | None) -> None:
        try:
            out.open(target)
        except Exception as error:
            out.close()
            raise RtdrumsError(
                f"Cannot open the MIDI port {target or PORT_NAME}: {error}. "
                "Close other programs that use it."
            ) from None
        self._wanted, self._system, self._failed = target, out.system, False
        self.name = f"{target or PORT_NAME} [{out.system}]"
        self._out = out

    def send(self, message: Sequence[int]) -> None:
        with self._lock:
            # On JACK, sending to a dead server fills a buffer and then spins for ever.
            if self._out and self._out.alive:
                try:
                    self._out.send(message)
                except Exception:  # unplugged: `keep_connected` takes it from here
                    self._failed = self._system != "JACK"

    def keep_connected(self) -> bool:
        """Let go of a port that has gone, or look for it again. Returns whether it is there."""
        try:
            if self._out is None:
                self._open(RtMidiOut(self._system), self._wanted)
        except Exception:  # as in `_working_systems`
            return False
        assert self._out
        is_there = self._out.reaches(self._wanted) and not self._failed
        if not (is_there or (self._system == "JACK" and self._out.alive)):
            self.close()
        return is_there

    def close(self) -> None:
        with self._lock:
            out, self._out = self._out, None
        if out:
            out.close()
