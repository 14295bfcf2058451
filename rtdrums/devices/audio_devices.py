"""Lists audio devices, and picks one by name on the quickest sound system that has it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

from rtdrums.devices import portaudio
from rtdrums.errors import RtdrumsError, unknown_choice

Direction = Literal["input", "output"]
JACK, WASAPI, CORE_AUDIO = "JACK", "WASAPI", "Core Audio"
# PortAudio's own first choices are ALSA and MME, which adds about 90 ms.
QUICKEST_FIRST = (JACK, "ASIO", WASAPI, CORE_AUDIO, "ALSA")


@dataclass(frozen=True)
class Device:
    index: int  # stale after the next scan
    name: str
    system: str
    channels: int
    rate_hz: int
    low_latency_s: float
    is_default: bool  # of its system

    @property
    def label(self) -> str:
        """A name that survives a replug, which renumbers ALSA's cards."""
        name = re.sub(r" \(hw:\d+,\d+\)$", "", self.name)
        return f"{name} [{self.system}]"


def list_devices(direction: Direction, sounddevice: Any = None) -> list[Device]:
    """The best choice comes first."""
    sounddevice = sounddevice or portaudio.scan()
    hosts = sounddevice.query_hostapis()
    devices = []
    for info in sounddevice.query_devices():
        host = hosts[info["hostapi"]]
        if channels := info[f"max_{direction}_channels"]:
            system = next((name for name in QUICKEST_FIRST if name in host["name"]), host["name"])
            rate_hz = round(info["default_samplerate"])
            latency_s = info[f"default_low_{direction}_latency"]
            default = host[f"default_{direction}_device"] == info["index"]
            devices.append(
                Device(info["index"], info["name"], system, channels, rate_hz, latency_s, default)
            )
    ranks = {system: rank for rank, system in enumerate(QUICKEST_FIRST)}
    return sorted(devices, key=lambda d: (ranks.get(d.system, len(ranks)), not d.is_default))


def choose_device(devices: Sequence[Device], name: str | None, direction: Direction) -> Device:
    if not devices:
        advice = "Plug one in or start JACK, or try 'rtdrums demo', which needs none."
        raise RtdrumsError(f"There is no audio {direction}. {advice}")
    if name is None:
        return devices[0]
    wanted = name.casefold()
    exact = [d for d in devices if wanted in (d.label.casefold(), d.name.casefold())]
    matches = exact or [d for d in devices if wanted in f"{d.label}\n{d.name}".casefold()]
    if not matches:
        raise unknown_choice(direction, name, [device.label for device in devices])
    return matches[0]
