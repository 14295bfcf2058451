"""ASIO, then WASAPI in exclusive mode, then in shared mode. MIDI goes through loopMIDI."""

import glob
import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

from rtdrums.devices.portaudio import portaudio_devices
from rtdrums.devices.streams import (
    ASIO,
    WASAPI,
    Device,
    Direction,
    StreamMode,
    StreamRequest,
    choose_device,
    choose_output,
    matching,
)
from rtdrums.devices.systems.rules import USUAL_RATE_HZ, Remedy, SystemRules, ranked
from rtdrums.errors import RtdrumsError

SYSTEMS = (ASIO, WASAPI, "WDM-KS", "DirectSound", "MME")
# These stand in front of some other device, or of none, so they are used only by name.
ASIO_WRAPPERS = re.compile(
    r"asio4all|asio2|flexasio|fl studio|generic|directx|magix|realtek|voicemeeter|virtual|rearoute"
    r"|built-in|koord|jack|link",
    re.IGNORECASE,
)
LOOPBACK_PORTS = re.compile(r"loopmidi|loopbe|loopback|rtdrums", re.IGNORECASE)
COMMON_WORDS = {"asio", "audio", "device", "driver", "usb"}
PORTAUDIOS_ASIO_GUESS_HZ = 44100

SHARED_COST = "Windows' shared mode adds about 20 ms"
ALLOW_EXCLUSIVE = (
    "Close other programs that use the device, and allow exclusive control in its Sound settings."
)


class WindowsRules(SystemRules):
    drivers = ("asio", "exclusive", "shared")
    midi_systems = ("Windows MIDI",)
    no_midi_advice = (
        "Windows has no MIDI port that reaches a DAW. Install loopMIDI and add a port in it, "
        "or name a port from 'rtdrums devices' with --midi."
    )
    silence_remedy = "Allow desktop apps in Settings > Privacy & security > Microphone"

    def devices(self) -> dict[Direction, list[Device]]:
        os.environ.setdefault("SD_ENABLE_ASIO", "1")  # read as sounddevice is imported
        return {
            side: sorted(ranked(found, SYSTEMS), key=_is_wrapper)
            for side, found in portaudio_devices().items()
        }

    def modes(self, request: StreamRequest) -> list[StreamMode]:
        devices = self.devices()
        inputs, outputs = devices["input"], devices["output"]
        if request.driver:
            inputs = ranked(inputs, [ASIO if request.driver == "asio" else WASAPI])
            inputs.sort(key=_is_wrapper)
            if request.driver == "asio" and not inputs:
                raise RtdrumsError(
                    "No ASIO driver answers. Install your interface's own, close other programs "
                    "that use it, or leave out --driver."
                )
        best = choose_device(inputs, request.input, "input")
        if best.system not in (ASIO, WASAPI):
            return [_mode(best, choose_output(outputs, best, request), request)]
        modes = list(_asio_modes(best, devices, request)) if best.system == ASIO else []
        on_wasapi = ranked(matching(inputs, request.input), [WASAPI])
        if best.system == ASIO and on_wasapi:  # stay with the same interface if it can be told
            on_wasapi = _twins(best, on_wasapi) or on_wasapi
        if on_wasapi:
            try:
                modes += _wasapi_modes(on_wasapi[0], outputs, request, after_asio=bool(modes))
            except RtdrumsError:
                if not modes:
                    raise
        if not modes:
            raise RtdrumsError(
                f"ASIO plays only through the driver that it listens on, {best.name}. "
                "Leave out --output, or use --driver exclusive."
            )
        return modes

    def usual_midi_targets(self, ports: Sequence[str]) -> list[str | None]:
        """RtMidi cannot make a port here, and an interface's socket does not lead to the DAW."""
        loopbacks = [port for port in ports if LOOPBACK_PORTS.search(port)]
        return [*sorted(loopbacks, key=lambda port: "rtdrums" not in port.casefold())]

    def expand_wildcards(self, arguments: Sequence[str]) -> list[str]:
        """Only * and ?, as in the Command Prompt: brackets are common in the names of takes."""
        expanded = []
        for argument in arguments:
            is_pattern = not argument.startswith("-") and re.search(r"[*?]", argument)
            paths = glob.glob(argument.replace("[", "[[]"), recursive=True) if is_pattern else []
            expanded += sorted(paths) or [argument]
        return expanded

    def remedy_for_dropouts(self, mode: StreamMode) -> Remedy:
        if mode.input.system == ASIO:
            return Remedy("Close other programs, or raise the buffer in the ASIO control panel.")
        return super().remedy_for_dropouts(mode)

    def remedy_for_delay(self, mode: StreamMode) -> Remedy:
        if mode.input.system == ASIO:
            return Remedy("Lower the buffer in the ASIO control panel, to 128 frames or so.")
        if mode.input.system != WASAPI:
            return Remedy("Choose an input that 'rtdrums devices' lists with [ASIO] or [WASAPI].")
        if mode.is_exclusive:
            return super().remedy_for_delay(mode)
        return Remedy("Only exclusive mode or an interface's ASIO driver is quicker.")


