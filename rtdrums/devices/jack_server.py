"""Tells whether a JACK server is running, and whether it is still the same one.

PortAudio and RtMidi hang or crash when they touch a connection to a server that has died, and
neither says that it has. So each notes the `current()` server and asks it before doing anything.
"""

import atexit
import ctypes
import re
import sys
from contextlib import suppress
from typing import Any

from rtdrums.devices.quiet import quiet_libraries


def abandon(*connections: object) -> None:
    """Keep objects for ever, because their destructors would use a dead connection."""
    for connection in connections:
        ctypes.pythonapi.Py_IncRef(ctypes.py_object(connection))


class JackServer:
    def __init__(self, client: Any) -> None:
        self.alive = True
        self._client = client
        client.set_shutdown_callback(self._note_death)
        abandon(client)
        atexit.register(self._disconnect)

    def has_client(self, name: str) -> bool:
        return self.alive and bool(self._client.get_ports(f"^{re.escape(name)}:"))

    def midi_outputs(self) -> set[str]:
        return {port.name for port in self._client.get_ports(is_midi=True, is_output=True)}

    def keep_wired(self, source: str, target: str) -> bool:
        """Connect two ports unless they are connected. Returns whether both exist."""
        import jack

        try:
            if self._client.get_port_by_name(target) not in self._client.get_all_connections(
                source
            ):
                self._client.connect(source, target)
        except jack.JackError:
            return False
        return True

    def _note_death(self, *_: object) -> None:
        self.alive = False

    def _disconnect(self) -> None:
        if self.alive:
            self._client.close()


_server: JackServer | None = None


def current() -> JackServer | None:
    global _server
    if sys.platform == "linux" and not (_server and _server.alive):
        _server = _connect()
    return _server


def prefer_system_library() -> None:
    """Make extensions that are imported from now on call the system's libjack, not their own.

    The old copies in the RtMidi wheels cannot reach PipeWire, or rejoin a restarted server.
    """
    if sys.platform == "linux":
        with suppress(OSError):
            ctypes.CDLL("libjack.so.0", ctypes.RTLD_GLOBAL)


def has_reconnected(dead: JackServer | None) -> bool:
    """Whether a new connection has been tried since this server died."""
    return _server is not dead


def _connect() -> JackServer | None:
    try:
        import jack
    except (ImportError, OSError):
        return None
    try:
        with quiet_libraries():
            return JackServer(jack.Client("rtdrums-watch", no_start_server=True))
    except jack.JackError:
        return None
