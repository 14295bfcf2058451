"""The audio process's side of the page: it runs the session, and passes on what is heard.

All other work is the server's, in a process of its own, so that no page can delay the callback.
"""

import multiprocessing
import signal
import socket
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from multiprocessing.connection import Connection
from threading import Event

import numpy as np

from rtdrums.devices.audio_devices import Direction, list_devices
from rtdrums.errors import RtdrumsError
from rtdrums.live.loopback import measure_round_trip_ms
from rtdrums.live.recorder import SETTLING_S
from rtdrums.live.remembering import Memory
from rtdrums.live.session import Session
from rtdrums.live.settings import LiveSettings
from rtdrums.live.stopping import stop_requests
from rtdrums.practice.metronome import Metronome, Schedule
from rtdrums.transcriber import new_transcriber
from rtdrums.web.kit_link import KitLink
from rtdrums.web.link import (
    Choices,
    Heard,
    KitRequest,
    Measured,
    MeasureLoopback,
    Notice,
    Opened,
    Opening,
)
from rtdrums.web.safety import listen_on_loopback

POLL_S = 0.005
SERVER_EXIT_S = 15.0


def serve(
    settings: LiveSettings,
    practice: bool = False,
    opening: Opening | None = None,
    memory: Memory | None = None,
) -> None:
    """Listen and serve the page until Ctrl-C. For `practice`, the output is open from the start."""
    with stop_requests() as stop, _server(opening or Opening()) as link, ExitStack() as stream:
        monitor = _Monitor(settings, link, stream, memory)
        try:
            monitor.run(stop, with_click=practice)
        except (EOFError, ConnectionError):
            if practice or not monitor.is_listening:
                raise RtdrumsError("The page's server has stopped. Start it again.") from None
            print("The page's server has stopped. MIDI goes on until Ctrl-C.", file=sys.stderr)
            while not stop.wait(0.2):  # on Windows an endless wait would not see Ctrl-C
                pass
        finally:
            monitor.finish()


@contextmanager
def _server(opening: Opening) -> Iterator[Connection]:
    context = multiprocessing.get_context("spawn")
    ours, theirs = context.Pipe()
    with listen_on_loopback(opening.port) as listener, theirs:
        process = context.Process(target=_run_server, args=(listener, theirs, opening))
        # The child inherits this. It stops when the link closes, having saved the run.
        previous = signal.signal(signal.SIGINT, signal.SIG_IGN)
        try:
            process.start()
        finally:
            signal.signal(signal.SIGINT, previous)
    try:
        yield ours
    finally:
        ours.close()
        process.join(SERVER_EXIT_S)
        process.kill()


def _run_server(listener: socket.socket, link: Connection, opening: Opening) -> None:
    for name in {"SIGINT", "SIGTERM", "SIGHUP"} & vars(signal).keys():
        signal.signal(getattr(signal, name), signal.SIG_IGN)
    from rtdrums.web.server import serve_practice

    serve_practice(listener, link, opening)


def _labels(direction: Direction) -> list[str]:
    try:
        return [device.label for device in list_devices(direction)]
    except RtdrumsError:  # no sound system, which a file does not need
        return []


