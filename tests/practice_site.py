"""The practice server in this process, with a list in place of the audio process."""

import asyncio
import json
import threading
from contextlib import contextmanager
from http.client import HTTPConnection

import numpy as np
from drumming import RATE_HZ

from rtdrums.practice.history import History
from rtdrums.practice.metronome import Schedule
from rtdrums.web.link import Choices, Heard, Opened, Opening
from rtdrums.web.practice_session import PracticeSession
from rtdrums.web.routes import new_app, practice_routes
from rtdrums.web.safety import listen_on_loopback
from rtdrums.web.server import Server

OPENED = Opened(Choices(None, True), ["mic"], "mic", False, "loop", RATE_HZ, 10)
BLOCK_S, REVIEW_S = 0.25, 0.5


class Site:
    def __init__(self, history, opening):
        self.history, self.sent, self.reports, self.now_s = history, [], [], 0.0
        self.practice = PracticeSession(history, opening, self.sent.append, self.reports.append)
        self.listener, self.loop = listen_on_loopback(0), asyncio.new_event_loop()
        self.port = self.listener.getsockname()[1]
        self.origin = f"http://127.0.0.1:{self.port}"

    def ask(self, path, method="GET", body=None, **headers):
        connection = HTTPConnection("127.0.0.1", self.port, timeout=30)
        connection.request(method, path, body, headers)
        response = connection.getresponse()
        answer = response.status, response.read().decode()
        connection.close()
        return answer

    def command(self, name, /, **values):
        return self.ask(f"/commands/{name}", "POST", json.dumps(values), Origin=self.origin)

    def receive(self, message):
        async def deliver():
            self.practice.receive(message)

        asyncio.run_coroutine_threadsafe(deliver(), self.loop).result(30)

    def first_click_s(self):
        """When the microphone hears the start of a run that has just been started."""
        frames = next(m for m in reversed(self.sent) if isinstance(m, Schedule)).frames
        return frames[0] / RATE_HZ + OPENED.driver_round_trip_ms / 1000

    def hear(self, hits, until_s, reviewed=None):
        """Let the stream run on, as fast as the server takes it."""
        reviewed = hits if reviewed is None else reviewed
        while self.now_s < until_s:
            from_s, self.now_s = self.now_s, self.now_s + BLOCK_S
            new = [hit for hit in hits if from_s <= hit.seconds < self.now_s]
            late = [hit for hit in reviewed if from_s <= hit.seconds + REVIEW_S < self.now_s]
            samples, end_frame = np.full(1, 0.1, np.float32), round(self.now_s * RATE_HZ)
            self.receive(Heard(new, new, samples, end_frame, 0, late, self.now_s - REVIEW_S))


@contextmanager
def running_site(folder, opening=None):
    site = Site(History(folder / "history.sqlite"), opening or Opening(with_click=True))
    stop = threading.Event()
    server = Server(new_app(site.history, practice_routes(site.practice)), site.listener, stop)

    async def serve():
        await server.serve_until_stopped()
        await site.practice.close()

    thread = threading.Thread(target=site.loop.run_until_complete, args=(serve(),))
    thread.start()
    try:
        site.receive(OPENED)
        yield site
    finally:
        stop.set()
        thread.join()
        site.loop.close()
