"""Loads PortAudio, makes it look for devices again, and replaces it when it is stuck.

sounddevice has no public way to rescan, so this is the one file that uses its private names.
"""

import atexit
import os
import sys
import threading
from pathlib import Path
from typing import Any

from rtdrums.devices import jack_server
from rtdrums.devices.jack_server import JackServer, abandon
from rtdrums.devices.quiet import quiet_libraries
from rtdrums.errors import RtdrumsError

CLOSING_PATIENCE_S = 2.0

_attached_server: JackServer | None = None
_open_streams: list[Any] = []


def scan() -> Any:
    """The sounddevice module, with a fresh list of devices unless a stream is open."""
    global _attached_server
    if _open_streams:
        return sys.modules["sounddevice"]
    if "sounddevice" in sys.modules:
        _release()
    _attached_server = jack_server.current()
    try:
        import sounddevice

        if not sounddevice._initialized:
            sounddevice._initialize()
        _attached_server = _attached_server or jack_server.current()  # one may just have started
    except OSError:
        raise RtdrumsError(
            "PortAudio is missing. Install it with 'sudo apt install libportaudio2' or "
            "'sudo dnf install portaudio'; on macOS and Windows, reinstall sounddevice with pip."
        ) from None
    except Exception as error:  # its own error class is out of reach if the import failed
        raise RtdrumsError(f"{error}. Check that the sound system is running.") from None
    # Last in, first out: this must run before sounddevice's own handler.
    atexit.unregister(_release)
    atexit.register(_release)
    return sounddevice


def start_stream(duplex: bool, **options: Any) -> Any:
    sounddevice = sys.modules["sounddevice"]
    with quiet_libraries():
        stream = (sounddevice.Stream if duplex else sounddevice.InputStream)(**options)
        _open_streams.append(stream)
        try:
            stream.start()
        except sounddevice.PortAudioError:
            close_stream(stream)
            raise
    return stream


def close_stream(stream: Any) -> None:
    """Returns in bounded time. PortAudio itself waits ten minutes for a silent JACK server."""
    _open_streams.remove(stream)
    if sys.platform == "win32":  # where a stream belongs to threads that have initialised COM
        stream.close()
    elif _attached_server and not _attached_server.alive:
        abandon(stream)
    else:
        closing = threading.Thread(target=stream.close, daemon=True)
        closing.start()
        closing.join(CLOSING_PATIENCE_S)
        if closing.is_alive():
            abandon(stream)
            _replace_library()


def _release() -> None:
    global _attached_server
    sounddevice: Any = sys.modules["sounddevice"]
    if _attached_server and not _attached_server.alive:
        _replace_library()
    _attached_server = None
    with quiet_libraries():
        while sounddevice._initialized:
            sounddevice._terminate()


def _replace_library() -> None:
    """Load a second copy of PortAudio, since terminating the first would hang or abort."""
    sounddevice: Any = sys.modules["sounddevice"]
    sounddevice._initialized = 0
    if sys.platform == "linux":
        mapped = Path("/proc/self/maps").read_text(errors="replace").splitlines()
        original = next(line[line.index("/") :] for line in mapped if "/libportaudio" in line)
        copy = os.memfd_create("portaudio")
        with open(copy, "wb", closefd=False) as file:
            file.write(Path(original).read_bytes())
        abandon(sounddevice._lib)
        sounddevice._lib = sounddevice._ffi.dlopen(f"/proc/self/fd/{copy}")
