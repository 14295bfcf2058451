"""Lets a thread take something away from the audio callback, with no lock for that to wait on."""

import time
from collections.abc import Callable
from typing import Generic, ParamSpec

Arguments = ParamSpec("Arguments")

PATIENCE_S = 2.0


class Detachable(Generic[Arguments]):
    """A function that one thread calls, and that does nothing once it is detached."""

    def __init__(self, function: Callable[Arguments, object] | None = None) -> None:
        self.function = function
        self._is_in_use = False

    def __call__(self, *arguments: Arguments.args, **keywords: Arguments.kwargs) -> None:
        self._is_in_use = True
        try:
            if function := self.function:
                function(*arguments, **keywords)
        finally:
            self._is_in_use = False

    def detach(self) -> None:
        """Returns when a call that is under way has ended, so that what it uses can be freed."""
        self.function = None
        deadline = time.monotonic() + PATIENCE_S
        while self._is_in_use and time.monotonic() < deadline:
            time.sleep(0.001)
