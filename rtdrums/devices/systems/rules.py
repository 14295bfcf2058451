"""What each system's rules must say, and the little that they share."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

from rtdrums.devices.streams import Device, Direction, StreamMode, StreamRequest

USUAL_RATE_HZ = 48000
QUICK_BUFFER_MS = 1000 * 128 / USUAL_RATE_HZ
# The callback cannot keep up with blocks that are much shorter.
BLOCK_RANGE_FRAMES = (64, 4096)
USE_AN_INTERFACE = "Use a wired USB interface, and nothing on Bluetooth."


class Remedy(NamedTuple):
    text: str
    options: tuple[str, ...] = ()  # for `rtdrums live`


def block_frames_near(buffer_ms: float, rate_hz: int) -> int:
    """Drivers like powers of two."""
    shortest, longest = BLOCK_RANGE_FRAMES
    return int(2 ** round(math.log2(min(max(buffer_ms * rate_hz / 1000, shortest), longest))))


def next_buffer_ms(mode: StreamMode) -> float | None:
    """The next size up, as a value for `--latency`, or None if there is none to ask for."""
    if mode.buffer_ms is None:
        return None
    frames = 2 * block_frames_near(mode.buffer_ms, mode.rate_hz)
    return round(1000 * frames / mode.rate_hz, 1) if frames <= BLOCK_RANGE_FRAMES[1] else None


def ranked(devices: Sequence[Device], systems: Sequence[str]) -> list[Device]:
    """Those on these systems, in their order, and each system's default first."""
    known = [device for device in devices if device.system in systems]
    return sorted(known, key=lambda device: (systems.index(device.system), not device.is_default))


class SystemRules(ABC):
    #: What `--driver` takes.
    drivers: tuple[str, ...] = ()
    midi_systems: tuple[str, ...]
    no_midi_advice: str
    silence_remedy: str

    @abstractmethod
    def devices(self) -> dict[Direction, list[Device]]:
        """The best choice comes first."""

    @abstractmethod
    def modes(self, request: StreamRequest) -> list[StreamMode]:
        """At least one, the quickest first."""

    def usual_midi_targets(self, ports: Sequence[str]) -> list[str | None]:
        """Where notes may go if the user names no port. None is a virtual port of our own."""
        return [None]

    def expand_wildcards(self, arguments: Sequence[str]) -> list[str]:
        """Where the shell leaves that to the program."""
        return list(arguments)

    def remedy_for_dropouts(self, mode: StreamMode) -> Remedy:
        if (longer_ms := next_buffer_ms(mode)) is None:
            return Remedy("Close other programs.")
        options = ("--latency", f"{longer_ms:g}")
        return Remedy(f"Close other programs, or use {' '.join(options)}.", options)

    def remedy_for_delay(self, mode: StreamMode) -> Remedy:
        if mode.buffer_ms is None or mode.buffer_ms < 1.4 * QUICK_BUFFER_MS:
            return Remedy(USE_AN_INTERFACE)
        options = ("--latency", f"{QUICK_BUFFER_MS:.1f}")
        return Remedy(f"Try {' '.join(options)}, or a wired USB interface.", options)
