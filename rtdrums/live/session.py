"""A live session with no terminal in it. It keeps going through faults, and says what happened."""

import gc
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from typing import Self

from rtdrums.devices import jack_server
from rtdrums.devices.quiet import quiet_libraries
from rtdrums.engines.controls import Controls
from rtdrums.errors import RtdrumsError
from rtdrums.hits import Hit
from rtdrums.live.adjustment import Adjustment
from rtdrums.live.advice import InputCheck
from rtdrums.live.collector import Collector
from rtdrums.live.input_watch import InputWatch, State
from rtdrums.live.note_ports import NotePorts
from rtdrums.live.notices import Notices, drain
from rtdrums.live.routing import Routing
from rtdrums.live.settings import LiveSettings
from rtdrums.live.signal_path import LONGEST_QUEUE, Chunk, Generator, SignalPath
from rtdrums.live.sources import Source
from rtdrums.live.stream_engine import StreamEngine, require_live_options

NewGenerator = Callable[[int], Generator]

TICK_S, CONNECTION_CHECK_S = 0.02, 0.2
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
    engine_latency_ms: float  # its target: a stroke that is hard to name can take longer


class Session:
    """A context manager. Use it from any one thread, which polls the `take_` methods.

    Each of `generators` is called with the sample rate, and its result plays in the callback.
    If a device comes back at another rate, they are called again and the clock starts from 0.
    """

    has_output: bool
    _engine: StreamEngine
    _collector: Collector
    _input: InputWatch

    def __init__(self, settings: LiveSettings, generators: Sequence[NewGenerator] = ()) -> None:
        self.settings, self._generators = settings, generators
        self._notices = Notices()
        self._reviewed: deque[Hit] = deque(maxlen=LONGEST_QUEUE)
        self._audio: deque[Chunk] = deque(maxlen=KEPT_CHUNKS)
        # Between the caller and the watcher. The callback never takes it.
        self._lock = threading.RLock()
        self._stopping = threading.Event()
        self._ports: NotePorts | None = None
        self._is_open = False

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            stack.enter_context(quiet_libraries())
            stack.enter_context(jack_server.kept_open())
            stack.callback(sys.setswitchinterval, sys.getswitchinterval())
            stack.callback(gc.unfreeze)
            stack.callback(self._close_ports)
            stack.callback(self._close)
            self._open()
            watcher = threading.Thread(target=self._watch, daemon=True)
            watcher.start()
            stack.callback(watcher.join)
            stack.callback(self._stopping.set)
            self._closing = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._closing.close()

    def change(self, settings: LiveSettings, generators: Sequence[NewGenerator] = ()) -> None:
        """Start again from time 0, but keep the ports that stay, and so a DAW's connections.

        After an RtdrumsError nothing is playing, and it can be called again.
        """
        with self._lock:
            self._close()
            self.settings, self._generators = settings, generators
            self._open()

    def adjust(self, settings: LiveSettings) -> None:
        """Change anything but the device, while it plays on. After an RtdrumsError nothing has."""
        with self._lock:
            if not self._is_open:
                raise RtdrumsError("No input is open. Choose one first.")
            if settings.sampler and not self.has_output:
                raise RtdrumsError("No output is open for the sounds. Start again with --play.")
            assert self._ports
            adjustment = Adjustment(self.path, self._engine, self.settings, settings)
            ports = NotePorts(settings, self._notices.say, self._ports)
            try:
                if settings.record != self.settings.record:
                    self._collector.record(settings, adjustment.routing)
            except RtdrumsError:
                ports.close(keeping=self._ports)
                raise
            self.between_blocks(adjustment.swap_in(self.path, self._ports, ports, self._system))
            self.settings, self._ports = settings, ports
            self._engine, self.routing = adjustment.engine, adjustment.routing
            for remark in adjustment.sampler.remarks if adjustment.sampler else ():
                self._notices.say(remark)
            self._input.forgive_dropouts()

    def between_blocks(self, change: Callable[[SignalPath], object]) -> None:
        """Have the callback make a prepared change. If no stream runs, it is made at once."""
        with self._lock:
            self.path.changes.append(change)
            if not self._input.is_running:
                self.path.make_changes()

    @contextmanager
    def paused(self) -> Iterator[None]:
        """Lend the device out, as for a loopback measurement. The clock stands still meanwhile."""
        with self._lock:
            self._input.stop()
            try:
                yield
            finally:
                self._input.resume()

    def _open(self) -> None:
        settings = self.settings
        require_live_options(settings.listening)
        self.routing = Routing(settings)
        if self._ports is None:  # so that a bad address is named before a device is looked for
            self._ports = NotePorts(LiveSettings(osc=settings.osc), self._notices.say)
        self.has_output = bool(settings.sampler or self._generators)
        self._input = InputWatch(
            settings, self.has_output, self._notices, self._path_for, self._end_notes
        )
        path = SignalPath(settings, self.source.rate_hz, self.source.channels)
        earlier, self._ports = self._ports, NotePorts(settings, self._notices.say, self._ports)
        earlier.close(keeping=self._ports)
        self._adopt(path)
        sys.setswitchinterval(SWITCH_INTERVAL_S)
        try:
            self._input.start()
        except RtdrumsError:
            self._close()
            raise

    def _adopt(self, path: SignalPath) -> None:
        assert self._ports
        path.midi, path.osc = self._ports.new_notes(path.rate_hz, self._system), self._ports.osc
        path.generators = [new(path.rate_hz) for new in self._generators]
        for remark in path.sampler.remarks if path.sampler else ():
            self._notices.say(remark)
        channel = self.settings.listening.channel
        collector = Collector(path, channel, self._notices, self._audio, self._reviewed)
        collector.record(self.settings, path.routing)
        self.path, self._engine, self._collector, self._is_open = path, path.engine, collector, True
        gc.freeze()  # a full collection of all that is loaded by now would take many periods

    def _path_for(self, source: Source) -> SignalPath:
        if (source.rate_hz, source.channels) != (self.path.rate_hz, self.path.channels):
            path = SignalPath(self.settings, source.rate_hz, source.channels)
            self._collector.finish()
            self._adopt(path)
        return self.path

    def _end_notes(self) -> None:
        if self._ports:
            self._ports.end_notes()

    def _close_ports(self) -> None:
        if self._ports:
            self._ports.close()

    def _close(self) -> None:
        if self._is_open:
            self._is_open = False
            self._input.stop()
            self._collector.finish()

    def _watch(self) -> None:
        checked_at = time.monotonic()
        while not self._stopping.wait(self.until_lull_s(TICK_S)):
            with self._lock:
                if not self._is_open:
                    continue
                try:
                    self._collector.collect()
                    if time.monotonic() - checked_at >= CONNECTION_CHECK_S:
                        self._check_connections()
                        checked_at = time.monotonic()
                except Exception as error:  # this thread is what reports faults, so it must live
                    self.path.errors.append(error)

    def _check_connections(self) -> None:
        # A click's marks rest on the latency, so that must not move under them.
        self._input.check(
            may_change_latency=self.settings.latency_ms is None and not self._generators
        )
        if self._ports and self._ports.keep_connected():
            self.between_blocks(SignalPath.end_notes)

    @property
    def source(self) -> Source:
        return self._input.source

    @property
    def _system(self) -> str | None:
        return self.source.mode.input.system if self.source.mode else None

    @property
    def rate_hz(self) -> int:
        return self.path.rate_hz

    @property
    def midi_name(self) -> str | None:
        return self._ports.midi.name if self._ports and self._ports.midi else None

    @property
    def controls(self) -> Controls | None:
        return self._engine.controls

    @property
    def input_check(self) -> InputCheck:
        return self._collector.input_check

    @property
    def is_recording(self) -> bool:
        return self._collector.is_recording

    def note_of(self, hit: Hit) -> int:
        return self.routing.note_map.note_of(hit)

    def until_lull_s(self, least_s: float) -> float:
        """How long a polling thread should sleep, so as not to hold up the callback."""
        return self.path.load.until_lull_s(least_s)

    def status(self) -> Status:
        source = self.source
        return Status(
            self._input.state,
            self.input_check.level_db,
            self.path.dropouts,
            source.input_latency_ms,
            source.output_latency_ms,
            self._engine.latency_ms,
        )

    def take_hits(self) -> list[Hit]:
        """The hits since the last call, as they were sent, and those of muted drums."""
        return drain(self.path.hits)

    def take_refined(self) -> list[Hit]:
        """The same hits about 0.15 s later, with better labels. The last come after closing."""
        return drain(self.path.refined)

    def take_reviewed(self) -> list[Hit]:
        """The reviewer's hits, about 0.4 s late. It may add, drop and rename strokes."""
        return drain(self._reviewed)

    def take_audio(self) -> list[Chunk]:
        """The input as (frames, listed channels), or as one column. About 5 s of it are kept."""
        return drain(self._audio)

    def take_notices(self) -> list[str]:
        """Lines for the user: faults, recoveries and advice."""
        return self._notices.take()
