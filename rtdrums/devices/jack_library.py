"""libjack, or PipeWire's stand-in for it, where there is one."""

import ctypes
import sys
from contextlib import suppress
from functools import cache
from typing import Any

from rtdrums.devices.quiet import quiet_libraries

CLIENT_NAME = "rtdrums"


@cache
def jack_module() -> Any:
    if sys.platform != "linux":
        return None
    try:
        import jack
    except (ImportError, OSError):
        return None
    return jack


def is_pipewire() -> bool:
    jack = jack_module()
    return jack is not None and "PipeWire" in jack.version_string()


def jack_error() -> type[Exception]:
    error: type[Exception] = jack_module().JackError
    return error


def new_client() -> Any:
    """None if no server is running."""
    if (jack := jack_module()) is None:
        return None

    class Client(jack.Client):  # type: ignore[name-defined]
        def __del__(self) -> None:
            """Only its owner knows when closing is safe."""

    with suppress(jack.JackError), quiet_libraries():
        return Client(CLIENT_NAME, no_start_server=True)
    return None


def latency_frames_of(port: Any) -> int:
    """Between a port and the converter behind it, or else 0. JACK-Client leaves this call out."""
    frames = (ctypes.c_uint32 * 2)()
    with suppress(AttributeError):
        address = int(jack_module()._ffi.cast("uintptr_t", port._ptr))
        get_range = ctypes.CDLL("libjack.so.0").jack_port_get_latency_range
        get_range(ctypes.c_void_p(address), int(port.is_input), frames)
    return int(frames[1])