def _is_wrapper(device: Device) -> bool:
    return device.system == ASIO and bool(ASIO_WRAPPERS.search(device.name))


def _twins(driver: Device, devices: Sequence[Device]) -> list[Device]:
    """The same interface under WASAPI, which has the maker's name in its own."""
    words = set(re.findall(r"\w{3,}", driver.name.casefold())) - COMMON_WORDS
    on_wasapi = ranked(devices, [WASAPI])
    return [d for d in on_wasapi if words & set(re.findall(r"\w+", d.name.casefold()))]


def _mode(source: Device, output: Device | None, request: StreamRequest) -> StreamMode:
    latencies_s = source.low_latency_s, (output or source).low_latency_s
    if request.latency_ms is not None:
        latencies_s = request.latency_ms / 1000, request.latency_ms / 1000
    rate_hz = request.rate_hz or source.rate_hz
    return StreamMode(source, output, rate_hz, 1000 * latencies_s[0], latencies_s=latencies_s)


def _asio_modes(
    source: Device, devices: dict[Direction, list[Device]], request: StreamRequest
) -> Iterator[StreamMode]:
    """Opening sets the hardware's rate, and PortAudio's default is merely the first that works."""
    output = None
    if request.with_output:
        own = [device for device in devices["output"] if device.index == source.index]
        if not matching(own, request.output):
            return
        output = own[0]
    rates_hz = [source.rate_hz]
    if source.rate_hz == PORTAUDIOS_ASIO_GUESS_HZ:
        in_use_hz = [twin.rate_hz for twin in _twins(source, devices["input"])]
        rates_hz = [*in_use_hz[:1], USUAL_RATE_HZ, source.rate_hz]
    for rate_hz in [request.rate_hz] if request.rate_hz else dict.fromkeys(rates_hz):
        mode = replace(_mode(source, output, request), rate_hz=rate_hz)
        if request.latency_ms is None:
            # The latency stands for the control panel's buffer, but at the default rate.
            # PortAudio rounds it down to frames, so it gets half a frame to spare.
            input_s, output_s = ((s * source.rate_hz + 0.5) / rate_hz for s in mode.latencies_s)
            mode = replace(mode, latencies_s=(input_s, output_s))
        yield mode


def _wasapi_modes(
    source: Device, outputs: Sequence[Device], request: StreamRequest, after_asio: bool
) -> list[StreamMode]:
    mode = _mode(source, choose_output(outputs, source, request), request)
    instead = "ASIO did not open, perhaps because a DAW has it. " * after_asio
    taken = f"{source.name} and {mode.output.name}" if mode.output else source.name
    remark = f"{instead}Other programs cannot use {taken} meanwhile. --driver shared lets them."
    exclusive = replace(mode, is_exclusive=True, can_step_up=True, remark=remark)
    # Shared mode keeps the mixer's period, whatever latency is asked for.
    shared = replace(mode, buffer_ms=None)
    if request.driver == "exclusive":
        return [exclusive]
    if request.driver == "shared":
        return [shared]
    refusal = f"{instead}Exclusive mode did not open, and {SHARED_COST}. {ALLOW_EXCLUSIVE}"
    return [exclusive, replace(shared, remark=refusal)]
