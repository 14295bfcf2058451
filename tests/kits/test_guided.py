import numpy as np
import pytest
from drumming import RATE_HZ, take
from jack_rig import Program, Rig, Server, jack_is_installed

from rtdrums import Transcriber
from rtdrums.evaluation.scores import score
from rtdrums.kits.kit_file import read_kit
from rtdrums.kits.sound_check import SoundCheck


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


def test_the_guided_flow_through_jack_makes_a_kit_that_works(require, drummer, tmp_path):
    require(jack_is_installed(), "JACK and PortAudio are not installed")
    path = tmp_path / "my.kit"
    arguments = ("calibrate", "-o", path, "--drums", "kick,snare,hihat")
    with Server() as server, Rig(server) as rig, Program(server, *arguments) as program:
        program.wait_for("Listening")
        rig.attach(midi=False)
        for name in ("kick", "snare", "hihat"):
            program.wait_for(f"Play the {name}")
            rig.play(drummer.swell(name, gap_s=0.25, pause_s=0.3))
        program.wait_for("Saved")
        assert program.process.wait(20) == 0 and "held back" in program.out
    assert [len(sound.strokes) for sound in read_kit(path).sounds] == [8, 8, 8]
    samples, truth = take()
    assert score(truth, Transcriber(RATE_HZ, kit=path).process(samples)).f3 > 0.95
