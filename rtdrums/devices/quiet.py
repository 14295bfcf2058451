"""Hides what ALSA and JACK print from C about every system that they fail to reach."""

import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, redirect_stderr

STDERR = 2


@contextmanager
def quiet_libraries() -> Iterator[None]:
    """Python's own messages still show, from every thread."""
    if sys.platform != "linux":
        yield
        return
    with ExitStack() as stack:
        real = stack.enter_context(open(os.dup(STDERR), "w", 1, errors="backslashreplace"))
        if sys.stderr is sys.__stderr__:
            stack.enter_context(redirect_stderr(real))
        stack.callback(os.dup2, real.fileno(), STDERR)
        with open(os.devnull, "wb") as nowhere:
            os.dup2(nowhere.fileno(), STDERR)
        yield
