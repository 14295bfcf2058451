"""JACK if it runs, PipeWire through `pw-jack`, and else ALSA."""

import os

from rtdrums.devices.jack_audio import jack_devices
from rtdrums.devices.jack_library import is_pipewire
from rtdrums.devices.portaudio import portaudio_devices
from rtdrums.devices.streams import (
    ALSA,
    JACK,
    Device,
    Direction,
    StreamMode,
    StreamRequest,
    choose_device,
    choose_output,
    matching,
)
from rtdrums.devices.systems.rules import (
    QUICK_BUFFER_MS,
    USUAL_RATE_HZ,
    Remedy,
    SystemRules,
    block_frames_near,
    ranked,
)
from rtdrums.errors import RtdrumsError

PORTAUDIO_SYSTEMS = (ALSA, "PulseAudio", "OSS")
# PipeWire's own period is 1024 frames, unless a client asks for less as it connects.
PIPEWIRE_PERIOD = "PIPEWIRE_LATENCY"


class LinuxRules(SystemRules):
    drivers = ("jack", "alsa")
    midi_systems = (ALSA, JACK)
    no_midi_advice = (
        "There is no MIDI system. Load ALSA's with 'sudo modprobe snd-seq', or start JACK."
    )
    silence_remedy = "Check that it is connected and not muted"

    def __init__(self) -> None:
        self._users_period = os.environ.get(PIPEWIRE_PERIOD)

    def devices(self) -> dict[Direction, list[Device]]:
        on_jack = jack_devices()
        try:
            others = portaudio_devices()
        except RtdrumsError:
            if not on_jack["input"]:
                raise
            return on_jack  # which needs no PortAudio
        return {side: on_jack[side] + ranked(others[side], PORTAUDIO_SYSTEMS) for side in on_jack}

    def modes(self, request: StreamRequest) -> list[StreamMode]:
        wants_jack = request.driver == "jack" or (request.input or "").endswith(f"[{JACK}]")
        if request.driver != "alsa":
            devices = jack_devices()
            if wants_jack and not devices["input"]:
                raise RtdrumsError("JACK has no input. Start its server, or use 'pw-jack rtdrums'.")
            if wants_jack or matching(devices["input"], request.input):
                return [self._jack_mode(devices, request)]
        devices = self.devices()
        if request.driver == "alsa":
            devices["input"] = ranked(devices["input"], [ALSA])
        return self._alsa_modes(devices, request)

    def _jack_mode(
        self, devices: dict[Direction, list[Device]], request: StreamRequest
    ) -> StreamMode:
        source = choose_device(devices["input"], request.input, "input")
        output, rate_hz = choose_output(devices["output"], source, request), source.rate_hz
        if request.rate_hz not in (None, rate_hz):
            raise RtdrumsError(
                f"The JACK server runs at {rate_hz} Hz. Change it there, or leave out --rate."
            )
        if not is_pipewire():
            ignored = "JACK keeps its server's period, whatever latency is asked for."
            remark = None if request.latency_ms is None else ignored
            return StreamMode(source, output, rate_hz, remark=remark)
        wanted_ms = QUICK_BUFFER_MS if request.latency_ms is None else request.latency_ms
        frames = block_frames_near(wanted_ms, rate_hz)
        if request.latency_ms is not None or not self._users_period:
            os.environ[PIPEWIRE_PERIOD] = f"{frames}/{rate_hz}"
        return StreamMode(source, output, rate_hz, 1000 * frames / rate_hz)

    def _alsa_modes(
        self, devices: dict[Direction, list[Device]], request: StreamRequest
    ) -> list[StreamMode]:
        source = choose_device(devices["input"], request.input, "input")
        output = choose_output(devices["output"], source, request)
        latencies_s = source.low_latency_s, (output or source).low_latency_s
        if request.latency_ms is not None:
            latencies_s = request.latency_ms / 1000, request.latency_ms / 1000
        # PortAudio calls 44.1 kHz the default wherever it works, which a mixer then resamples.
        rates_hz = [request.rate_hz] if request.rate_hz else [USUAL_RATE_HZ, source.rate_hz]
        return [
            StreamMode(source, output, rate_hz, 1000 * latencies_s[0], latencies_s=latencies_s)
            for rate_hz in dict.fromkeys(rates_hz)
        ]

    def remedy_for_dropouts(self, mode: StreamMode) -> Remedy:
        if mode.buffer_ms is None:
            return Remedy("Close other programs, or double the JACK server's period.")
        return super().remedy_for_dropouts(mode)

    def remedy_for_delay(self, mode: StreamMode) -> Remedy:
        if mode.buffer_ms is None:
            return Remedy("Start the JACK server with a shorter period, such as 128 frames.")
        if mode.input.system != JACK:
            text, options = super().remedy_for_delay(mode)
            return Remedy(f"{text} With PipeWire, 'pw-jack rtdrums' is quicker.", options)
        return super().remedy_for_delay(mode)
