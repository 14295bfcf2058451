"""Shows a terminal that the program is at work, during any wait that passes two seconds."""

import os
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

SHOWN_AFTER_S, REDRAW_S = 2.0, 0.5
COMPILING = "Compiling for this computer, which happens only once"
# Kernels are compiled one after another, and count as one wait across a pause this short.
SAME_WAIT_S = 1.0


class _Ticker:
    """One line that counts the seconds, and names the innermost wait."""

    def __init__(self) -> None:
        self._titles: list[str] = []
        self._lock = threading.Lock()
        self._began_s = self._ended_s = -SAME_WAIT_S
        self._width = 0

    def begin(self, title: str) -> None:
        with self._lock:
            if not self._titles:
                if time.monotonic() - self._ended_s > SAME_WAIT_S:
                    self._began_s = time.monotonic()
                # Its own copy, since standard error is turned away while drivers are loaded.
                self._terminal = os.dup(sys.stderr.fileno())
                self._is_over = threading.Event()
                threading.Thread(target=self._tick, args=(self._is_over,), daemon=True).start()
            self._titles.append(title)
            self._draw()

    def end(self) -> None:
        with self._lock:
            self._titles.pop()
            if not self._titles:
                self._is_over.set()
                self._ended_s = time.monotonic()
                if self._width:
                    self._write("")
                os.close(self._terminal)

    def _tick(self, is_over: threading.Event) -> None:
        while not is_over.wait(REDRAW_S):
            with self._lock:
                self._draw()

    def _draw(self) -> None:
        waited_s = time.monotonic() - self._began_s
        if self._titles and waited_s >= SHOWN_AFTER_S:
            self._write(f"{self._titles[-1]}: {waited_s:.0f} s")

    def _write(self, line: str) -> None:
        with suppress(OSError):  # the terminal has closed
            os.write(self._terminal, f"\r{line:{self._width}}\r".encode(errors="replace"))
        self._width = len(line)


_ticker = _Ticker()


@contextmanager
def waiting(title: str) -> Iterator[None]:
    """Print nothing else meanwhile. A pipe or a file gets none of it."""
    if not sys.stderr.isatty():
        yield
        return
    _ticker.begin(title)
    try:
        yield
    finally:
        _ticker.end()


@contextmanager
def compiling_shown() -> Iterator[None]:
    """Treat as a wait whatever numba compiles meanwhile. Loading from its cache is quick."""
    if not sys.stderr.isatty():
        yield
        return
    from numba.core import event

    class Listener(event.Listener):
        def on_start(self, _: Any) -> None:
            _ticker.begin(COMPILING)

        def on_end(self, _: Any) -> None:
            _ticker.end()

    with event.install_listener("numba:compile", Listener()):
        yield
