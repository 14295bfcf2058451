"""The terminal's keys, on a session that plays a looped groove."""

import io
import os
import sys

import pytest
import soundfile
from drumming import groove, write_take
from jack_rig import wait_until

from rtdrums.cli.display import Panel
from rtdrums.cli.keys import key_presses
from rtdrums.cli.live_keys import LiveKeys
from rtdrums.formats.annotations import read_hits
from rtdrums.live.session import Session
from rtdrums.live.settings import LiveSettings


@pytest.fixture(scope="module")
def long_take(tmp_path_factory):
    return write_take(tmp_path_factory.mktemp("keys") / "take.wav", groove(bars=30, bpm=180))


@pytest.fixture
def session(long_take, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with Session(LiveSettings(file=long_take)) as playing:
        yield playing


def press(keys, typed):
    return [line for key in typed for line in keys.press(key)]


def play_on(session, seconds):
    end = session.path.frames + seconds * session.rate_hz
    wait_until(lambda: session.path.frames > end, "more audio")


def screen(session, keys):
    terminal = io.StringIO()
    Panel(session, terminal, keys).show([], [])
    return terminal.getvalue()


def test_a_muted_drum_is_left_out_of_a_take_that_a_key_starts_and_ends(session, tmp_path):
    keys, take = LiveKeys(session), tmp_path / "rtdrums-takes" / "take-001.wav"
    assert not press(keys, "1m")
    play_on(session, 0.1)
    assert not press(keys, "r")
    assert ">1 kick   mute" in screen(session, keys) and "RECORDING" in screen(session, keys)
    play_on(session, 1.5)
    press(keys, "rm")  # before the last kick has been reviewed
    assert "mute " not in screen(session, keys).partition("\n\n")[0]
    wait_until(lambda: any("Saved" in line for line in session.take_notices()), "the take")
    assert soundfile.info(take).duration > 1.3 and not session.is_recording
    assert {hit.drum.family for hit in read_hits(take.with_suffix(".mid"))} == {"snare", "hihat"}


def test_sensitivity_changes_in_the_running_engine(session):
    keys, controls = LiveKeys(session), session.controls
    usual = keys.sensitivity(None)
    assert not press(keys, "++2-" + "3" + "+" * 20 + "x\x1b")
    play_on(session, 0.1)
    assert session.controls is controls
    assert controls.preset.sensitivity == pytest.approx(usual + 0.1)
    assert controls.preset.drum_sensitivity["hihat"] == 1
    assert controls.preset.drum_sensitivity["snare"] == keys.sensitivity("snare") == 0.45
    assert " 2 snare  0.45" in screen(session, keys)


def test_a_folder_that_cannot_be_made_gives_a_line_and_playing_goes_on(session, tmp_path):
    (tmp_path / "rtdrums-takes").write_text("a file")
    (line,) = press(LiveKeys(session), "r")
    assert line.startswith("Cannot record in rtdrums-takes") and not session.is_recording
    play_on(session, 0.1)


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
def test_keys_need_no_enter_and_the_terminal_is_put_back(monkeypatch):
    import termios

    keyboard, terminal = os.openpty()
    with open(terminal) as stdin, open(keyboard, "wb", 0) as typing:
        monkeypatch.setattr(sys, "stdin", stdin)
        before = termios.tcgetattr(terminal)
        with key_presses() as next_key:
            assert next_key() == ""
            typing.write(b"M")
            assert wait_until(next_key, "the key") == "m"
        assert termios.tcgetattr(terminal) == before
