import sys
from types import SimpleNamespace

import pytest
from portaudio_stand_in import ASIO, CORE_AUDIO, MME, WASAPI, Hardware, PortAudio
from rtmidi_stand_in import MACOSX_CORE, WINDOWS_MM, RtMidi

from rtdrums.cli import checkup
from rtdrums.devices import portaudio_library, rtmidi_out, systems
from rtdrums.live import input_watch, session


@pytest.fixture
def pretend(monkeypatch):
    """Gives rtdrums another system's rules and libraries, and shortens its waits."""

    def install(platform, audio, midi):
        monkeypatch.setattr(systems, "CURRENT", systems.RULES[platform])
        # Set first, so that what the test leaves in each is cleared away.
        monkeypatch.setenv("SD_ENABLE_ASIO", "")
        monkeypatch.delenv("SD_ENABLE_ASIO")
        monkeypatch.setitem(sys.modules, "sounddevice", None)
        monkeypatch.setattr(portaudio_library, "import_module", audio.imported)
        monkeypatch.setattr(portaudio_library, "_library", lambda: audio)
        monkeypatch.setattr(portaudio_library, "_has_started", False)
        monkeypatch.setattr(rtmidi_out, "import_module", lambda _: midi)
        monkeypatch.setattr(checkup, "LISTENING_S", 0.2)
        monkeypatch.setattr(session, "CONNECTION_CHECK_S", 0.02)
        monkeypatch.setattr(input_watch, "LOOK_AGAIN_S", 0.02)
        return SimpleNamespace(audio=audio, midi=midi, rules=systems.CURRENT)

    return install


@pytest.fixture
def mac(pretend):
    audio = PortAudio(
        Hardware("MacBook Pro Microphone", CORE_AUDIO, inputs=1),
        Hardware("MacBook Pro Speakers", CORE_AUDIO, inputs=0, outputs=2),
    )
    return pretend("darwin", audio, RtMidi(MACOSX_CORE))


@pytest.fixture
def windows(pretend):
    """A laptop with loopMIDI, and an ASIO driver that only wraps its built-in sound."""
    audio = PortAudio(
        Hardware("Microphone Array (Realtek(R) Au", MME, rate_hz=44100),
        Hardware("ASIO4ALL v2", ASIO, outputs=2),
        Hardware("Microphone Array (Realtek(R) Audio)", WASAPI),
        Hardware("Speakers (Realtek(R) Audio)", WASAPI, inputs=0, outputs=2),
    )
    ports = "Microsoft GS Wavetable Synth", "Focusrite USB MIDI", "loopMIDI Port"
    return pretend("win32", audio, RtMidi(WINDOWS_MM, *ports))
