"""The real program, against a real JACK server. Few starts, since each takes seconds."""

import signal
import socket
from contextlib import ExitStack

import numpy as np
import pytest
import soundfile
from drumming import RATE_HZ, groove, render
from jack_rig import Program, Rig, wait_until
from pythonosc.osc_message import OscMessage

from rtdrums.evaluation.scores import score
from rtdrums.formats.annotations import read_hits
from rtdrums.formats.note_maps import SOUNDS, read_note_map
from rtdrums.hits import Hit

TRUTH = groove(bars=1, bpm=140)
TAKE = render(TRUTH)
SHORT_TAKE = render(TRUTH[:2])[: RATE_HZ // 2]
ALL_NOTES_OFF = bytes([0xB9, 123, 0])


def hits_of(result, note_map="gm"):
    sound_of = read_note_map(note_map).sound_of
    return [Hit(at, SOUNDS[sound_of(note)][0]) for at, note, _ in result.note_ons]


def hanging_notes(messages):
    last_status = {data[1]: data[0] >> 4 for data in messages if data[0] >> 4 in (8, 9)}
    return [note for note, status in last_status.items() if status == 9]


def test_drums_become_notes_sound_osc_and_a_recording(server, tmp_path):
    with socket.socket(type=socket.SOCK_DGRAM) as osc:
        osc.bind(("127.0.0.1", 0))
        osc.settimeout(10)
        options = ["--play", "--record", tmp_path, "--map", "addictive", "--midi-channel", 3]
        options += ["--osc", f"127.0.0.1:{osc.getsockname()[1]}"]
        with Rig(server) as rig, Program(server, "live", *options) as live:
            live.wait_for("Listening")
            rig.attach()
            result = rig.play(TAKE)
            assert live.stop() == 0
            assert "error" not in live.err
            assert len(live.out.splitlines()) == len(result.note_ons)
            assert not hanging_notes(rig.messages)
        datagrams = [OscMessage(osc.recv(999)).params for _ in result.note_ons]
    assert score(TRUTH, hits_of(result, "addictive")).f3 > 0.8
    assert {data[0] & 15 for _, data in result.midi} == {2}
    assert [(d[2], d[1]) for d in datagrams] == [note[1:] for note in result.note_ons]
    first_sound_s = np.argmax(np.abs(result.audio) > 0.01) / RATE_HZ
    assert 0 < first_sound_s - TRUTH[0].seconds < 0.03

    recording, _ = soundfile.read(tmp_path / "take-001.wav")
    offset = np.argmax(np.abs(recording) > 0.05) - np.argmax(np.abs(TAKE) > 0.05)
    assert np.allclose(recording[offset : offset + len(TAKE)], TAKE, atol=1e-6)
    first_note_s = read_hits(tmp_path / "take-001.mid")[0].seconds
    assert first_note_s == pytest.approx(offset / RATE_HZ + TRUTH[0].seconds, abs=0.006)


def test_it_resumes_when_the_server_comes_back(server, tmp_path):
    with Program(server, "live", "--record", tmp_path) as live:
        live.wait_for("Listening")
        notes = []
        for times, death in enumerate((signal.SIGTERM, signal.SIGKILL, None), 1):
            with Rig(server) as rig:
                rig.attach()
                notes.append(len(rig.play(SHORT_TAKE).note_ons))
            if death:
                server.stop(death)
                live.wait_for(r"Lost system \[JACK\]", times)
                server.start()
                live.wait_for(r"system \[JACK\] is back", times)
        server.stop()  # and it must still end in good order with the server gone
        assert live.stop() == 0 and "error" not in live.err, live.err
    assert all(notes)
    assert len(read_hits(tmp_path / "take-001.mid")) >= len(notes)


def test_a_device_and_a_port_are_found_again_by_name_and_a_stall_is_noticed(server):
    with ExitStack() as first:
        first.enter_context(Rig(server, "desk"))
        with Program(server, "live", "--input", "DESK", "--midi", "desk") as live:
            live.wait_for("Listening to desk")
            first.close()
            live.wait_for(r"Lost desk")
            live.wait_for(r"Lost the MIDI port desk")
            with Rig(server, "other") as other, Rig(server, "desk") as desk:
                assert other.client.get_ports("rtdrums:"), "it left the server while it waited"
                live.wait_for(r"desk \[JACK\] is back")
                live.wait_for(r"MIDI port desk:midi \[JACK\] is back")
                assert desk.play(SHORT_TAKE).note_ons
                assert not other.messages
                server.process.send_signal(signal.SIGSTOP)
                live.wait_for("has stalled")
                server.process.send_signal(signal.SIGCONT)
                live.wait_for("running again")
                desk.messages.clear()
                assert live.stop(signal.SIGTERM) == 0
                wait_until(lambda: ALL_NOTES_OFF in desk.messages, "all notes off")


def test_doctor_measures_a_known_loop(server):
    loop = "--input", "rig", "--output", "rig"
    with Rig(server, echo_frames=480), Program(server, "doctor", *loop) as doctor:
        measured_ms = float(doctor.wait_for(r"round trip +([\d.]+) ms")[1])
        assert doctor.process.wait(30) == 1
        assert "FAIL  level       The input is pure silence" in doctor.out
        assert "ok    MIDI" in doctor.out
    assert measured_ms == pytest.approx(1000 * (480 + server.period_frames) / RATE_HZ, abs=0.1)


def test_devices_are_listed_and_wrong_ones_list_the_choices(server):
    wrong = {
        ("--input", "sistem"): "Choose from: ",
        ("--channel", "3"): "has no channel 3. Choose from: 1, 2.",
        ("--midi", "daw"): "Unknown MIDI port 'daw'. Choose from: rig:midi.",
    }
    with Rig(server) as rig:
        rig.client.outports.register("socket", is_physical=True)  # beside a port that is not
        with Program(server, "devices") as devices:
            assert devices.process.wait(60) == 0
            assert "system [JACK]  2 ch, 48000 Hz" in devices.out
            assert "rig [JACK]  1 ch" in devices.out.partition("Audio outputs")[0]
            assert "rig:midi" in devices.out
        for options, message in wrong.items():
            with Program(server, "live", *options) as live:
                assert live.process.wait(240) == 1
                assert message in live.err.splitlines()[-1]
