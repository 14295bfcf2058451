"""Advice fits the system, and any flag that it names does something there."""

import re

import pytest
from portaudio_stand_in import ASIO, Hardware
from program import rtdrums

from rtdrums.cli.display import latency_text
from rtdrums.devices.streams import Device, StreamMode
from rtdrums.devices.systems.linux import LinuxRules
from rtdrums.live.session import Session
from rtdrums.live.settings import LiveSettings
from rtdrums.live.sources import DeviceSource

OTHER_SYSTEMS = {
    "mac": "JACK|ALSA|PipeWire|ASIO|WASAPI|--driver",
    "windows": "JACK|ALSA|PipeWire|Core",
}


def buffer_and_mode(system, **settings):
    source = DeviceSource(LiveSettings(**settings), with_output=False)
    source.start(lambda *_: None)
    source.stop()
    return system.audio.streams[-1].buffer_frames, source.mode


@pytest.mark.parametrize("latency_ms", [None, 3, 20, 100])
@pytest.mark.parametrize(
    ("name", "driver"),
    [("mac", None), ("windows", "asio"), ("windows", "exclusive"), ("windows", "shared")],
)
def test_a_latency_that_is_advised_moves_the_buffer_the_right_way(
    request, name, driver, latency_ms
):
    system = request.getfixturevalue(name)
    if driver == "asio":
        system.audio.plugged_in.append(Hardware("MOTU M Series", ASIO))
    frames, mode = buffer_and_mode(system, driver=driver, latency_ms=latency_ms)
    remedies = {1: system.rules.remedy_for_dropouts(mode), -1: system.rules.remedy_for_delay(mode)}
    for direction, (text, options) in remedies.items():
        assert not re.search(OTHER_SYSTEMS[name], text)
        assert re.findall(r"--\w+ [\d.]*\d", text) == [" ".join(options)] * bool(options)
        if options:
            new_frames, _ = buffer_and_mode(system, driver=driver, latency_ms=float(options[1]))
            assert 0 < direction * (new_frames - frames) <= 1.2 * frames


def test_jack_is_never_told_to_use_a_latency():
    mode = StreamMode(Device("system", "JACK", 2, 48000), None, 48000)
    for remedy in (LinuxRules().remedy_for_dropouts(mode), LinuxRules().remedy_for_delay(mode)):
        assert "JACK server" in remedy.text and "--" not in remedy.text and not remedy.options


def test_doctor_advises_no_latency_in_shared_mode(windows):
    code, out, _ = rtdrums("doctor", "--no-loopback", "--driver", "shared")
    assert code == 0 and "warn  timing" in out and "--latency" not in out


def test_the_display_and_the_advice_give_the_same_delays(windows):
    silence = type("Silence", (), {"add_to": lambda *_: None})
    with Session(LiveSettings(driver="shared"), [lambda _: silence()]) as session:
        shown = latency_text(session.status())
        (advice,) = [line for line in session.take_notices() if "driver adds" in line]
    assert "driver 22.0 + engine's target 10" in shown and "22.0 more to sound" in shown
    assert "adds 22.0 ms in and 22.0 ms out" in advice
