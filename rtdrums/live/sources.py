"""Where live audio comes from: a device, or a file played at real speed."""

import threading
import time
from abc import ABC, abstractmethod
from pathlib import Path

import numpy as np

from rtdrums.devices.audio_devices import open_stream, stream_modes, working_mode
from rtdrums.devices.streams import AudioStream, BlockHandler, StreamMode
from rtdrums.dsp.arrays import Floats
from rtdrums.engines.microphones import parse_microphones, require_channels
from rtdrums.live.settings import LiveSettings

FILE_BLOCK_FRAMES = 128


class Source(ABC):
    """Blocks are (frames, channels). The latencies are known once `start` returns."""

    name: str
    rate_hz: int
    channels: int
    mode: StreamMode | None = None  # None for a file
    input_latency_ms = output_latency_ms = 0.0
    finished = False
    outlasts_stalls = True

    @abstractmethod
    def start(self, handle: BlockHandler) -> None: ...

    @abstractmethod
    def stop(self) -> None:
        """The handler is not called once this has returned."""

    def is_lost(self) -> bool:
        return False


class DeviceSource(Source):
    mode: StreamMode

    def __init__(self, settings: LiveSettings, with_output: bool) -> None:
        modes, highest = stream_modes(settings.stream_request(with_output)), None
        if settings.listening.channel is not None:
            microphones = parse_microphones(settings.listening.channel)
            require_channels(microphones, modes[0].input.channels, modes[0].input.label)
            highest = max(microphone.channel for microphone in microphones)
            modes = [mode for mode in modes if mode.input.channels >= highest]
        self.mode = working_mode(modes, highest)
        self.name, self.output = self.mode.input.label, self.mode.output
        self.rate_hz, self.channels = self.mode.rate_hz, highest or self.mode.usual_channels
        self._stream: AudioStream | None = None

    def start(self, handle: BlockHandler) -> None:
        self._stream = stream = open_stream(self.mode, self.channels, handle)
        self.outlasts_stalls = stream.outlasts_stalls
        self.input_latency_ms, self.output_latency_ms = stream.latencies_ms()

    def is_lost(self) -> bool:
        return self._stream is None or self._stream.is_lost()

    def stop(self) -> None:
        stream, self._stream = self._stream, None
        if stream:
            stream.close()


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


def input_label(settings: LiveSettings) -> str:
    """The name of the input that these settings choose first. Nothing is opened."""
    if settings.file:
        return settings.file.name
    return stream_modes(settings.stream_request(with_output=False))[0].input.label


def wanted_channels(block: Floats, channel: str | int | None) -> Floats:
    """The listed columns, or else the average of them all as one column."""
    if channel is None:
        return block.mean(axis=1, keepdims=True)
    return block[:, [microphone.channel - 1 for microphone in parse_microphones(channel)]]
