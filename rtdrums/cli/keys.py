"""Single key presses, without waiting for them."""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager


@contextmanager
def key_presses() -> Iterator[Callable[[], str]]:
    """Gives a function that returns the next key pressed, or "" if there is none."""
    if not sys.stdin.isatty():
        yield str
    elif sys.platform == "win32":
        import msvcrt

        yield lambda: msvcrt.getwch().lower() if msvcrt.kbhit() else ""
    else:
        import select
        import termios
        import tty

        terminal = sys.stdin.fileno()

        def next_key() -> str:
            waiting = select.select([terminal], [], [], 0)[0]
            return os.read(terminal, 1).decode(errors="ignore").lower() if waiting else ""

        settings = termios.tcgetattr(terminal)
        try:
            tty.setcbreak(terminal)
            yield next_key
        finally:
            termios.tcsetattr(terminal, termios.TCSAFLUSH, settings)
