"""The rules for macOS, against stand-ins for its libraries."""

import threading

import pytest
from drumming import groove, render
from jack_rig import wait_until
from portaudio_stand_in import CORE_AUDIO, Hardware
from program import rtdrums

from rtdrums.devices import rtmidi_out
from rtdrums.devices.midi_ports import MidiPort, list_midi_ports
from rtdrums.live.capture import Capture
from rtdrums.live.session import Session
from rtdrums.live.settings import LiveSettings, MidiSettings


def test_a_short_latency_with_no_block_size_would_give_15_frames(mac):
    audio = mac.audio.imported("sounddevice")
    asked = {"samplerate": 48000, "blocksize": 0, "dtype": "float32", "callback": None}
    assert audio.InputStream(0, 1, 0.003, None, **asked).buffer_frames == 15


@pytest.mark.parametrize(
    ("latency_ms", "rate_hz", "frames"),
    [(None, None, 128), (None, 44100, 128), (None, 96000, 256), (0, None, 64), (10, None, 512)],
)
def test_the_buffer_is_one_sound_block(mac, latency_ms, rate_hz, frames):
    with Capture(latency_ms=latency_ms, rate_hz=rate_hz):
        (stream,) = mac.audio.open_streams
    assert stream.buffer_frames == stream.block_frames == frames
    assert stream.rate_hz == (rate_hz or 48000) and not stream.is_resampled


def test_drums_reach_a_port_of_our_own(mac):
    mac.audio.sound = render(groove(bars=1)[:2])
    with Session(LiveSettings(midi=MidiSettings())):
        wait_until(lambda: any(m[:2] == (0x99, 36) for _, m in mac.midi.received), "a kick")
    assert {port for port, _ in mac.midi.received} == {"virtual"}
    assert not mac.audio.open_streams


def drop_out_until(condition, audio):
    def is_done():
        for stream in audio.open_streams:
            stream.lose(0.003)
        return condition()

    wait_until(is_done, "an answer to dropouts")


def test_dropouts_step_the_block_up_one_size_at_a_time_and_only_so_far(mac):
    notices = []

    def has_given_up():
        notices.extend(session.take_notices())
        return any("is dropping out" in notice for notice in notices)

    with Session(LiveSettings()) as session:
        drop_out_until(has_given_up, mac.audio)
    assert [stream.buffer_frames for stream in mac.audio.streams] == [128, 256, 512]
    assert "--latency 5.3 starts with that" in notices[0]


def test_a_latency_that_was_asked_for_is_kept(mac):
    with Session(LiveSettings(latency_ms=2.7)) as session:
        drop_out_until(lambda: "--latency 5.3" in "".join(session.take_notices()), mac.audio)
    assert [stream.buffer_frames for stream in mac.audio.streams] == [128]


def test_a_replugged_interface_is_found_by_name_under_its_new_number(mac):
    interface = Hardware("Scarlett 2i2 USB", CORE_AUDIO, outputs=2)
    mac.audio.plugged_in.append(interface)
    with Session(LiveSettings(input="scarlett")) as session:
        mac.audio.plugged_in.remove(interface)
        wait_until(lambda: session.status().state == "lost", "the loss")
        mac.audio.plugged_in[1:1] = [Hardware("AirPods", CORE_AUDIO)] * 2 + [interface]
        wait_until(lambda: session.status().state == "listening", "its return")
    assert [stream.hardware for stream in mac.audio.streams] == [interface, interface]


@pytest.mark.parametrize("binding", rtmidi_out.BINDINGS)
def test_new_midi_ports_are_seen_from_any_thread(mac, monkeypatch, binding):
    monkeypatch.setattr(rtmidi_out, "find_spec", lambda name: name == binding)
    first = threading.Thread(target=list_midi_ports)
    first.start()
    first.join()
    mac.midi.ports.append("IAC Driver Bus 1")
    port = MidiPort("iac")
    mac.midi.ports.clear()
    assert not port.keep_connected()
    mac.midi.ports += ["Logic Pro Virtual In", "IAC Driver Bus 1"]
    assert port.keep_connected()
    port.send((0x99, 38, 100), 0)
    port.close()
    assert mac.midi.received == [("IAC Driver Bus 1", (0x99, 38, 100))]


def test_doctor_takes_silence_for_a_missing_permission(mac):
    mac.audio.sound *= 0
    code, out, _ = rtdrums("doctor", "--no-loopback")
    assert code == 1 and "Privacy & Security > Microphone" in out


def test_a_flag_for_other_systems_is_refused(mac):
    code, _, err = rtdrums("live", "--driver", "asio")
    assert code == 1 and err.endswith("only one driver. Leave out --driver.\n")
