"""What is asked of a sound system, the ways in which it can be opened, and an open stream."""

import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal

from rtdrums.dsp.arrays import Floats
from rtdrums.errors import RtdrumsError, unknown_choice

Direction = Literal["input", "output"]
DIRECTIONS: tuple[Direction, ...] = ("input", "output")
#: Takes the input, the output to fill if there is one, and whether audio was lost before them.
BlockHandler = Callable[[Floats, Floats | None, bool], None]

JACK, ALSA, CORE_AUDIO, ASIO, WASAPI = "JACK", "ALSA", "Core Audio", "ASIO", "WASAPI"
MOST_OUTPUT_CHANNELS = 2


@dataclass(frozen=True)
class Device:
    name: str
    system: str
    channels: int
    rate_hz: int
    low_latency_s: float = 0.0
    is_default: bool = False  # of its system
    index: int = -1  # PortAudio's, and stale after the next scan

    @property
    def label(self) -> str:
        """A name that survives a replug, which renumbers ALSA's cards."""
        name = re.sub(r" \(hw:\d+,\d+\)$", "", self.name)
        return f"{name} [{self.system}]"


@dataclass(frozen=True)
class StreamRequest:
    """Devices are named by any part. None leaves the choice to the system's rules."""

    input: str | None = None
    output: str | None = None
    with_output: bool = False
    rate_hz: int | None = None
    latency_ms: float | None = None
    driver: str | None = None


@dataclass(frozen=True)
class StreamMode:
    """One way to open a stream. A system's rules list them, the quickest first."""

    input: Device
    output: Device | None
    rate_hz: int
    #: The driver's buffer where `--latency` sets it, and None where that flag does nothing.
    buffer_ms: float | None = None
    block_frames: int = 0  # 0 takes the driver's own blocks, which puts no buffer in between
    latencies_s: tuple[float, float] = (0.0, 0.0)  # suggested to PortAudio, for each direction
    is_exclusive: bool = False
    #: Whether a longer buffer may be taken after dropouts, by opening the stream again.
    can_step_up: bool = False
    remark: str | None = None  # for the user, if this is the mode that opens

    @property
    def usual_channels(self) -> int:
        """A lone microphone is as often in an interface's second socket as in its first."""
        return min(self.input.channels, 2)

    @property
    def output_channels(self) -> int:
        return min(self.output.channels, MOST_OUTPUT_CHANNELS) if self.output else 0


class AudioStream(ABC):
    """Calls its handler from the moment that it is made. If it cannot, the error says only why."""

    #: Whether a stall ends by itself, so that reopening would only lose the user's connections.
    outlasts_stalls = False

    @abstractmethod
    def latencies_ms(self) -> tuple[float, float]:
        """Of the input and the output, each with its wait for a period."""

    @abstractmethod
    def is_lost(self) -> bool: ...

    @abstractmethod
    def close(self) -> None:
        """Returns in bounded time, and the handler is not called again."""


def matching(devices: Sequence[Device], name: str | None) -> list[Device]:
    """The devices of exactly this name, or else those that have it in theirs."""
    if name is None:
        return list(devices)
    wanted = name.casefold()
    exact = [d for d in devices if wanted in (d.label.casefold(), d.name.casefold())]
    return exact or [d for d in devices if wanted in f"{d.label}\n{d.name}".casefold()]


def choose_device(devices: Sequence[Device], name: str | None, direction: Direction) -> Device:
    if not devices:
        advice = "Plug one in, or try 'rtdrums demo', which needs none."
        raise RtdrumsError(f"There is no audio {direction}. {advice}")
    if not (matches := matching(devices, name)):
        raise unknown_choice(direction, name, [device.label for device in devices])
    return matches[0]


def choose_output(
    outputs: Sequence[Device], source: Device, request: StreamRequest
) -> Device | None:
    """The two halves of a stream must be on one sound system."""
    if not request.with_output:
        return None
    return choose_device(
        [d for d in outputs if d.system == source.system], request.output, "output"
    )
