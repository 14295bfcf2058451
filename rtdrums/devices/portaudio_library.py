"""Loads PortAudio, and restarts it: it looks for devices only as it starts.

sounddevice has no public restart, so these two calls go to the library that it has loaded.
PortAudio counts its starts, and does the work only at the first start and the last end. One start
is sounddevice's, which it ends at exit on the main thread. The other is ours and is ended after
that, on the driver thread. All of this is for that thread.
"""

import atexit
import ctypes
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any

from rtdrums.devices import jack_server
from rtdrums.devices.driver_thread import close_on_driver_thread
from rtdrums.devices.quiet import quiet_libraries
from rtdrums.errors import RtdrumsError

STARTS = 2
CHECK_THE_SYSTEM = "Check that the sound system is running."

_has_started = False


def fresh_sounddevice() -> Any:
    """The module, with the devices that are there now. No stream may be open."""
    global _has_started
    with jack_server.hidden(), quiet_libraries():
        sounddevice, starts = _load(), 1
        if _has_started:
            starts = STARTS
            for _ in range(STARTS):
                _library().Pa_Terminate()
        _has_started = True
        for _ in range(starts):
            if code := _library().Pa_Initialize():
                raise RtdrumsError(f"PortAudio did not start: error {code}. {CHECK_THE_SYSTEM}")
    return sounddevice


def _load() -> Any:
    _end_at_exit()
    try:
        return import_module("sounddevice")
    except OSError:
        raise RtdrumsError(
            "PortAudio is missing. Install it with 'sudo apt install libportaudio2' or "
            "'sudo dnf install portaudio'; on macOS and Windows, reinstall sounddevice with pip."
        ) from None
    except Exception as error:  # its own error class is out of reach if the import failed
        raise RtdrumsError(f"{error}. {CHECK_THE_SYSTEM}") from None


@cache
def _end_at_exit() -> None:
    """Called before the import, since the handler that is registered first runs last."""
    atexit.register(close_on_driver_thread, lambda: _has_started and _library().Pa_Terminate())


@cache
def _library() -> ctypes.CDLL:
    from dllist import dllist

    return ctypes.CDLL(next(path for path in dllist() if "portaudio" in Path(path).name.lower()))
