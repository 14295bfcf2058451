"""Where live audio comes from: a device, or a file played at real speed."""

import threading
import time
from abc import ABC, abstractmethod
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from rtdrums.devices import jack_server, portaudio
from rtdrums.devices.audio_devices import (
    CORE_AUDIO,
    JACK,
    WASAPI,
    Device,
    choose_device,
    list_devices,
)
from rtdrums.dsp.arrays import Floats
from rtdrums.engines.microphones import parse_microphones, require_channels
from rtdrums.errors import RtdrumsError
from rtdrums.live.settings import LiveSettings

#: Takes the input, the output to fill if there is one, and whether audio was lost before them.
BlockHandler = Callable[[Floats, Floats | None, bool], None]

FILE_BLOCK_FRAMES = 128
# Core Audio's idea of "low" can be 48 ms, and it copes well with this.
CORE_AUDIO_LATENCY_S = 0.003
FIRST_BLOCK_PATIENCE_S = 3.0


class Source(ABC):
    """Blocks are (frames, channels). The latencies are known once `start` returns."""

    name: str
    rate_hz: int
    channels: int
    input_latency_ms = output_latency_ms = 0.0
    period_frames = FILE_BLOCK_FRAMES
    finished = False
    #: Whether a stall ends by itself, so that reopening would only lose the user's connections.
    outlasts_stalls = True

    @abstractmethod
    def start(self, handle: BlockHandler) -> None: ...

    @abstractmethod
    def stop(self) -> None: ...

    def is_lost(self) -> bool:
        return False


class DeviceSource(Source):
    def __init__(self, settings: LiveSettings, with_output: bool) -> None:
        self._sounddevice = portaudio.scan()
        self.input = choose_device(
            list_devices("input", self._sounddevice), settings.input, "input"
        )
        self.name, self.rate_hz = self.input.label, self.input.rate_hz
        # A lone microphone is as often in an interface's second socket as in its first.
        self.channels = min(self.input.channels, 2)
        if settings.listening.channel is not None:
            microphones = parse_microphones(settings.listening.channel)
            require_channels(microphones, self.input.channels, self.name)
            self.channels = max(microphone.channel for microphone in microphones)
        self.output = self._choose_output(settings.output) if with_output else None
        self._latency_ms = settings.latency_ms
        self._server = jack_server.current() if self.input.system == JACK else None
        self.outlasts_stalls = self._server is not None
        self._stream: Any = None

    def _choose_output(self, name: str | None) -> Device:
        # The two halves of a duplex stream must be on one sound system.
        outputs = list_devices("output", self._sounddevice)
        return choose_device([d for d in outputs if d.system == self.input.system], name, "output")

    def start(self, handle: BlockHandler) -> None:
        sizes: list[int] = []

        def duplex(block: Floats, out: Floats | None, frames: int, _: Any, status: Any) -> None:
            if not sizes:
                sizes.append(frames)
            handle(block, out, bool(status))

        def input_only(block: Floats, frames: int, times: Any, status: Any) -> None:
            duplex(block, None, frames, times, status)

        try:
            self._stream = portaudio.start_stream(
                self.output is not None,
                callback=duplex if self.output else input_only,
                **self._stream_options(),
            )
        except self._sounddevice.PortAudioError as error:
            raise RtdrumsError(
                f"Cannot open {self.name}: {error}. Close other programs that use it, "
                "or choose another from 'rtdrums devices'."
            ) from None
        deadline = time.monotonic() + FIRST_BLOCK_PATIENCE_S
        while not sizes and time.monotonic() < deadline:
            time.sleep(0.005)
        self.period_frames = sizes[0] if sizes else 0
        reported_s = self._stream.latency if self.output else (self._stream.latency, None)
        self.input_latency_ms, self.output_latency_ms = map(self._whole_latency_ms, reported_s)

    def _stream_options(self) -> dict[str, Any]:
        sides = [(self.input, self.channels)]
        if self.output:
            sides.append((self.output, min(self.output.channels, 2)))
        options: dict[str, Any] = {
            "device": [device.index for device, _ in sides],
            "channels": [channels for _, channels in sides],
            "latency": [self._asked_latency_s(device) for device, _ in sides],
        }
        if not self.output:
            options = {key: values[0] for key, values in options.items()}
        if self.input.system == WASAPI:  # whose shared mode otherwise takes only its own format
            options["extra_settings"] = self._sounddevice.WasapiSettings(auto_convert=True)
        # Any fixed block size would put a buffer between the driver and the callback.
        return {**options, "samplerate": self.rate_hz, "blocksize": 0, "dtype": "float32"}

    def _asked_latency_s(self, device: Device) -> float:
        if self._latency_ms is not None:
            return self._latency_ms / 1000
        return CORE_AUDIO_LATENCY_S if device.system == CORE_AUDIO else device.low_latency_s

    def _whole_latency_ms(self, reported_s: float | None) -> float:
        if reported_s is None:
            return 0.0
        if self.input.system != JACK:
            return 1000 * reported_s
        # PortAudio takes a period off JACK's figure, in unsigned arithmetic that can wrap round.
        frames = (round(reported_s * self.rate_hz) + self.period_frames) % 2**32
        return 1000 * max(frames, self.period_frames) / self.rate_hz

    def may_be_back(self) -> bool:
        """Spares a JACK server that is still starting from PortAudio's rescans."""
        if self.input.system != JACK:
            return True
        server = jack_server.current()
        return server is not None and server.has_client(self.input.name)

    def is_lost(self) -> bool:
        if self._server:
            devices = filter(None, (self.input, self.output))
            return not all(self._server.has_client(device.name) for device in devices)
        try:
            return not self._stream.active
        except self._sounddevice.PortAudioError:
            return True

    def stop(self) -> None:
        if self._stream is not None:
            stream, self._stream = self._stream, None
            portaudio.close_stream(stream)


