"""Core Audio and Core MIDI."""

from rtdrums.devices.portaudio import portaudio_devices
from rtdrums.devices.streams import (
    CORE_AUDIO,
    Device,
    Direction,
    StreamMode,
    StreamRequest,
    choose_device,
    choose_output,
)
from rtdrums.devices.systems.rules import QUICK_BUFFER_MS, SystemRules, block_frames_near, ranked


class MacRules(SystemRules):
    midi_systems = ("CoreMIDI",)
    no_midi_advice = "Core MIDI does not answer. Open Audio MIDI Setup, or restart the Mac."
    silence_remedy = "Allow your terminal in System Settings > Privacy & Security > Microphone"

    def devices(self) -> dict[Direction, list[Device]]:
        return {side: ranked(found, [CORE_AUDIO]) for side, found in portaudio_devices().items()}

    def modes(self, request: StreamRequest) -> list[StreamMode]:
        """PortAudio's buffer is the asked latency less the device's own, in whole blocks.

        So with no block size it shrinks to the device's least, about 15 frames. With a block size
        and a latency of 0 it is exactly one block.
        """
        devices = self.devices()
        source = choose_device(devices["input"], request.input, "input")
        output = choose_output(devices["output"], source, request)
        rate_hz = request.rate_hz or source.rate_hz
        wanted_ms = QUICK_BUFFER_MS if request.latency_ms is None else request.latency_ms
        frames = block_frames_near(wanted_ms, rate_hz)
        buffer_ms = 1000 * frames / rate_hz
        return [StreamMode(source, output, rate_hz, buffer_ms, frames, can_step_up=True)]
