"""What needs no sound system: the demo, the display, advice, takes and the choice of device."""

import io
import subprocess
import sys
from types import SimpleNamespace

import numpy as np
import pytest
import soundfile
from drumming import RATE_HZ, groove, write_take
from jack_rig import wait_until
from program import rtdrums

from rtdrums import Drum, Hit, RtdrumsError, transcribe
from rtdrums.cli import demo
from rtdrums.cli.display import Panel
from rtdrums.evaluation.scores import score
from rtdrums.formats.annotations import read_hits
from rtdrums.formats.midi import MidiStyle
from rtdrums.live import advice, loopback
from rtdrums.live.recorder import Take
from rtdrums.live.session import Session
from rtdrums.live.settings import LiveSettings


@pytest.fixture
def short_take(tmp_path):
    return write_take(tmp_path / "short.wav", groove()[:2])


def test_the_bundled_take_gives_its_strokes():
    truth = read_hits(demo.DEMO_TAKE.with_suffix(".txt"))
    assert score(truth, transcribe(demo.DEMO_TAKE, "live")).f3 > 0.8


def test_only_the_demo_works_without_portaudio(short_take, tmp_path, monkeypatch):
    def refuse(name, *_):
        if name == "sounddevice":
            raise OSError("PortAudio library not found")

    monkeypatch.delitem(sys.modules, "sounddevice", raising=False)
    monkeypatch.setattr(sys, "meta_path", [SimpleNamespace(find_spec=refuse), *sys.meta_path])
    monkeypatch.setattr(demo, "DEMO_TAKE", short_take)
    code, out, _ = rtdrums("demo", "-o", tmp_path / "demo.mid")
    assert code == 0 and "kick" in out
    assert Drum.KICK in {hit.drum for hit in read_hits(tmp_path / "demo.mid")}
    code, _, err = rtdrums("live")
    assert code == 1 and "apt install libportaudio2" in err


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (("--osc", "9000"), "HOST:PORT"),
        (("--map", "rolland"), "Did you mean 'roland'"),
        (("--steady", "-1"), "from 0 to 500"),
        (("--dry", "0.5"), "Add --play"),
    ],
)
def test_bad_options_are_named_before_a_device_is_touched(options, message):
    code, _, err = rtdrums("live", *options)
    assert code == 1 and message in err


def test_an_error_in_the_callback_is_shown_once_and_playing_goes_on(short_take):
    broken = SimpleNamespace(add_to=lambda *_: 1 / 0)
    terminal = io.StringIO()
    with Session(LiveSettings(file=short_take), [lambda _: broken]) as session:
        with session.paused():
            pass
        wait_until(lambda: session.status().state == "finished", "the end")
        Panel(session, terminal).show(session.take_hits(), session.take_notices())
    heard = np.concatenate([chunk.samples for chunk in session.take_audio()])
    assert len(heard) == soundfile.info(short_take).frames
    assert terminal.getvalue().count("ZeroDivisionError") == 1
    assert "kick  note 36" in terminal.getvalue()


def test_silence_and_clipping_get_advice():
    check, zeros = advice.InputCheck(100), np.zeros((150, 2), np.float32)
    assert check.advice_on(zeros) is None
    assert "pure silence" in check.advice_on(zeros)
    assert check.advice_on(zeros + 0.5) is None
    assert "clipping" in check.advice_on(zeros + np.array([0, -1]))


def test_a_new_take_never_replaces_an_old_one(tmp_path):
    (tmp_path / "take-007.mid").write_text("mine")
    take = Take(tmp_path, RATE_HZ, 2, MidiStyle(), first_frame=RATE_HZ)
    take.save(np.tile(np.float32([0.25, -2]), (9, 1)), [Hit(1.5, Drum.KICK)])
    take.close()
    assert (tmp_path / "take-007.mid").read_text() == "mine"
    assert soundfile.read(tmp_path / "take-008.wav")[0].tolist() == [[0.25, -1]] * 9
    assert read_hits(tmp_path / "take-008.mid")[0].seconds == pytest.approx(0.5, abs=0.001)


FILL_THE_DISK = """
import pathlib, resource, sys, time, numpy
from rtdrums.live.recorder import *
from rtdrums import Drum
resource.setrlimit(resource.RLIMIT_FSIZE, (200_000, 200_000))
recorder = Recorder(pathlib.Path(sys.argv[1]), 48000, 1, MidiStyle(), print)
recorder.add(Hit(0.1, Drum.KICK))
recorder.add(Chunk(0, numpy.zeros((48000, 1))))
while not recorder._take.frames:
    time.sleep(0.05)
recorder.add(Chunk(48000, numpy.zeros((48000, 1))))
recorder.close()
"""


@pytest.mark.skipif(sys.platform == "win32", reason="needs a limit on file size")
def test_a_full_disk_is_reported_and_both_files_open(tmp_path):
    command = [sys.executable, "-B", "-c", FILL_THE_DISK, tmp_path]
    result = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert "Recording stopped" in result.stdout and not result.stderr
    assert len(soundfile.read(tmp_path / "take-001.wav")[0]) >= 48000
    assert len(read_hits(tmp_path / "take-001.mid")) == 1


RECORD_UNTIL_KILLED = """
import os, pathlib, sys, time
from rtdrums.live.session import LiveSettings, Session
take, folder = map(pathlib.Path, sys.argv[1:])
with Session(LiveSettings(file=take, record=folder)) as session:
    while session.path.frames < 3 * session.rate_hz:
        time.sleep(0.02)
    os.kill(os.getpid(), 9)
"""


def test_a_take_survives_kill_9(take_file, tmp_path):
    command = [sys.executable, "-c", RECORD_UNTIL_KILLED, take_file, tmp_path]
    assert subprocess.run(command, timeout=240).returncode in (9, -9)
    assert len(soundfile.read(tmp_path / "take-001.wav")[0]) >= RATE_HZ
    assert read_hits(tmp_path / "take-001.mid")[-1].seconds > 0.8


def test_the_round_trip_is_the_direct_sound_and_noise_has_none():
    probe = loopback.probe_signal(RATE_HZ)
    noise = np.random.default_rng(0).normal(0, 0.01, len(probe))
    heard = noise - 0.1 * np.roll(probe, 960) + 0.12 * np.roll(probe, 1500)
    assert loopback.round_trip_ms(heard, RATE_HZ) == pytest.approx(20, abs=0.1)
    with pytest.raises(RtdrumsError, match="did not come back"):
        loopback.round_trip_ms(noise, RATE_HZ)
