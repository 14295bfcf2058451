import json
import shutil
from dataclasses import replace
from pathlib import Path

import grimp
import pytest
from jack_rig import Program, Server, jack_is_installed

from rtdrums.engines.listening import Listening
from rtdrums.live import remembering
from rtdrums.live.remembering import Memory, memory_path
from rtdrums.live.settings import DrumSettings, LiveSettings, MidiSettings

USUAL = LiveSettings(input="mic", midi=MidiSettings())
OLD_KIT = Path(__file__).parents[1] / "kits" / "version-1.kit"


@pytest.fixture(autouse=True)
def devices(monkeypatch):
    monkeypatch.setattr(remembering, "input_label", lambda settings: settings.input)
    monkeypatch.setattr(remembering, "list_midi_ports", lambda: {"ALSA": ["Synth 1"]})


def start(settings=USUAL, flags=(), fresh=False, then=None):
    """What a run comes back with, and what it says."""
    memory, lines = Memory(flags, fresh), []
    recalled = memory.recall(settings, lines.append)
    memory.keep(then or recalled)
    return recalled, lines


@pytest.fixture
def last(tmp_path):
    kit = Path(shutil.copy(OLD_KIT, tmp_path / "studio.kit"))
    drums = {"ride": DrumSettings(muted=True, note=59), "tom": DrumSettings(sensitivity=0.7)}
    last = replace(
        USUAL,
        listening=Listening(kit=kit, sensitivity=0.6),
        midi=MidiSettings("Synth", 3),
        drums=drums,
    )
    assert start(then=last) == (USUAL, [])
    return last


def test_an_input_comes_back_as_it_was_and_says_so_in_one_line(last):
    recalled, (line,) = start()
    assert recalled == last and "\n" not in line
    assert all(words in line for words in ("mic", "kit studio", "0.6", "ride (muted)", "Synth"))
    other = replace(USUAL, input="other")
    assert start(other) == (other, [])


def test_a_flag_wins_even_with_the_usual_value(last):
    recalled, _ = start(flags={"midi_channel", "note_map", "preset"})
    assert (recalled.midi.channel, recalled.listening.sensitivity) == (10, None)
    assert recalled.drums["ride"] == DrumSettings(muted=True)
    assert recalled.listening.kit == last.listening.kit
    assert start()[0].midi.channel == 10


def test_fresh_forgets(last):
    assert start(fresh=True) == start() == (USUAL, [])


def test_a_kit_that_is_away_is_named_and_comes_back_later(last):
    kit = last.listening.kit
    away = kit.rename(kit.with_suffix(".away"))
    recalled, (line,) = start()
    assert recalled.listening == Listening(sensitivity=0.6) and "Could not use the kit" in line
    away.rename(kit)
    assert start()[0] == last


@pytest.mark.parametrize("value", [-5, "x", [], {"a": 1}, {"kick": {"colour": 1}}, "\0"])
def test_damaged_settings_never_stop_the_playing(last, value):
    content = json.loads(memory_path("mic").read_text())
    content["settings"] = dict.fromkeys(content["settings"], value)
    for text in (json.dumps(content), json.dumps(value), "{"):
        memory_path("mic").write_text(text)
        recalled, (_,) = start()
        assert recalled == USUAL


def test_a_newer_version_is_left_alone(last):
    memory_path("mic").write_text('{"version": 2}')
    assert "newer version" in start(then=last)[1][0]
    assert memory_path("mic").read_text() == '{"version": 2}'


def test_live_remembers_a_flag_for_the_next_run(require, tmp_path):
    require(jack_is_installed(), "JACK is not installed")
    with Server() as server:
        server.environment["XDG_DATA_HOME"] = str(tmp_path)
        for flags in (("--midi-channel", 3), ("--map", "gm")):
            with Program(server, "live", *flags) as program:
                program.wait_for("channel 3.\nLatency")
                assert ("Remembered" in program.err) == ("--map" in flags)


def test_only_live_and_practice_can_reach_the_memory():
    users = grimp.build_graph("rtdrums", cache_dir=None).find_downstream_modules(
        remembering.__name__
    )
    for name in ("transcriber", "cli.transcribe", "cli.evaluate", "sampler.rendering"):
        assert f"rtdrums.{name}" not in users
