"""Lists audio devices, and opens a stream in the quickest mode that works."""

from rtdrums.devices.jack_audio import JackStream
from rtdrums.devices.portaudio import PortAudioStream
from rtdrums.devices.streams import (
    JACK,
    AudioStream,
    BlockHandler,
    Device,
    Direction,
    StreamMode,
    StreamRequest,
)
from rtdrums.devices.systems import system_rules
from rtdrums.errors import RtdrumsError, unknown_choice

__all__ = ["Direction", "list_devices", "open_stream", "stream_modes", "working_mode"]


def list_devices(direction: Direction) -> list[Device]:
    """The best choice comes first."""
    return system_rules().devices()[direction]


def _require_driver(name: str | None) -> None:
    drivers = system_rules().drivers
    if name is not None and name not in drivers:
        if not drivers:
            raise RtdrumsError("This system has only one driver. Leave out --driver.")
        raise unknown_choice("driver", name, drivers)


def stream_modes(request: StreamRequest) -> list[StreamMode]:
    """At least one, the quickest first. Nothing is opened."""
    _require_driver(request.driver)
    return system_rules().modes(request)


def working_mode(modes: list[StreamMode], channels: int | None) -> StreamMode:
    """The first that opens with so many channels, or with its usual ones. The last is not tried."""
    for mode in modes[:-1]:
        try:
            PortAudioStream(mode, channels or mode.usual_channels, None).close()
        except RtdrumsError:
            continue
        return mode
    return modes[-1]


def open_stream(mode: StreamMode, channels: int, handle: BlockHandler) -> AudioStream:
    try:
        return (JackStream if mode.input.system == JACK else PortAudioStream)(
            mode, channels, handle
        )
    except RtdrumsError as error:
        if "sample rate" in str(error).lower():
            remedy = "Choose another with --rate, or leave that out"
        else:
            remedy = "Close other programs that use it, or choose another from 'rtdrums devices'"
        reason = str(error).rstrip(".")
        message = f"Cannot open {mode.input.label} at {mode.rate_hz} Hz: {reason}. {remedy}."
        raise RtdrumsError(message) from None
