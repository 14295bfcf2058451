"""sounddevice and PortAudio 19.7.0 on macOS and Windows, as far as their source says.

It follows pa_front.c, pa_mac_core.c, pa_win_wasapi.c and pa_asio.cpp. No such machine was tried.
"""

import math
import os
import sys
import threading
import time
from dataclasses import dataclass
from types import SimpleNamespace

import numpy as np

CORE_AUDIO, WASAPI, ASIO, MME = "Core Audio", "Windows WASAPI", "ASIO", "MME"
ASIO_SEARCH_ORDER_HZ = (44100, 48000, 32000, 24000, 22050, 88200, 96000)
MAC_FIXED_LATENCY_FRAMES, MAC_BUFFER_RANGE_FRAMES = 400, (15, 4096)
SHARED_PERIOD_S, SHARED_LATENCY_S, EXCLUSIVE_PERIOD_S = 0.01, 0.022, 0.003
RAW = 1


class PortAudioError(Exception):
    pass


@dataclass
class Hardware:
    name: str
    host: str
    inputs: int = 2
    outputs: int = 0
    rate_hz: int = 48000  # what it runs at now
    rates_hz: tuple = (44100, 48000, 96000)
    panel_frames: int = 128  # ASIO's preferred buffer
    is_taken: bool = False  # by a program that will not share it, or give it up

    @property
    def default_rate_hz(self):
        if self.host == ASIO:
            return next(rate_hz for rate_hz in ASIO_SEARCH_ORDER_HZ if rate_hz in self.rates_hz)
        return self.rate_hz

    @property
    def low_latency_s(self):
        return {
            CORE_AUDIO: (MAC_FIXED_LATENCY_FRAMES + 64) / self.rate_hz,
            ASIO: self.panel_frames / self.default_rate_hz,
            WASAPI: EXCLUSIVE_PERIOD_S,
            MME: 0.09,
        }[self.host]


class PortAudio:
    """Plays the parts of both the module and the library. `plugged_in` may be changed."""

    PortAudioError = PortAudioError

    def __init__(self, *hardware):
        self.plugged_in = list(hardware)
        self.sound = np.random.default_rng(0).normal(0, 0.02, 4800).astype(np.float32)  # looped
        self.streams, self.threads = [], set()
        self._starts, self._listed, self._has_asio = 0, [], None

    def imported(self, name):
        if self._has_asio is None:
            self._has_asio = "SD_ENABLE_ASIO" in os.environ
            sys.modules[name] = self
            self.Pa_Initialize()
        return self

    def Pa_Initialize(self):
        self.threads.add(threading.current_thread())
        if not self._starts:
            self._listed = [h for h in self.plugged_in if h.host != ASIO or self._has_asio]
        self._starts += 1
        return 0

    def Pa_Terminate(self):
        assert self._starts and not self.open_streams
        self._starts -= 1

    @property
    def open_streams(self):
        return [stream for stream in self.streams if not stream.is_closed]

    def _hosts(self):
        return list(dict.fromkeys(hardware.host for hardware in self._listed))

    def query_hostapis(self):
        def first(host, side):
            listed = enumerate(self._listed)
            return next((i for i, h in listed if h.host == host and getattr(h, side)), -1)

        return [
            {
                "name": host,
                "default_input_device": first(host, "inputs"),
                "default_output_device": first(host, "outputs"),
            }
            for host in self._hosts()
        ]

    def query_devices(self):
        return [
            {
                "name": hardware.name,
                "index": index,
                "hostapi": self._hosts().index(hardware.host),
                "max_input_channels": hardware.inputs,
                "max_output_channels": hardware.outputs,
                "default_samplerate": float(hardware.default_rate_hz),
                "default_low_input_latency": hardware.low_latency_s,
                "default_low_output_latency": hardware.low_latency_s,
            }
            for index, hardware in enumerate(self._listed)
        ]

    def CoreAudioSettings(self, change_device_parameters=False):
        return SimpleNamespace(change_device_parameters=change_device_parameters)

    def WasapiSettings(self, exclusive=False, auto_convert=False):
        info = SimpleNamespace(streamOption=0)
        return SimpleNamespace(exclusive=exclusive, auto_convert=auto_convert, _streaminfo=info)

    def InputStream(self, device, channels, latency, extra_settings, **options):
        return self.Stream([device], [channels], [latency], [extra_settings], **options)

    def Stream(self, device, channels, latency, extra_settings, dtype, **options):
        self.threads.add(threading.current_thread())
        sides = [self._listed[index] for index in device]
        self.streams.append(Stream(self, sides, channels, latency, extra_settings[0], **options))
        return self.streams[-1]


