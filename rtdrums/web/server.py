"""Runs the web server: beside the audio process, or on its own for a take."""

import asyncio
import os
import socket
import sys
import threading
import webbrowser
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from multiprocessing.connection import Connection

import uvicorn
from starlette.types import ASGIApp

from rtdrums.errors import RtdrumsError
from rtdrums.practice.history import History
from rtdrums.practice.report.exports import printed_summary
from rtdrums.practice.runs import Marked
from rtdrums.web.link import Opening
from rtdrums.web.practice_session import PracticeSession
from rtdrums.web.routes import new_app, practice_routes
from rtdrums.web.safety import LOOPBACK, OwnPageOnly


class Server(uvicorn.Server):
    def __init__(self, app: ASGIApp, listener: socket.socket, stop: threading.Event) -> None:
        self._stop = stop
        self._listener, port = listener, listener.getsockname()[1]
        self.address = f"http://{LOOPBACK}:{port}/"
        super().__init__(
            uvicorn.Config(
                OwnPageOnly(app, port),
                log_level="error",
                lifespan="off",
                ws="websockets-sansio",
                ws_per_message_deflate=False,
                ws_max_size=1024,
                timeout_graceful_shutdown=1,
            )
        )

    @contextmanager
    def capture_signals(self) -> Iterator[None]:
        """The caller decides what stops the server."""
        yield

    async def on_tick(self, counter: int) -> bool:
        return await super().on_tick(counter) or self._stop.is_set()

    def announce(self, browser: bool) -> None:
        print(f"The page is at {self.address} (Ctrl-C ends it)", file=sys.stderr, flush=True)
        # With no screen, Python would start a text browser in this terminal.
        has_screen = any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY", "BROWSER")))
        if browser and (has_screen or sys.platform != "linux"):
            threading.Thread(target=webbrowser.open, args=(self.address,), daemon=True).start()

    async def serve_until_stopped(self) -> None:
        await self.serve([self._listener])


def serve_practice(listener: socket.socket, link: Connection, opening: Opening) -> None:
    """Until the link closes. Its first message is None, or the error that prevents a start."""
    try:
        history = History()
    except RtdrumsError as error:
        link.send(error)
        return
    asyncio.run(_serve_practice(listener, link, opening, history))


async def _serve_practice(
    listener: socket.socket, link: Connection, opening: Opening, history: History
) -> None:
    stop, announced = threading.Event(), False

    def send(message: object) -> None:
        with suppress(OSError):  # the reader will notice too, and end the server
            link.send(message)

    def report(marked: Marked) -> None:
        with suppress(OSError):  # the terminal may be gone
            print(printed_summary(marked, opening.as_json), flush=True)

    def receive(message: object) -> None:
        nonlocal announced
        if message is None:
            stop.set()
            return
        practice.receive(message)
        if not announced:  # only now is it sure that the options are good
            announced = True
            server.announce(opening.browser)

    practice = PracticeSession(history, opening, send, report)
    server = Server(new_app(history, practice_routes(practice)), listener, stop)
    loop = asyncio.get_running_loop()
    threading.Thread(target=_read_all, args=(link, loop, receive), daemon=True).start()
    send(None)
    await server.serve_until_stopped()
    await practice.close()


def _read_all(
    link: Connection, loop: asyncio.AbstractEventLoop, receive: Callable[[object], object]
) -> None:
    with suppress(RuntimeError):  # the loop has closed
        with suppress(EOFError, OSError):
            while True:
                loop.call_soon_threadsafe(receive, link.recv())
        loop.call_soon_threadsafe(receive, None)