class _Monitor:
    def __init__(
        self, settings: LiveSettings, link: Connection, stream: ExitStack, memory: Memory | None
    ) -> None:
        self._settings, self._link, self._stream = settings, link, stream
        self._flagged, self._memory = settings, memory
        self._kit = KitLink(link.send, self._say, memory)
        self._session: Session | None = None
        self._metronome: Metronome | None = None
        self._with_click = self.is_listening = False
        self._end_frame = 0

    def run(self, stop: Event, with_click: bool) -> None:
        if error := self._link.recv():  # waits for the server, so nothing queues behind its start
            raise error
        self._settings = self._recalled(self._settings)
        self._open_first(with_click)
        while not stop.is_set():
            if self._link.poll(POLL_S):
                self._obey(self._link.recv())
            if self._session and self.is_listening:
                self._pass_on(self._session)
                self._kit.tell_playing()

    def finish(self) -> None:
        self._stream.close()  # so that saving cannot cause dropouts in a take
        self._kit.release(self._settings)

    def _recalled(self, settings: LiveSettings) -> LiveSettings:
        return self._memory.recall(settings, self._say) if self._memory else settings

    def _open_first(self, with_click: bool) -> None:
        """A mistake in the options ends the program. A missing microphone is left to the page."""
        try:
            self._open(self._settings, with_click)
        except RtdrumsError as error:
            if self._settings.file or self._settings.input or _labels("input"):
                raise
            new_transcriber(self._settings.listening, 48000)
            self._announce()
            self._kit.adopt(None)
            self._say(str(error))

    def _obey(self, message: object) -> None:
        if isinstance(message, Schedule):
            if self._metronome:
                self._metronome.schedule = message
        elif isinstance(message, MeasureLoopback) and self._session:
            with self._session.paused():
                try:
                    self._link.send(Measured(measure_round_trip_ms(self._settings)))
                except RtdrumsError as error:
                    self._say(str(error))
            self._reopen(self._with_click)
        elif isinstance(message, Choices):
            self._reopen(message.with_click, message.input)
        elif isinstance(message, KitRequest):
            self._kit.answer(message)
            if self._session and self.is_listening:
                self._settings = self._session.settings

    def _reopen(self, with_click: bool, input_name: str | None = None) -> None:
        """If the new settings fail, go back to the ones that worked."""
        old = new = self._settings = self._kit.release(self._settings)
        if input_name not in (None, old.input) or not self.is_listening:
            base = self._flagged if self._memory else old
            file = None if input_name else old.file
            new = self._recalled(replace(base, input=input_name or old.input, file=file))
        try:
            return self._open(new, with_click)
        except RtdrumsError as error:
            self._say(str(error))
        try:
            if new is not old:
                self._recalled(old)  # so that the memory is the old input's again
            self._open(old, self._with_click)
        except RtdrumsError as error:
            self._say(str(error))
            self._announce()
            self._kit.adopt(None)

    def _open(self, settings: LiveSettings, with_click: bool) -> None:
        self.is_listening, self._metronome = False, None
        with_click = with_click and settings.file is None
        generators = [self._new_metronome] if with_click else []
        try:
            if self._session:
                self._session.change(settings, generators)
            else:
                self._session = self._stream.enter_context(Session(settings, generators))
        except RtdrumsError:
            if not with_click or _labels("output"):
                raise
            return self._open(settings, with_click=False)  # free play needs no output
        # What is left of the old stream is on another clock.
        self._session.take_refined()
        self._session.take_reviewed()
        self._session.take_audio()
        self._settings, self._with_click, self.is_listening = settings, with_click, True
        self._announce()
        self._kit.adopt(self._session)

    def _new_metronome(self, rate_hz: int) -> Metronome:
        self._metronome = Metronome(rate_hz)
        return self._metronome

    def _announce(self) -> None:
        self._end_frame = 0
        opened = Opened(Choices(self._settings.input, self._with_click), _labels("input"))
        if self.is_listening and (session := self._session):
            status, output = session.status(), getattr(session.source, "output", None)
            driver_ms = status.input_latency_ms + status.output_latency_ms
            ends = f"{session.source.name} to {output.label}" if output else ""
            opened = opened._replace(
                source=session.source.name,
                is_file=self._settings.file is not None,
                loop=ends and f"{ends}, {session.rate_hz} Hz, {driver_ms:.1f} ms by the driver",
                rate_hz=session.rate_hz,
                driver_round_trip_ms=driver_ms,
            )
        self._link.send(opened)

    def _pass_on(self, session: Session) -> None:
        status = session.status()
        for notice in session.take_notices():
            self._say(notice)
        hits, refined, chunks = session.take_hits(), session.take_refined(), session.take_audio()
        samples = np.zeros(0, np.float32)
        if chunks:
            if chunks[-1].first_frame < self._end_frame:  # the device came back at another rate
                self._announce()
            self._end_frame = chunks[-1].first_frame + len(chunks[-1].samples)
            samples = np.concatenate([chunk.samples for chunk in chunks]).mean(axis=1)
        reviewed = session.take_reviewed()
        if hits or refined or reviewed or chunks:
            until_s = self._end_frame / session.rate_hz - SETTLING_S
            heard = Heard(
                hits, refined, samples, self._end_frame, status.dropouts, reviewed, until_s
            )
            self._link.send(heard)
        if status.state == "finished" and not self._settings.record:
            self._reopen(self._with_click)

    def _say(self, text: str) -> None:
        print(text, file=sys.stderr)
        with suppress(OSError):  # the next read of the link will notice
            self._link.send(Notice(text))
