"""The callback waits for nothing, and leaves slow work to other threads."""

import socket
import sys
import threading
from contextlib import closing

import pytest
from drumming import RATE_HZ, groove, render

from rtdrums import Transcriber
from rtdrums.devices.detachable import Detachable
from rtdrums.devices.osc import OscPort
from rtdrums.live.load import CallbackLoad
from rtdrums.live.notes import MidiNotes
from rtdrums.live.settings import LiveSettings, MidiSettings
from rtdrums.live.signal_path import SignalPath
from rtdrums.sampler.settings import SamplerSettings

PERIOD = 128
TAKE = render(groove(bars=1))
WAITING_CALLS = {"acquire", "__enter__", "__exit__", "wait", "sleep", "open", "print", "write"}
WAITING_CALLS |= {"sendto", "compile", "_compile_for_args", "_find_and_load", "Transcriber.reset"}


def calls_during(path, samples):
    """The name of every function that the callback calls, in Python or in C."""
    names, out = set(), TAKE[: 2 * PERIOD].reshape(PERIOD, 2).copy()
    blocks = samples[: len(samples) // PERIOD * PERIOD].reshape(-1, PERIOD, 1)

    def note(frame, event, function):
        if event == "c_call":
            names.add(function.__name__)
        elif frame.f_globals.get("__name__", "").startswith(("rtdrums.", "contextlib")):
            names.add(frame.f_code.co_qualname)
        else:
            names.add(frame.f_code.co_name)

    sys.setprofile(note)
    try:
        for block in blocks:
            path(block, out, False)
    finally:
        sys.setprofile(None)
    return names


@pytest.fixture
def path():
    """With every output on."""
    path = SignalPath(LiveSettings(sampler=SamplerSettings(), steady_ms=10), RATE_HZ, 1)
    path.midi = MidiNotes(Detachable(lambda *_: None), MidiSettings(hihat_cc=True), RATE_HZ)
    with socket.socket(type=socket.SOCK_DGRAM) as receiver:
        receiver.bind(("127.0.0.1", 0))
        with closing(OscPort(f"127.0.0.1:{receiver.getsockname()[1]}")) as path.osc:
            yield path


def test_it_takes_no_lock_and_opens_imports_and_compiles_nothing(path):
    names = calls_during(path, TAKE)
    assert {"OscPort.send", "MidiNotes.set_pedal", "Sampler.trigger"} <= names and not path.errors
    assert not names & WAITING_CALLS


def test_the_search_finds_a_lock(path):
    def take_a_lock(_):
        with threading.Lock():
            pass

    path.changes.append(take_a_lock)
    assert calls_during(path, TAKE[:PERIOD]) & WAITING_CALLS


def test_after_an_error_it_leaves_the_reset_to_another_thread(path, monkeypatch):
    monkeypatch.setattr(Transcriber, "process", lambda *_: 1 / 0)
    assert not calls_during(path, TAKE[: 4 * PERIOD]) & WAITING_CALLS
    assert path.errors


def test_the_load_is_a_percentile_of_the_period(monkeypatch):
    monkeypatch.setattr("time.perf_counter", lambda: 1.0)
    load = CallbackLoad()
    for took_s in [0.0095] * 990 + [0.0395] * 9 + [0.25]:
        load.add(1 - took_s, period_s=0.1)
    assert (load.percent(0.99), load.percent(0.999), load.percent(1)) == (10, 40, 250)
