"""Audio through PortAudio, on every sound system but JACK."""

import sys
from contextlib import suppress
from typing import Any

from rtdrums.devices.detachable import Detachable
from rtdrums.devices.driver_thread import close_on_driver_thread, on_driver_thread
from rtdrums.devices.dropouts import DropoutClock
from rtdrums.devices.portaudio_library import fresh_sounddevice
from rtdrums.devices.quiet import quiet_libraries
from rtdrums.devices.streams import (
    CORE_AUDIO,
    DIRECTIONS,
    WASAPI,
    AudioStream,
    BlockHandler,
    Device,
    Direction,
    StreamMode,
)
from rtdrums.dsp.arrays import Floats
from rtdrums.errors import RtdrumsError

WASAPI_RAW = 1  # eStreamOptionRaw

_open_streams: set[Any] = set()


@on_driver_thread
def portaudio_devices() -> dict[Direction, list[Device]]:
    """Looked for afresh, unless a stream is open."""
    sounddevice = sys.modules["sounddevice"] if _open_streams else fresh_sounddevice()
    hosts, infos = sounddevice.query_hostapis(), sounddevice.query_devices()
    return {
        direction: [
            Device(
                info["name"],
                hosts[info["hostapi"]]["name"].removeprefix("Windows "),
                info[f"max_{direction}_channels"],
                round(info["default_samplerate"]),
                info[f"default_low_{direction}_latency"],
                hosts[info["hostapi"]][f"default_{direction}_device"] == info["index"],
                info["index"],
            )
            for info in infos
            if info[f"max_{direction}_channels"]
        ]
        for direction in DIRECTIONS
    }


class PortAudioStream(AudioStream):
    """With no handler it is opened but not started, which shows whether the mode works."""

    @on_driver_thread
    def __init__(self, mode: StreamMode, channels: int, handle: BlockHandler | None) -> None:
        self._sounddevice = sounddevice = sys.modules["sounddevice"]
        self._handle = Detachable(handle)
        # WASAPI's status flags are always 0.
        self._clock = DropoutClock(mode.rate_hz) if mode.input.system == WASAPI else None
        self._is_duplex = mode.output is not None
        options = _stream_options(sounddevice, mode, channels)
        self._stream: Any = None
        try:
            with quiet_libraries():
                if self._is_duplex:
                    self._stream = sounddevice.Stream(callback=self._duplex, **options)
                else:
                    self._stream = sounddevice.InputStream(callback=self._input_only, **options)
                _open_streams.add(self._stream)
                if handle:
                    self._stream.start()
        except sounddevice.PortAudioError as error:
            self._close()
            raise RtdrumsError(str(error.args[0]).rpartition("Stream: ")[2]) from None

    def _duplex(self, block: Floats, out: Floats | None, frames: int, _: Any, status: Any) -> None:
        if out is not None:
            out.fill(0)  # in case the handler has been detached
        self._handle(
            block, out, self._clock.has_lost_audio(frames) if self._clock else bool(status)
        )

    def _input_only(self, block: Floats, frames: int, times: Any, status: Any) -> None:
        self._duplex(block, None, frames, times, status)

    def latencies_ms(self) -> tuple[float, float]:
        input_s, output_s = self._stream.latency if self._is_duplex else (self._stream.latency, 0)
        return 1000 * input_s, 1000 * output_s

    @on_driver_thread
    def is_lost(self) -> bool:
        with suppress(self._sounddevice.PortAudioError):
            return not self._stream.active
        return True

    def close(self) -> None:
        self._handle.detach()
        close_on_driver_thread(self._close)

    def _close(self) -> None:
        if self._stream is not None:
            self._stream.close()
            _open_streams.discard(self._stream)


def _stream_options(sounddevice: Any, mode: StreamMode, channels: int) -> dict[str, Any]:
    devices = [mode.input, mode.output] if mode.output else [mode.input]
    sides: dict[str, list[Any]] = {
        "device": [device.index for device in devices],
        "channels": [channels, mode.output_channels],
        "latency": list(mode.latencies_s),
        "extra_settings": [_host_settings(sounddevice, mode) for _ in devices],
    }
    options = sides if mode.output else {key: values[0] for key, values in sides.items()}
    return {
        **options,
        "samplerate": mode.rate_hz,
        "blocksize": mode.block_frames,
        "dtype": "float32",
    }


def _host_settings(sounddevice: Any, mode: StreamMode) -> Any:
    if mode.input.system == CORE_AUDIO and mode.rate_hz != mode.input.rate_hz:
        # Otherwise PortAudio resamples, behind a buffer of its own.
        return sounddevice.CoreAudioSettings(change_device_parameters=True)
    if mode.input.system != WASAPI:
        return None
    # Without conversion, shared mode takes only the format of Windows' mixer.
    settings = sounddevice.WasapiSettings(mode.is_exclusive, auto_convert=not mode.is_exclusive)
    if not mode.is_exclusive:
        # Bypasses the vendor's noise suppression and automatic gain, as exclusive mode does.
        # sounddevice has no argument for it. Without it, the stream opens all the same.
        with suppress(AttributeError):
            settings._streaminfo.streamOption = WASAPI_RAW
    return settings
