"""A live session with no terminal in it. It keeps going through faults, and says what happened."""

import gc
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from typing import Literal, Self, TypeVar

import numpy as np

from rtdrums.devices.midi_ports import MidiPort
from rtdrums.devices.quiet import quiet_libraries
from rtdrums.errors import RtdrumsError
from rtdrums.formats.midi import MidiStyle
from rtdrums.formats.note_maps import read_note_map
from rtdrums.hits import Hit
from rtdrums.live.advice import LEAK, InputCheck, latency_advice
from rtdrums.live.notes import MidiNotes, OscNotes
from rtdrums.live.recorder import Recorder
from rtdrums.live.settings import LiveSettings, MidiSettings
from rtdrums.live.signal_path import (
    LONGEST_QUEUE,
    Chunk,
    Generator,
    SignalPath,
    require_live_options,
)
from rtdrums.live.sources import DeviceSource, find_source, wanted_channels

Item = TypeVar("Item")
NewGenerator = Callable[[int], Generator]
State = Literal["listening", "stalled", "lost", "finished"]

TICK_S, CONNECTION_CHECK_S = 0.01, 0.2
STALL_S = 1.0
# How long another Python thread may keep the callback waiting. The default is 5 ms.
SWITCH_INTERVAL_S = 0.0001
KEPT_CHUNKS = 500


@dataclass(frozen=True)
class Status:
    state: State
    level_db: float
    dropouts: int
    input_latency_ms: float
    output_latency_ms: float
    engine_latency_ms: float


def drain(queue: deque[Item]) -> list[Item]:
    return [queue.popleft() for _ in range(len(queue))]


