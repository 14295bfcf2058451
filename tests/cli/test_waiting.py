import os
import sys
import time
from contextlib import redirect_stderr
from types import SimpleNamespace

import numba
import pytest

from rtdrums.cli import waiting


def shown_during(work):
    if sys.platform == "win32":
        pytest.skip("needs a pseudo-terminal")
    screen, terminal = os.openpty()
    os.set_blocking(screen, False)
    with open(screen, "rb", 0) as reading, open(terminal, "w") as stderr, redirect_stderr(stderr):
        work()
        time.sleep(0.05)
        return (reading.read(9999) or b"").decode()


@pytest.fixture(autouse=True)
def fresh_ticker(monkeypatch):
    monkeypatch.setattr(waiting, "_ticker", waiting._Ticker())


def test_a_long_wait_counts_its_seconds_and_is_wiped(monkeypatch):
    monkeypatch.setattr(waiting, "REDRAW_S", 0.01)
    clock = SimpleNamespace(monotonic=lambda: 100)
    monkeypatch.setattr(waiting, "time", clock)

    def wait():
        with waiting.waiting("Getting ready"):
            clock.monotonic = lambda: 103
            while not waiting._ticker._width:
                time.sleep(0.01)

    shown = shown_during(wait)
    assert "\rGetting ready: 3 s\r" in shown and shown.endswith(f"\r{' ' * 18}\r")


def test_a_short_wait_shows_nothing():
    def wait():
        with waiting.waiting("Getting ready"):
            pass

    assert shown_during(wait) == ""


def test_any_compiling_counts_as_a_wait(monkeypatch):
    monkeypatch.setattr(waiting, "SHOWN_AFTER_S", 0)

    def compile_something():
        with waiting.compiling_shown():
            numba.njit(lambda: 1)()

    assert "Compiling for this computer" in shown_during(compile_something)
