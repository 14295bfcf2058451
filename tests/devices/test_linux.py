"""The real program through the real ALSA and PipeWire, with no sound card."""

import json
import os
import shutil
import subprocess
import sys
import threading
import time
from contextlib import contextmanager, suppress
from ctypes.util import find_library
from importlib.util import find_spec
from types import SimpleNamespace

import numpy as np
import pipewire_rig
import pytest
import soundfile
from drumming import RATE_HZ, groove, render, write_take
from jack_rig import Program, jack_is_installed, wait_until

from rtdrums.devices.rtmidi_out import BINDINGS
from rtdrums.evaluation.scores import score
from rtdrums.formats.annotations import read_hits

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="ALSA and PipeWire are Linux's")

TRUTH = groove(bars=1, bpm=140)
BYTES_PER_S = RATE_HZ * 2 * 4
# The null device never waits, so the copy of the input goes to a pipe that is read at real speed.
FILES_FOR_A_CARD = """pcm.!default {{ type asym
    capture.pcm {{ type file slave.pcm {{ type null }} infile "{0}/in.raw" file "{0}/pace" }}
    playback.pcm {{ type file slave.pcm {{ type null }} file "{0}/out.raw" }} }}"""


def alsa_alone(folder, configuration):
    (folder / "alsa.conf").write_text(configuration)
    changes = {"ALSA_CONFIG_PATH": str(folder / "alsa.conf"), "JACK_DEFAULT_SERVER": "none"}
    return SimpleNamespace(environment={**os.environ, **changes})


@contextmanager
def paced(pipe_path):
    os.mkfifo(pipe_path)
    pipe, is_over = os.open(pipe_path, os.O_RDWR | os.O_NONBLOCK), threading.Event()

    def read():
        while not is_over.is_set():
            with suppress(BlockingIOError):
                os.read(pipe, BYTES_PER_S // 100)
            time.sleep(0.01)
        os.close(pipe)

    threading.Thread(target=read, daemon=True).start()
    try:
        yield
    finally:
        is_over.set()


def test_through_alsa_drums_become_notes_sound_and_a_take(tmp_path, require):
    require(find_library("portaudio"), "PortAudio is missing")
    take = render(TRUTH)
    np.repeat(take, 2).tofile(tmp_path / "in.raw")
    alsa, recording = alsa_alone(tmp_path, FILES_FOR_A_CARD.format(tmp_path)), "take-001.wav"
    with paced(tmp_path / "pace"), Program(alsa, "live", "--play", "--record", tmp_path) as live:
        live.wait_for(r"Listening to default \[ALSA\] at 48000 Hz")
        wait_until(lambda: soundfile.info(tmp_path / recording).frames > len(take), "the end")
        assert live.stop() == 0 and "error" not in live.err
        assert "Going on without MIDI" in live.err and "ALSA lib" not in live.err
        assert len(live.out.splitlines()) >= 0.8 * len(TRUTH)
    assert np.allclose(soundfile.read(tmp_path / recording)[0][: len(take)], take, atol=1e-6)
    assert score(TRUTH, read_hits(tmp_path / "take-001.mid")).f3 > 0.8
    sound = np.fromfile(tmp_path / "out.raw", np.float32)[::2]
    assert 0 < np.argmax(np.abs(sound) > 0.01) / RATE_HZ - TRUTH[0].seconds < 0.06


def test_after_a_restart_of_pipewire_drums_become_midi_and_sound(tmp_path, require):
    programs = shutil.which("pipewire") and shutil.which("pw-jack")
    require(programs and jack_is_installed(), "pipewire or pipewire-jack is missing")
    # This server does not wait, so the period is long enough for a busy machine.
    command = ["pw-jack", sys.executable, pipewire_rig.__file__]
    command += [write_take(tmp_path / "take.wav", TRUTH), "--play", "--latency", "43"]
    report = json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout)
    assert report["code"] == 0 and "error" not in report["err"]
    assert "hears the speakers" not in report["err"]
    assert report["period_frames"] == 2048 and report["peak"] > 0.05
    notes = {note for _, note, _ in report["note_ons"]}
    assert {36, 38} <= notes and notes & {42, 44, 46}


@pytest.mark.parametrize("binding", BINDINGS)
def test_midi_that_fails_in_the_real_binding_gives_one_line(binding, tmp_path, require):
    require(find_spec(binding) or sys.version_info >= (3, 13), f"{binding} is missing")
    code = (
        "import sys; from rtdrums.devices import midi_ports, rtmidi_out\n"
        f"rtmidi_out.BINDINGS = {binding!r}, 'supriya_midi'\n"
        "try: midi_ports.MidiPort(None)\n"
        "except midi_ports.RtdrumsError as error: sys.exit(str(error))"
    )
    with Program(alsa_alone(tmp_path, ""), command=(sys.executable, "-c", code)) as program:
        assert program.process.wait(120) == 1
        assert program.err.startswith("There is no MIDI system") and program.err.count("\n") == 1
