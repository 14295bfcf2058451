"""Tells whether a JACK server is running, and whether it is still the same one.

PortAudio and RtMidi hang or crash when they touch a connection to a server that has died, and
neither says that it has. So each notes the `current()` server and asks it before doing anything.
"""

import atexit
import ctypes
import os
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any


def abandon(*connections: object) -> None:
    """Keep objects for ever, because their destructors would use a dead connection."""
    for connection in connections:
        ctypes.pythonapi.Py_IncRef(ctypes.py_object(connection))


@contextmanager
def quiet_libraries() -> Iterator[None]:
    """Hide what ALSA and JACK print from C about every system that they fail to reach."""
    if sys.platform != "linux":
        yield
        return
    saved = os.dup(2)
    try:
        with open(os.devnull, "wb") as nowhere:
            os.dup2(nowhere.fileno(), 2)
        yield
    finally:
        os.dup2(saved, 2)
        os.close(saved)


class JackServer:
    def __init__(self, client: Any) -> None:
        self.alive = True
        self._client = client
        client.set_shutdown_callback(self._note_death)
        abandon(client)
        atexit.register(self._disconnect)

    def has_client(self, name: str) -> bool:
        return self.alive and bool(self._client.get_ports(f"^{re.escape(name)}:"))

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
