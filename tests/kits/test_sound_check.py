import shutil
import signal
import subprocess

import numpy as np
import pytest
import soundfile
import soxr
from drumming import RATE_HZ, take
from jack_rig import Program, Rig, Server, jack_is_installed
from program import rtdrums

from rtdrums import RtdrumsError, Transcriber
from rtdrums.evaluation.scores import score
from rtdrums.hits import spoken_name
from rtdrums.kits import saving
from rtdrums.kits.kit_file import read_kit
from rtdrums.kits.sound_check import SoundCheck
from rtdrums.live import capture


@pytest.fixture
def guide(drummer):
    guide = SoundCheck(RATE_HZ, ["kick", "snare", "hihat_closed"])
    assert "room" in guide.prompt
    guide.feed(drummer.play([], 2.3))
    assert guide.drum == "kick"
    return guide


def test_strokes_are_counted_as_they_land_and_a_pause_moves_on(guide, drummer):
    counts = []
    for block in np.array_split(drummer.swell("kick", pause_s=1.8), 50):
        guide.feed(block)
        counts.append(guide.count)
    assert list(dict.fromkeys(counts)) == list(range(9))
    assert guide.drum == "snare" and [len(t.strokes) for t in guide.takes] == [8]


def test_silence_skips_a_drum(guide, drummer):
    guide.feed(drummer.play([], 7.5))
    assert guide.drum == "snare" and guide.takes == []


def test_stopping_early_starts_the_drum_again(guide, drummer):
    guide.feed(drummer.swell("kick", count=2, pause_s=4.5))
    assert (guide.drum, guide.count) == ("kick", 0) and "Heard only 2" in guide.messages[-1]


def test_redo_goes_back_one_drum_and_replaces_its_strokes(guide, drummer):
    guide.feed(drummer.swell("kick", pause_s=1.8))
    guide.redo()
    guide.feed(drummer.swell("kick", count=9, pause_s=1.8))
    assert [(t.name, len(t.strokes)) for t in guide.takes] == [("kick", 9)]


@pytest.mark.parametrize(("loudest", "advice"), [(8, "clips"), (0.012, "too quiet")])
def test_a_bad_level_gets_advice_and_one_more_try(guide, drummer, loudest, advice):
    samples = np.clip(drummer.swell("kick", pause_s=4.5, loudest=loudest), -1, 1)
    guide.feed(samples)
    assert advice in guide.messages[-1] and guide.drum == "kick"
    guide.feed(samples)
    assert guide.drum == "snare"


def test_playing_the_last_drum_again_is_noticed(guide, drummer):
    for _ in range(2):
        guide.feed(drummer.swell("kick", pause_s=1.8))
    assert "same sound" in guide.messages[-1] and guide.drum == "snare"


def loudest_hz(guide, name):
    (stroke,) = [take.strokes[-1] for take in guide.takes if take.name == name]
    return np.abs(np.fft.rfft(stroke, 44100)).argmax()


def test_talk_is_ignored_and_skips_nothing(require, guide, drummer, tmp_path):
    require(shutil.which("espeak-ng"), "espeak-ng is not installed")
    words = "Hang on, I dropped a stick. Is this the snare now? Okay, got it, just a bit. Take two."
    subprocess.run(["espeak-ng", "-w", tmp_path / "talk.wav", words], check=True)
    talk = 0.3 * soxr.resample(*soundfile.read(tmp_path / "talk.wav"), RATE_HZ)
    guide.skip()
    guide.feed(talk + drummer.play([], 20)[: len(talk)])
    guide.feed(drummer.play([], 2))
    assert len(talk) > 6 * RATE_HZ and (guide.drum, guide.takes) == ("snare", [])
    guide.feed(drummer.swell("snare", pause_s=1.8))
    assert [(take.name, len(take.strokes)) for take in guide.takes] == [("snare", 8)]


@pytest.mark.parametrize(("answer", "kick_is_low"), [("kick", True), ("snare", False)])
def test_swapped_drums_are_asked_about(guide, drummer, answer, kick_is_low):
    for name in ("snare", "kick"):
        guide.feed(drummer.swell(name, pause_s=1.8))
    assert "Were the kick and the snare swapped?" in guide.prompt
    guide.feed(drummer.swell(answer, count=3, pause_s=1.8))
    assert guide.drum == "hihat_closed"
    assert (loudest_hz(guide, "kick") < loudest_hz(guide, "snare")) == kick_is_low


def test_the_snare_at_the_kick_prompt_is_questioned_and_the_right_take_kept(guide, drummer):
    for _ in range(2):
        guide.feed(drummer.swell("snare", pause_s=1.8))
    assert guide.drum == "kick" and [take.name for take in guide.takes] == ["snare"]
    guide.feed(drummer.swell("kick", pause_s=1.8))
    assert guide.drum == "hihat_closed" and loudest_hz(guide, "kick") < 100


def test_a_crash_struck_four_times_a_second_is_counted(guide, drummer):
    guide.feed(drummer.play([(0.3 + n / 4, "crash_hard.flac", 1) for n in range(12)], 3.6))
    assert 11 <= guide.count <= 12


@pytest.mark.parametrize("stalls", [False, True])
def test_ctrl_c_or_a_stalled_device_keeps_what_was_heard(drummer, tmp_path, monkeypatch, stalls):
    class Device:
        name, rate_hz = "mic", RATE_HZ
        __init__ = __enter__ = __exit__ = lambda *_, **__: None

        def blocks(self):
            yield drummer.play([], 2.3)[:, None]
            yield drummer.swell("kick", pause_s=1.8)[:, None]
            yield drummer.swell("snare", count=4)[:, None]
            if stalls:
                raise RtdrumsError("mic stopped.")
            signal.raise_signal(signal.SIGINT)
            while True:
                yield drummer.play([], 0.1)[:, None]

    monkeypatch.setattr(capture, "Capture", Device)
    monkeypatch.setattr(saving, "learn_and_judge", lambda *_: "")
    outcome = rtdrums("calibrate", "--drums", "kick,snare,ride", "-o", tmp_path / "my.kit")
    assert outcome.code == stalls and "--add --drums ride" in outcome.err
    sounds = read_kit(tmp_path / "my.kit").sounds
    assert [(sound.name, len(sound.strokes)) for sound in sounds] == [("kick", 8), ("snare", 4)]


def test_the_guided_flow_through_jack_makes_a_kit_that_works(require, drummer, tmp_path):
    require(jack_is_installed(), "JACK and PortAudio are not installed")
    path = tmp_path / "my.kit"
    arguments = ("calibrate", "-o", path, "--drums", "kick,snare,hihat")
    with Server() as server, Rig(server) as rig, Program(server, *arguments) as program:
        program.wait_for("Listening")
        rig.attach(midi=False)
        for name in ("kick", "snare", "hihat"):
            program.wait_for(f"Play the {spoken_name(name)}")
            rig.play(drummer.swell(name, gap_s=0.25, pause_s=0.3))
        program.wait_for("Saved")
        assert program.process.wait(20) == 0 and "held back" in program.out
    assert [len(sound.strokes) for sound in read_kit(path).sounds] == [8, 8, 8]
    samples, truth = take()
    assert score(truth, Transcriber(RATE_HZ, kit=path).process(samples)).f3 > 0.95
