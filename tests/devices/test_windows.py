"""The rules for Windows, against stand-ins for its libraries."""

import shutil
import threading

import pytest
from jack_rig import wait_until
from portaudio_stand_in import ASIO, WASAPI, Hardware
from program import rtdrums

from rtdrums import RtdrumsError
from rtdrums.devices.midi_ports import MidiPort
from rtdrums.devices.portaudio import _host_settings
from rtdrums.devices.portaudio_library import fresh_sounddevice
from rtdrums.devices.streams import Device, StreamMode
from rtdrums.live.session import Session
from rtdrums.live.settings import LiveSettings
from rtdrums.live.sources import DeviceSource


def opened(windows, with_output=False, **settings):
    """The stream that these settings give, and the line that comes with it."""
    source = DeviceSource(LiveSettings(**settings), with_output)
    source.start(lambda *_: None)
    source.stop()
    return windows.audio.streams[-1], source.mode.remark


def plug_in_interface(windows, rate_hz=48000, **driver):
    asio = Hardware("Focusrite USB ASIO", ASIO, outputs=2, rate_hz=rate_hz, **driver)
    twin = Hardware("Analogue 1 + 2 (Focusrite USB Audio)", WASAPI, rate_hz=rate_hz)
    windows.audio.plugged_in += [asio, twin]
    return asio, twin


def refuse_exclusive_mode(windows):
    for hardware in windows.audio.plugged_in:
        hardware.is_taken = True


def test_a_laptop_gets_exclusive_mode_and_is_told_how_to_share(windows):
    stream, remark = opened(windows)
    assert stream.is_exclusive and stream.latency < 0.005 and "--driver shared" in remark


def test_falling_back_to_shared_mode_says_what_it_costs_and_bypasses_processing(windows):
    refuse_exclusive_mode(windows)
    stream, remark = opened(windows)
    assert not stream.is_exclusive and not stream.is_processed and "about 20 ms" in remark
    with pytest.raises(RtdrumsError, match=r"Cannot open Microphone .* Close other programs"):
        opened(windows, driver="exclusive")


def test_the_real_sounddevice_carries_the_request_to_bypass_processing(require):
    try:
        sounddevice = fresh_sounddevice()
    except RtdrumsError as error:
        require(False, str(error))
    shared = StreamMode(Device("Microphone", "WASAPI", 2, 48000), None, 48000)
    option = _host_settings(sounddevice, shared)._streaminfo.streamOption
    assert option == sounddevice._lib.eStreamOptionRaw != 0


@pytest.mark.parametrize("rate_hz", [44100, 48000, 96000])
def test_an_interface_gets_asio_at_the_rate_and_buffer_that_it_has(windows, rate_hz):
    for panel_frames in (48, 64, 96, 128, 192, 256):
        asio, twin = plug_in_interface(windows, rate_hz, panel_frames=panel_frames)
        stream, _ = opened(windows)
        assert stream.hardware is asio
        assert (asio.rate_hz, stream.buffer_frames) == (rate_hz, panel_frames)
        windows.audio.plugged_in.remove(asio)
        windows.audio.plugged_in.remove(twin)


def test_the_rate_can_be_chosen_and_a_wrong_one_names_the_flag(windows):
    asio, _ = plug_in_interface(windows)
    assert opened(windows, rate_hz=96000)[0].hardware is asio and asio.rate_hz == 96000
    with pytest.raises(RtdrumsError, match="Choose another with --rate"):
        opened(windows, rate_hz=32000, driver="asio")


def test_when_a_daw_has_asio_the_same_interface_is_used_through_wasapi(windows):
    _, twin = plug_in_interface(windows, is_taken=True)
    stream, remark = opened(windows)
    assert stream.hardware is twin and remark.startswith("ASIO did not open")


@pytest.mark.parametrize(
    ("driver", "host", "is_exclusive"),
    [("ASIO", ASIO, False), ("exclusive", WASAPI, True), ("shared", WASAPI, False)],
)
def test_the_driver_can_be_chosen(windows, driver, host, is_exclusive):
    plug_in_interface(windows)
    stream, _ = opened(windows, input="focusrite", driver=driver)
    assert (stream.hardware.host, stream.is_exclusive) == (host, is_exclusive)


def test_two_asio_drivers_are_never_paired(windows):
    asio, twin = plug_in_interface(windows)
    assert opened(windows, with_output=True)[0].hardware is asio
    assert opened(windows, with_output=True, output="Speakers")[0].hardware is twin
    with pytest.raises(RtdrumsError, match="only through the driver that it listens on"):
        opened(windows, with_output=True, driver="asio", output="ASIO4ALL")


def test_dropouts_are_counted_though_wasapi_reports_none(windows):
    with Session(LiveSettings(driver="shared")) as session:
        wait_until(lambda: session.path.frames > session.rate_hz / 2, "the clock to settle")
        before = session.status().dropouts
        windows.audio.streams[-1].lose(0.1)
        wait_until(lambda: session.status().dropouts > before, "a dropout")


def test_drivers_are_used_from_one_thread(windows):
    other = threading.Thread(target=opened, args=(windows,))
    other.start()
    other.join()
    opened(windows)
    assert len(windows.audio.threads) == 1


def test_loopmidi_is_followed_when_its_number_changes(windows):
    port = MidiPort(None)
    windows.midi.ports.remove("loopMIDI Port")
    port.send((0x99, 36, 1), 0)
    assert not port.keep_connected()
    windows.midi.ports.insert(0, "loopMIDI Port")
    assert port.keep_connected()
    port.send((0x99, 38, 1), 0)
    port.close()
    assert windows.midi.received == [("loopMIDI Port", (0x99, 38, 1))]


def test_an_interfaces_socket_is_used_only_by_name(windows):
    windows.midi.ports.remove("loopMIDI Port")
    code, out, _ = rtdrums("doctor", "--no-loopback")
    assert code == 1 and "FAIL  MIDI" in out and "Install loopMIDI" in out
    assert MidiPort("focusrite").name == "Focusrite USB MIDI [Windows MIDI]"


def test_a_port_that_does_not_open_gives_one_line(windows):
    windows.midi.taken.add("loopMIDI Port")
    code, _, err = rtdrums("live")
    assert code == 1 and "Cannot open the MIDI port loopMIDI Port" in err.splitlines()[-1]
    assert not windows.audio.open_streams


def test_wildcards_are_expanded(windows, take_file, tmp_path):
    for name in ("take [1].wav", "take [2].wav", "other.wav"):
        shutil.copy(take_file, tmp_path / name)
    found = windows.rules.expand_wildcards([f"{tmp_path}/take [?].wav", "-o*", "no*such"])
    assert found == [f"{tmp_path}/take [1].wav", f"{tmp_path}/take [2].wav", "-o*", "no*such"]
    assert rtdrums("transcribe", tmp_path / "oth*.wav", "-o", tmp_path / "other.mid").code == 0
    assert (tmp_path / "other.mid").exists()
