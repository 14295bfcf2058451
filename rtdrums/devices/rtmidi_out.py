"""MIDI through RtMidi: Core MIDI, Windows and ALSA."""

import re
from collections.abc import Sequence
from importlib import import_module
from importlib.util import find_spec

from rtdrums.devices.midi_out import PORT_NAME, MidiOut

# python-rtmidi has no wheels from Python 3.13 on, so supriya-midi is installed there instead.
BINDINGS = ("rtmidi", "supriya_midi")
# RtMidi's name for each system, and the number after a port's name, which changes with a replug.
SYSTEMS = {
    "CoreMIDI": ("MACOSX_CORE", "$"),
    "Windows MIDI": ("WINDOWS_MM", r" \d+$"),
    "ALSA": ("LINUX_ALSA", r" \d+:\d+$"),
}


class RtMidiOut(MidiOut):
    def __init__(self, system: str) -> None:
        self.system = system
        api_name, self._number = SYSTEMS[system]
        name = next(name for name in BINDINGS if find_spec(name))
        binding = import_module(name)
        if name == "rtmidi":
            api = getattr(binding, f"API_{api_name}")
        else:
            api = binding.RtMidiAPI[api_name]
        self._out = binding.MidiOut(api, PORT_NAME)

    def ports(self) -> list[str]:
        return [re.sub(self._number, "", name or "") for name in self._out.get_ports()]

    def open(self, target: str | None) -> None:
        if target is None:
            self._out.open_virtual_port(PORT_NAME)
        else:
            self._out.open_port(self.ports().index(target))

    def reaches(self, target: str | None) -> bool:
        return target is None or target in self.ports()

    def send(self, message: Sequence[int], delay_frames: int) -> None:
        self._out.send_message(message)

    def close(self) -> None:
        try:
            self._out.close_port()
        finally:
            self._out.delete()
