"""Single key presses, without waiting for them."""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress


def has_keyboard() -> bool:
    """A job in the background has none: the shell would stop it for touching the terminal."""
    if not (sys.stdin and sys.stdin.isatty()):
        return False
    with suppress(OSError):
        return sys.platform == "win32" or os.tcgetpgrp(sys.stdin.fileno()) == os.getpgrp()
    return True  # a terminal, though not the one that controls this process


@contextmanager
def key_presses() -> Iterator[Callable[[], str]]:
    """Gives a function that returns the next key pressed, or "" if there is none."""
    if not has_keyboard():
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
            with suppress(OSError):  # the terminal has closed
                if select.select([terminal], [], [], 0)[0] and has_keyboard():
                    return os.read(terminal, 1).decode(errors="ignore").lower()
            return ""

        settings = termios.tcgetattr(terminal)
        try:
            tty.setcbreak(terminal)
            yield next_key
        finally:
            with suppress(termios.error):
                if has_keyboard():
                    termios.tcsetattr(terminal, termios.TCSAFLUSH, settings)