class Session:
    """A context manager. Poll the `take_` methods and `status` from any one thread.

    Each of `generators` is called with the sample rate, and its result plays in the callback.
    If a device comes back at another rate, they are called again and the clock starts from 0.
    """

    def __init__(self, settings: LiveSettings, generators: Sequence[NewGenerator] = ()) -> None:
        self.settings, self._generators = settings, generators
        self.note_map = read_note_map(settings.note_map)
        self._is_started = False
        self._watcher: threading.Thread | None = None
        self._state: State = "listening"
        self._refined: deque[Hit] = deque(maxlen=LONGEST_QUEUE)
        self._audio: deque[Chunk] = deque(maxlen=KEPT_CHUNKS)
        self._notices: deque[str] = deque(maxlen=100)
        self._said: set[str] = set()
        self._stopping = threading.Event()
        self._port: MidiPort | None = None
        self._osc: OscNotes | None = None
        self._recorder: Recorder | None = None
        self._port_is_there = True

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            stack.enter_context(quiet_libraries())
            if self.settings.osc is not None:
                self._osc = OscNotes(self.settings.osc, self.note_map)
                stack.callback(self._osc.close)
            path = self._prepare()
            self._open_midi(stack)
            stack.callback(sys.setswitchinterval, sys.getswitchinterval())
            sys.setswitchinterval(SWITCH_INTERVAL_S)
            stack.callback(gc.unfreeze)
            stack.callback(self._stop)
            self._start(path)
            self._closing = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._closing.close()

    def change(self, settings: LiveSettings, generators: Sequence[NewGenerator] = ()) -> None:
        """Start again from time 0, but keep the MIDI and OSC ports, and so a DAW's connections.

        After an RtdrumsError nothing is playing, and it can be called again.
        """
        self._stop()
        self.settings, self._generators = settings, generators
        self._start(self._prepare())

    @contextmanager
    def paused(self) -> Iterator[None]:
        """Lend the device out, as for a loopback measurement. The clock stands still meanwhile."""
        self._stop_streaming()
        self.path.silence()
        try:
            yield
        finally:
            self._state = "listening" if self._reopen() else "lost"
            self._start_watching()

    def _prepare(self) -> SignalPath:
        require_live_options(self.settings.listening)
        self._with_output = bool(self.settings.sampler or self._generators)
        self.source = find_source(self.settings, self._with_output)
        return SignalPath(self.settings, self.source.rate_hz, self.source.channels)

    def _start(self, path: SignalPath) -> None:
        self._adopt(path)
        self._is_started = True
        gc.freeze()  # a full collection of all that is loaded by now would take many periods
        self._start_source()
        self._start_watching()

    def _start_watching(self) -> None:
        self._stopping.clear()
        self._watcher = threading.Thread(target=self._watch, daemon=True)
        self._watcher.start()

    def _stop_streaming(self) -> None:
        self._stopping.set()
        if self._watcher:
            self._watcher.join()
        self.source.stop()

    def _stop(self) -> None:
        if self._is_started:
            self._is_started = False
            self._stop_streaming()
            self._finish()

    def _open_midi(self, stack: ExitStack) -> None:
        if (midi := self.settings.midi) is None:
            return
        try:
            self._port = MidiPort(midi.port)
            stack.callback(self._port.close)
        except RtdrumsError as error:
            if midi.required or midi.port is not None:
                raise
            self._notices.append(f"Going on without MIDI. {error}")

    def _adopt(self, path: SignalPath) -> None:
        if self._port and self.settings.midi:
            path.midi = MidiNotes(self._port.send, self.settings.midi, self.note_map, path.rate_hz)
        path.osc = self._osc
        path.generators = [new(path.rate_hz) for new in self._generators]
        if path.sampler:
            self._notices.extend(path.sampler.remarks)
        if self.settings.record:
            midi = self.settings.midi or MidiSettings()
            style, say = MidiStyle(self.note_map, midi.channel), self._notices.append
            self._recorder = Recorder(
                self.settings.record, path.rate_hz, path.listed_channels, style, say
            )
        self.input_check = InputCheck(path.rate_hz)
        self.path = path

    def _start_source(self) -> None:
        self.source.start(self.path)
        self._state, self._last_block_at = "listening", time.monotonic()
        self._say_once(latency_advice(self.source.input_latency_ms + self.source.output_latency_ms))

    @property
    def rate_hz(self) -> int:
        return self.path.rate_hz

    @property
    def midi_name(self) -> str | None:
        return self._port.name if self._port else None

    def status(self) -> Status:
        return Status(
            self._state,
            self.input_check.level_db,
            self.path.dropouts,
            self.source.input_latency_ms,
            self.source.output_latency_ms,
            self.path.engine_latency_ms,
        )

    def take_hits(self) -> list[Hit]:
        """The hits since the last call, as they were sent."""
        return drain(self.path.hits)

    def take_refined(self) -> list[Hit]:
        """The same hits about 0.15 s later, with better labels. The last come after closing."""
        return drain(self._refined)

    def take_audio(self) -> list[Chunk]:
        """The input as (frames, listed channels), or as one column. About 5 s of it are kept."""
        return drain(self._audio)

    def take_notices(self) -> list[str]:
        """Lines for the user: faults, recoveries and advice."""
        return drain(self._notices)

    def _say_once(self, notice: str | None) -> None:
        if notice and notice not in self._said and len(self._said) < 100:
            self._said.add(notice)
            self._notices.append(notice)

    def _watch(self) -> None:
        checked_at = time.monotonic()
        while not self._stopping.wait(TICK_S):
            try:
                self._collect()
                if time.monotonic() - checked_at >= CONNECTION_CHECK_S:
                    self._check_source()
                    self._check_midi()
                    checked_at = time.monotonic()
            except Exception as error:  # this thread is what reports faults, so it must live
                self.path.errors.append(error)

    def _collect(self) -> None:
        for error in drain(self.path.errors):
            self._say_once(f"Still running after an internal error: {error!r}. Please report it.")
        if chunks := drain(self.path.chunks):
            self._last_block_at = time.monotonic()
            block = np.concatenate([chunk.samples for chunk in chunks])
            channel = self.settings.listening.channel
            heard = Chunk(chunks[0].first_frame, wanted_channels(block, channel))
            # An average would hide the clipping of one channel.
            self._say_once(self.input_check.advice_on(heard.samples if channel else block))
            self._audio.append(heard)
            if self._recorder:
                self._recorder.add(heard)
        for hit in drain(self.path.refined):
            self._refined.append(hit)
            if self._recorder:
                self._recorder.add(hit)
        if self.path.leak:
            self.path.leak.learn()
            self._say_once(LEAK if self.path.leak.found else None)

    def _check_source(self) -> None:
        stalled = time.monotonic() - self._last_block_at > STALL_S
        if self.source.finished:
            self._state = "finished"
        elif self._state == "lost":
            if self._reopen():
                self._notices.append(f"{self.source.name} is back.")
        elif self.source.is_lost() or (stalled and not self.source.outlasts_stalls):
            self._notices.append(f"Lost {self.source.name}. Waiting for it to come back.")
            self._state = "lost"
            self.source.stop()
            self.path.silence()
        elif stalled and self._state == "listening":
            self._notices.append(f"{self.source.name} has stalled. Waiting for it to go on.")
            self._state = "stalled"
            if self.path.midi:
                self.path.midi.silence()
        elif not stalled and self._state == "stalled":
            self._notices.append(f"{self.source.name} is running again.")
            self._state = "listening"

    def _reopen(self) -> bool:
        old = self.source
        if not isinstance(old, DeviceSource):
            self._start_source()
            return True
        if not old.may_be_back():
            return False
        output = old.output.label if old.output else None
        by_name = replace(self.settings, input=old.name, output=output)
        try:
            self.source = DeviceSource(by_name, self._with_output)
            if (self.source.rate_hz, self.source.channels) != (self.rate_hz, self.path.channels):
                path = SignalPath(self.settings, self.source.rate_hz, self.source.channels)
                self._finish()
                self._adopt(path)
            self._check_midi()  # on JACK, a port cannot be opened once the callback runs
            self._start_source()
        except RtdrumsError:
            return False
        return True

    def _check_midi(self) -> None:
        if self._port and self._port.keep_connected() != self._port_is_there:
            self._port_is_there = not self._port_is_there
            if self._port_is_there and self.path.midi:
                self.path.midi.silence()
                self._notices.append(f"The MIDI port {self._port.name} is back.")
            else:
                self._notices.append(f"Lost the MIDI port {self._port.name}. Waiting for it.")

    def _finish(self) -> None:
        try:
            self.path.finish()
            self._collect()
        finally:
            recorder, self._recorder = self._recorder, None
            if recorder:
                recorder.close()
