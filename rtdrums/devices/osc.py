"""Hits as OSC messages."""

import socket
import struct
from contextlib import suppress

from rtdrums.errors import RtdrumsError
from rtdrums.hits import Hit

# OSC pads each string with zeros to a multiple of four bytes.
ADDRESS_AND_TYPES = b"/rtdrums/hit\0\0\0\0,siiff\0\0"
NUMBERS = struct.Struct(">iiff")


class OscPort:
    """Sends one datagram for each hit, and never waits.

    python-osc takes too long over a message for the audio thread, and looks the host up each time.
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

    def send(self, hit: Hit, note: int) -> None:
        name = hit.sound.encode()
        numbers = NUMBERS.pack(hit.velocity, note, hit.confidence, hit.seconds)
        datagram = b"".join((ADDRESS_AND_TYPES, name, bytes(4 - len(name) % 4), numbers))
        with suppress(OSError):  # a network that is down must not stop the music
            self._socket.sendto(datagram, self._target)

    def close(self) -> None:
        self._socket.close()
