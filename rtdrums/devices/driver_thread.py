"""The one thread that opens, lists and closes devices and ports.

Core MIDI reports new ports only to the thread that made the first client. Windows' drivers belong
to the thread that initialised COM. libjack frees a client when another thread connects. And a
driver that hangs holds up only this thread, so the program can still end.
"""

import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from functools import cache, partial, wraps
from queue import SimpleQueue
from typing import Any, ParamSpec, TypeVar

from rtdrums.errors import RtdrumsError

Arguments = ParamSpec("Arguments")
Answer = TypeVar("Answer")

PATIENCE_S, CLOSING_PATIENCE_S = 60.0, 3.0


class _DriverThread(threading.Thread):
    """Unlike an executor's threads, it is not waited for at exit."""

    def __init__(self) -> None:
        super().__init__(name="drivers", daemon=True)
        self._jobs: SimpleQueue[tuple[Callable[[], Any], Future[Any]]] = SimpleQueue()
        self.is_overdue = False

    def run(self) -> None:
        while True:
            self._do(*self._jobs.get())
            self.is_overdue = False

    def submit(self, job: Callable[[], Answer], patience_s: float) -> Future[Answer]:
        future: Future[Answer] = Future()
        if threading.current_thread() is self:
            self._do(job, future)
        else:
            self._jobs.put((job, future))
            self.is_overdue = not wait([future], patience_s).done
        return future

    @staticmethod
    def _do(job: Callable[[], Answer], future: Future[Answer]) -> None:
        if future.set_running_or_notify_cancel():
            try:
                future.set_result(job())
            except Exception as error:
                future.set_exception(error)


@cache
def _thread() -> _DriverThread:
    thread = _DriverThread()
    thread.start()
    return thread


def on_driver_thread(function: Callable[Arguments, Answer]) -> Callable[Arguments, Answer]:
    @wraps(function)
    def call(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Answer:
        future = _thread().submit(partial(function, *arguments, **keywords), PATIENCE_S)
        if not future.done():
            future.cancel()
            raise RtdrumsError("The sound system does not answer. Restart it, and then rtdrums.")
        return future.result()

    return call


def close_on_driver_thread(close: Callable[[], object]) -> None:
    """If the driver hangs, this returns all the same, and the closing is done when it can be."""
    future = _thread().submit(close, 0 if _thread().is_overdue else CLOSING_PATIENCE_S)
    if future.done():
        future.result()