class FileSource(Source):
    """Needs no sound system. What is played into its output is thrown away."""

    def __init__(self, path: Path, with_output: bool) -> None:
        from rtdrums.formats.audio.reader import open_audio

        with open_audio(path) as audio:
            self.name, self.rate_hz, self.channels = path.name, audio.rate_hz, audio.channels
            self._audio = np.concatenate(list(audio.blocks()))
        self.input_latency_ms = 1000 * FILE_BLOCK_FRAMES / self.rate_hz
        self._out = np.zeros((FILE_BLOCK_FRAMES, 2), np.float32) if with_output else None
        self._position = 0
        self._stopping = threading.Event()
        self._thread: threading.Thread | None = None

    def start(self, handle: BlockHandler) -> None:
        self._stopping.clear()
        self._thread = threading.Thread(target=self._play, args=(handle,), daemon=True)
        self._thread.start()

    def _play(self, handle: BlockHandler) -> None:
        began = time.monotonic() - self._position / self.rate_hz
        for start in range(self._position, len(self._audio), FILE_BLOCK_FRAMES):
            block = self._audio[start : start + FILE_BLOCK_FRAMES]
            time.sleep(max(began + (start + len(block)) / self.rate_hz - time.monotonic(), 0))
            if self._stopping.is_set():
                return
            handle(block, None if self._out is None else self._out[: len(block)], False)
            self._position += len(block)
        self.finished = True

    def stop(self) -> None:
        self._stopping.set()
        if self._thread:
            self._thread.join()


def find_source(settings: LiveSettings, with_output: bool) -> Source:
    if settings.file is None:
        return DeviceSource(settings, with_output)
    source = FileSource(settings.file, with_output)
    if settings.listening.channel is not None:
        microphones = parse_microphones(settings.listening.channel)
        require_channels(microphones, source.channels, source.name)
    return source


def wanted_channels(block: Floats, channel: str | int | None) -> Floats:
    """The listed columns, or else the average of them all as one column."""
    if channel is None:
        return block.mean(axis=1, keepdims=True)
    return block[:, [microphone.channel - 1 for microphone in parse_microphones(channel)]]
