"""Hits as OSC messages."""

import socket
import struct
import threading
from contextlib import suppress
from queue import SimpleQueue

from rtdrums.errors import RtdrumsError
from rtdrums.hits import Hit

# OSC pads each string with zeros to a multiple of four bytes.
ADDRESS_AND_TYPES = b"/rtdrums/hit\0\0\0\0,siiff\0\0"
NUMBERS = struct.Struct(">iiff")


class OscPort:
    """Sends one datagram for each hit, from a thread of its own: a firewall can hold one up.

    That thread shares the interpreter with the callback, and python-osc takes much longer over
    a message.
    """

    def __init__(self, address: str) -> None:
        host, _, port = address.rpartition(":")
        if not (host and port.isdecimal() and len(port) < 6 and 0 < int(port) < 65536):
            raise RtdrumsError(f"--osc is {address!r}. Give HOST:PORT, such as 127.0.0.1:9000.")
        try:
            found = socket.getaddrinfo(host.strip("[]"), int(port), type=socket.SOCK_DGRAM)
            # Most receivers listen on IPv4 alone, while "localhost" is often IPv6 first.
            family, *_, target = min(found, key=lambda entry: entry[0] != socket.AF_INET)
            self._socket = socket.socket(family, socket.SOCK_DGRAM)
        except (OSError, UnicodeError) as error:
            raise RtdrumsError(f"Cannot send OSC to {host!r}: {error}. Check its name.") from None
        self._socket.setblocking(False)
        self._target: tuple[object, ...] = target
        self._queue: SimpleQueue[tuple[Hit, int] | None] = SimpleQueue()
        self._sender = threading.Thread(target=self._send_queued, name="OSC", daemon=True)
        self._sender.start()

    def send(self, hit: Hit, note: int) -> None:
        """Never waits."""
        self._queue.put((hit, note))

    def _send_queued(self) -> None:
        while queued := self._queue.get():
            with suppress(OSError):  # a network that is down must not stop the music
                self._socket.sendto(_datagram(*queued), self._target)

    def close(self) -> None:
        self._queue.put(None)
        self._sender.join()
        self._socket.close()


def _datagram(hit: Hit, note: int) -> bytes:
    name = hit.sound.encode()
    numbers = NUMBERS.pack(hit.velocity, note, hit.confidence, hit.seconds)
    return b"".join((ADDRESS_AND_TYPES, name, bytes(4 - len(name) % 4), numbers))
