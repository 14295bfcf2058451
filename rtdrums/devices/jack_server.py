"""The process's one connection to JACK, or to PipeWire in JACK's place, for audio and MIDI alike.

Once a server has died, libjack frees every client of the process at the next attempt to connect,
whoever makes it. So there is just one client, which is closed before any such attempt, and RtMidi
and PortAudio are kept away from JACK. All of this is for the driver thread.
"""

import atexit
import os
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

from rtdrums.devices.detachable import Detachable
from rtdrums.devices.driver_thread import close_on_driver_thread
from rtdrums.devices.jack_library import (
    is_pipewire,
    jack_error,
    jack_module,
    latency_frames_of,
    new_client,
)
from rtdrums.devices.quiet import quiet_libraries

AFTER_DEATH_S, LEAVING_PATIENCE_S = 0.2, 2.0
FRAME_TIME_WRAP = 2**32
NO_SERVER = {"JACK_DEFAULT_SERVER": "rtdrums-no-server", "PIPEWIRE_NOJACK": "1"}


class JackServer:
    """Each period, `audio` is run and then each of `midi_outputs`."""

    def __init__(self, client: Any) -> None:
        self.client = client
        self.audio: Detachable[[int]] = Detachable()
        self.midi_outputs: tuple[Detachable[[int]], ...] = ()
        self.periods = self._checked_periods = 0
        self.missed_frames = 0  # just before this period
        self._next_frame: int | None = None
        self._has_been_late = False
        self.taken: set[str] = set()
        self._ports: dict[str, Any] = {}
        self._silencers: dict[str, Callable[[], None]] = {}  # replaced whole, never changed
        self._died_at: float | None = None
        self._is_active = self._is_leaving = False
        self._ending_thread: int | None = None
        client.set_shutdown_callback(self._note_death)
        client.set_process_callback(self._process)

    @property
    def is_alive(self) -> bool:
        return self._died_at is None

    @property
    def is_in_use(self) -> bool:
        # PipeWire is asked for a period only by a new client.
        is_kept = self._is_active and bool(_keepers) and not is_pipewire()
        return is_kept or bool(self.audio.function or self.midi_outputs)

    def take_port(self, kind: str, name: str) -> Any:
        """A port in one of the client's lists, such as "inports"."""
        if not self._is_active:  # first, or a patchbay that wires each new port would be refused
            self.client.activate()
            self._is_active = True
        if name not in self._ports:
            self._ports[name] = getattr(self.client, kind).register(name)
        self._silencers = {key: clear for key, clear in self._silencers.items() if key != name}
        self.taken.add(name)
        return self._ports[name]

    def put_back(self, name: str) -> None:
        """Ports stay, with the user's wires. Removing one from a running client can crash."""
        self.taken.discard(name)
        port = self._ports[name]
        if self.is_alive and port.is_output:
            clear = port.clear_buffer if port.is_midi else lambda: port.get_array().fill(0)
            self._silencers = {**self._silencers, name: clear}

    def others_ports(self, **kind: bool) -> list[str]:
        """Names, with the hardware's first.

        Beside a device's sockets, PipeWire lists monitors of what it plays. They are left out.
        """
        while self.is_alive:
            with suppress(jack_error()):  # a port went away in the middle of the list
                ports = sorted(self.client.get_ports(**kind), key=_rank)
                owners = [(port.name.partition(":")[0], port) for port in ports]
                hardware = {owner for owner, port in owners if port.is_physical}
                return [
                    port.name
                    for owner, port in owners
                    if port.is_physical or owner not in (self.client.name, *hardware)
                ]
        return []

    def wire(self, source: str, target: str) -> bool:
        """Connect two ports unless they are connected. Returns whether both are there."""
        with suppress(jack_error()):
            if self.is_alive:
                if target not in [port.name for port in self.client.get_all_connections(source)]:
                    self.client.connect(source, target)
                return True
        return False

    def unwire(self, source: str, target: str) -> None:
        with suppress(jack_error()):
            if self.is_alive:
                self.client.disconnect(source, target)

    def latency_frames(self, name: str) -> int:
        with suppress(jack_error()):
            if self.is_alive:
                return latency_frames_of(self.client.get_port_by_name(name))
        return 0

    def check_pulse(self) -> None:
        """PipeWire may end without a word. After a pause, a second client looks for our ports."""
        has_paused, self._checked_periods = self.periods == self._checked_periods, self.periods
        if not (has_paused and self.is_alive and is_pipewire()):
            return
        other = new_client()
        if not (other and other.get_ports(f"^{self.client.name}:")):
            self._died_at = time.monotonic()
        if other:
            other.close()

    def _process(self, frames: int) -> None:
        if self._is_leaving:
            self._ending_thread = threading.get_native_id()
            raise jack_module().CallbackExit
        first = self.client.last_frame_time
        if self._next_frame is not None:
            self.missed_frames = (first - self._next_frame) % FRAME_TIME_WRAP
            self._has_been_late |= self.missed_frames > 0
        self._next_frame = first + frames
        for clear in self._silencers.values():
            clear()
        self.audio(frames)
        for output in self.midi_outputs:
            output(frames)
        self.periods += 1

    def _note_death(self, *_: object) -> None:
        self._ending_thread = threading.get_native_id()
        self._died_at = time.monotonic()

    def close(self) -> None:
        """libjack cancels its threads wherever they are, so none may still be running Python.

        An audio thread that is never late is between two periods by then. One that has been late
        is told to end itself, which would hold up a server that waits for its clients.
        """
        self._is_leaving = self._has_been_late and not is_pipewire()  # which cancels no thread
        deadline = time.monotonic() + LEAVING_PATIENCE_S
        while self._may_be_in_interpreter() and time.monotonic() < deadline:
            time.sleep(0.002)
        self._died_at = self._died_at or time.monotonic()
        with quiet_libraries():
            self.client.close()

    def _may_be_in_interpreter(self) -> bool:
        if self._died_at is not None and time.monotonic() - self._died_at < AFTER_DEATH_S:
            return True
        if self._ending_thread is None:
            return self._is_leaving
        return not is_pipewire() and Path(f"/proc/self/task/{self._ending_thread}").exists()