def _refuse(reason, code):
    raise PortAudioError(f"Error opening Stream: {reason}", code)


class Stream:
    def __init__(self, system, sides, channels, latency, settings, samplerate, blocksize, callback):
        self._system, self._channels, self._callback = system, channels, callback
        self.hardware, self.rate_hz = sides[0], samplerate
        self.is_exclusive = self.is_processed = self.is_resampled = self.is_closed = False
        self._lost_frames, self._thread = 0, None
        host = self.hardware.host
        if sides[-1].host != host or (host == ASIO and sides[-1] is not self.hardware):
            _refuse("Illegal combination of I/O devices", -9993)
        if channels[0] > self.hardware.inputs:
            _refuse("Invalid number of channels", -9998)
        if any(side not in system.plugged_in for side in sides):
            _refuse("Device unavailable", -9985)
        opening = {CORE_AUDIO: self._core_audio, WASAPI: self._wasapi, ASIO: self._asio}
        self.buffer_frames, latency_s = opening.get(host, self._mme)(
            int(max(latency) * samplerate), blocksize, settings
        )
        self.block_frames = blocksize or self.buffer_frames
        self.latency = (latency_s, latency_s) if len(sides) == 2 else latency_s

    def _set_hardware_rate(self):
        if self.rate_hz not in self.hardware.rates_hz:
            _refuse("Invalid sample rate", -9997)
        self.hardware.rate_hz = self.rate_hz

    def _core_audio(self, asked_frames, block_frames, settings):
        if settings and settings.change_device_parameters:
            self._set_hardware_rate()
        self.is_resampled = self.rate_hz != self.hardware.rate_hz
        frames = max(asked_frames - MAC_FIXED_LATENCY_FRAMES, 1)
        if block_frames:
            frames = block_frames * math.ceil(frames / block_frames)
        frames = int(np.clip(frames, *MAC_BUFFER_RANGE_FRAMES))
        return frames, (frames + MAC_FIXED_LATENCY_FRAMES) / self.rate_hz

    def _wasapi(self, asked_frames, block_frames, settings):
        self.is_exclusive = bool(settings and settings.exclusive)
        if self.is_exclusive:
            if self.hardware.is_taken:
                _refuse("Device unavailable", -9985)
            self._set_hardware_rate()
            frames = max(block_frames + asked_frames, round(EXCLUSIVE_PERIOD_S * self.rate_hz))
            return frames, frames / self.rate_hz
        if self.rate_hz != self.hardware.rate_hz and not (settings and settings.auto_convert):
            _refuse("Invalid sample rate", -9997)
        self.is_processed = not (settings and settings._streaminfo.streamOption == RAW)
        return round(SHARED_PERIOD_S * self.rate_hz), SHARED_LATENCY_S

    def _asio(self, asked_frames, *_):
        if self.hardware.is_taken:
            _refuse("Device unavailable", -9985)
        self._set_hardware_rate()
        frames = int(np.clip(asked_frames, 32, 2048))  # a driver that takes any size
        return frames, frames / self.rate_hz

    def _mme(self, asked_frames, *_):
        return max(asked_frames // 4, 64), max(asked_frames / self.rate_hz, 0.03)

    @property
    def active(self):
        return not self.is_closed and self.hardware in self._system.plugged_in

    def lose(self, seconds):
        self._lost_frames = round(seconds * self.rate_hz)

    def start(self):
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    def _run(self):
        began, position, frames = time.perf_counter(), 0, self.block_frames
        while self.active:
            lost, self._lost_frames = self._lost_frames, 0
            position += lost + frames
            time.sleep(max(began + position / self.rate_hz - time.perf_counter(), 0))
            mono = self._system.sound.take(np.arange(position - frames, position), mode="wrap")
            buffers = [np.repeat(mono[:, None], self._channels[0], axis=1)]
            buffers += [np.empty((frames, count), np.float32) for count in self._channels[1:]]
            self._callback(*buffers, frames, None, bool(lost) and self.hardware.host != WASAPI)

    def close(self):
        self._system.threads.add(threading.current_thread())
        self.is_closed = True
        if self._thread:
            self._thread.join()