def _rank(port: Any) -> tuple[bool, bool]:
    return not port.is_physical, port.shortname.startswith("monitor")


_server: JackServer | None = None
_abandoned: list[JackServer] = []
_keepers: list[object] = []


@contextmanager
def connection() -> Iterator[JackServer | None]:
    """The running server, if there is one. It is let go afterwards unless it is in use."""
    global _server
    release()
    _server = _server or _connect()
    try:
        yield _server
    finally:
        release()


@contextmanager
def kept_open() -> Iterator[None]:
    """Stay connected while a device is waited for, from any thread.

    Every other client is told of each new one, and a program with two can hang on a stream of them.
    """
    _keepers.append(object())
    try:
        yield
    finally:
        _keepers.pop()
        close_on_driver_thread(release)


def release() -> None:
    """Close the connection if it is dead or unused."""
    global _server
    if _server and not (_server.is_alive and _server.is_in_use):
        server, _server = _server, None
        server.close()


@contextmanager
def hidden() -> Iterator[None]:
    """Make a library's attempts to connect fail."""
    global _server
    release()
    before = {name: os.environ.get(name) for name in NO_SERVER}
    os.environ.update(NO_SERVER)
    try:
        yield
    finally:
        for name, value in before.items():
            if value is None:
                del os.environ[name]
            else:
                os.environ[name] = value
        if _server and not _server.is_alive:
            # The attempt may have freed the client. If not, the next one will.
            _abandoned.append(_server)
            _server = None


@cache
def _leave_at_exit() -> None:
    atexit.register(close_on_driver_thread, _leave)


def _leave() -> None:
    if _server:
        _server.audio.detach()
        _server.midi_outputs = ()
        release()


def _connect() -> JackServer | None:
    if (client := new_client()) is None:
        return None
    _leave_at_exit()
    return JackServer(client)
