"""The audio callback: listen, fire the outputs, and queue the rest for other threads.

It takes no lock and waits for nothing. All that passes to and from it goes through deques.
"""

import time
from bisect import insort
from collections import deque
from collections.abc import Callable, Sequence
from operator import itemgetter
from typing import NamedTuple, Protocol

import numpy as np

from rtdrums.devices.osc import OscPort
from rtdrums.dsp.arrays import Floats
from rtdrums.engines.listening import Listening
from rtdrums.engines.microphones import parse_microphones
from rtdrums.hits import Drum, Hit
from rtdrums.live.echo_guard import EchoGuard
from rtdrums.live.load import CallbackLoad
from rtdrums.live.notes import MidiNotes
from rtdrums.live.routing import Routing
from rtdrums.live.settings import LiveSettings
from rtdrums.live.stream_engine import StreamEngine, preset_of
from rtdrums.sampler.sampler import Sampler

LONGEST_QUEUE = 16384
RECENT_HITS = 48
SAME_STROKE_S = 0.03


class Generator(Protocol):
    def add_to(self, out: Floats, first_frame: int) -> None:
        """Add sound to (frames, channels). Frames count on the clock of `Hit.seconds`."""


class Chunk(NamedTuple):
    first_frame: int
    samples: Floats


def new_sampler(settings: LiveSettings, rate_hz: int) -> Sampler | None:
    return Sampler(settings.sampler, rate_hz, settings.listening.kit) if settings.sampler else None


class SignalPath:
    """One clock, the count of frames delivered, times the hits, the output and the recording.

    So a dropout shortens all three alike, and shifts none against another. While a stream runs,
    the parts are replaced only through `changes`.
    """

    def __init__(self, settings: LiveSettings, rate_hz: int, channels: int) -> None:
        self.rate_hz, self.channels, self.frames, self.dropouts = rate_hz, channels, 0, 0
        #: To the callback, which makes one before each block. Each must take microseconds.
        self.changes: deque[Callable[[SignalPath], object]] = deque()
        #: From the callback.
        self.hits: deque[Hit] = deque(maxlen=LONGEST_QUEUE)
        self.refined: deque[Hit] = deque(maxlen=LONGEST_QUEUE)
        self.reviewed: deque[Hit] = deque(maxlen=LONGEST_QUEUE)
        self.chunks: deque[Chunk] = deque(maxlen=LONGEST_QUEUE)
        self.errors: deque[Exception] = deque(maxlen=8)
        self.chores: deque[Callable[[], object]] = deque()  # such as closing a replaced port
        self.load = CallbackLoad()
        self._waiting: deque[tuple[int, Hit]] = deque()
        self._unchecked_refined: deque[Hit] = deque()
        self._unchecked_reviewed: deque[Hit] = deque()
        self._verdicts: deque[tuple[Hit, bool]] = deque(maxlen=RECENT_HITS)
        self._last_hihat: Hit | None = None

        self.routing = Routing(settings)
        self.engine = self.new_engine(settings.listening)
        self.engine.tune(preset_of(settings.listening), settings.drums)
        self.sampler = new_sampler(settings, rate_hz)
        self.midi: MidiNotes | None = None
        self.osc: OscPort | None = None
        self.generators: Sequence[Generator] = ()

        channel = settings.listening.channel
        listed = [m.channel - 1 for m in parse_microphones(channel)] if channel else range(channels)
        self.listed_channels = len(listed) if channel else 1
        self._to_mono = np.zeros(channels, np.float32)
        self._to_mono[list(listed)] = 1 / len(listed)
        self._columns = list(listed) if channel else []
        self.echo_guard = self.new_echo_guard() if self.sampler else None

    def new_engine(self, listening: Listening) -> StreamEngine:
        sinks = self._unchecked_refined.append, self._unchecked_reviewed.append
        return StreamEngine(listening, self.rate_hz, self.channels, *sinks)

    def new_echo_guard(self) -> EchoGuard:
        return EchoGuard(self.rate_hz, self.channels, self._columns)

    def __call__(self, block: Floats, out: Floats | None, dropout: bool) -> None:
        began_s = time.perf_counter()
        self.dropouts += dropout
        try:
            self.chunks.append(Chunk(self.frames, block.copy()))
            if self.changes:
                self.changes.popleft()(self)
            self._process(block, out)
        except Exception as error:  # the driver would end the stream without a word
            self.errors.append(error)
            if out is not None:
                out.fill(0)
        self.frames += len(block)
        self.load.add(began_s, max(len(block), 1) / self.rate_hz)

    def _process(self, block: Floats, out: Floats | None) -> None:
        guard = self.echo_guard
        if guard:
            block = guard.cancel(block, self.frames)
            if guard.unsettled:  # or the engine would take our own sounds for the kit's
                self.engine.distrust(*guard.unsettled.pop())
        for hit in self._listen(block):
            self._take(hit, self.frames + len(block))
        sent = self._send_due(len(block))
        self._pass_on_second_looks()
        if out is not None:
            self._play(block, out)
        if self.osc:  # last, because it wakes a thread
            for hit, note in sent:
                self.osc.send(hit, note)

    def _play(self, block: Floats, out: Floats) -> None:
        guard = self.echo_guard
        if self.sampler and guard:
            # Dry sound that comes back through the microphone would howl.
            has_dry = self.routing.blends_dry and not guard.found
            self.sampler.play(out, block @ self._to_mono if has_dry else None)
        else:
            out.fill(0)
        for generator in self.generators:
            generator.add_to(out, self.frames)
        if guard:
            guard.note_output(out, self.frames)

    def _listen(self, block: Floats) -> list[Hit]:
        try:
            return self.engine.process(block, self.frames)
        except Exception as error:
            self.errors.append(error)
            self.engine.recover(self.frames + len(block))
            return []

    def _take(self, hit: Hit, heard_until: int) -> None:
        routing, attack = self.routing, round(hit.seconds * self.rate_hz)
        guard = self.echo_guard
        is_echo = guard is not None and guard.explains(attack, heard_until)
        self._verdicts.append((hit, is_echo))
        if is_echo or hit not in routing.wanted:
            return
        self.hits.append(hit)
        if routing.is_muted(hit):
            return
        if hit.drum.family == "hihat":
            self._last_hihat = hit
        due = self.frames
        if routing.steady_s is not None:
            due = max(attack + round(routing.steady_s * self.rate_hz), due)
        if self.sampler and self.echo_guard:
            self.sampler.trigger(hit, due - self.frames, routing.gain_of(hit))
            self.echo_guard.note_trigger(due)
        insort(self._waiting, (due, hit), key=itemgetter(0))

    def _send_due(self, frames: int) -> list[tuple[Hit, int]]:
        """Returns the hits that were due, each with its note."""
        midi, waiting, sent = self.midi, self._waiting, []
        if midi:
            midi.end_due(self.frames)
        # Where messages leave only at a block's start, each goes with the start that is nearest.
        last_due = self.frames + (frames - 1 if midi and midi.is_exact else frames // 2)
        while waiting and waiting[0][0] <= last_due:
            due, hit = waiting.popleft()
            note = self.routing.note_map.note_of(hit)
            if midi:
                midi.start(hit, note, self.frames, max(due - self.frames, 0) * midi.is_exact)
            sent.append((hit, note))
        return sent

    def _pass_on_second_looks(self) -> None:
        while self._unchecked_refined:
            hit = self._unchecked_refined.popleft()
            if hit in self.routing.wanted and not self._is_echo(hit):
                self.refined.append(hit)
                self._correct_hihat(hit)
        while self._unchecked_reviewed:
            hit = self._unchecked_reviewed.popleft()
            if hit in self.routing.wanted and not self._is_echo(hit):
                self.reviewed.append(hit)

    def _is_echo(self, hit: Hit) -> bool:
        """A second look shares the verdict on the nearest live hit, of its own family if any."""
        if not (self.echo_guard and self.echo_guard.found):
            return False
        near = [
            (live.drum.family != hit.drum.family, abs(live.seconds - hit.seconds), is_echo)
            for live, is_echo in self._verdicts
            if abs(live.seconds - hit.seconds) < SAME_STROKE_S
        ]
        if near:
            return min(near)[-1]
        return self.echo_guard.explains(round(hit.seconds * self.rate_hz), self.frames)

    def _correct_hihat(self, refined: Hit) -> None:
        guess = self._last_hihat
        if not (guess and refined.drum.family == "hihat" and refined.seconds == guess.seconds):
            return
        if self.midi and refined.drum != guess.drum:
            self.midi.set_pedal(refined)
        if self.sampler and guess.drum is Drum.HIHAT_OPEN != refined.drum:
            self.sampler.choke_hihat()

    def end_notes(self) -> None:
        if self.midi:
            self.midi.silence()

    def make_changes(self) -> None:
        """This and the methods below are only for while no stream is running."""
        while self.changes:
            self.changes.popleft()(self)

    def silence(self) -> None:
        """End every note and sound."""
        self.make_changes()
        self._waiting.clear()
        self.end_notes()
        if self.sampler:
            self.sampler.silence()

    def finish(self) -> None:
        """Queue the hits that were still undecided when the stream stopped."""
        self.make_changes()
        self.hits.extend(hit for hit in self.engine.flush() if hit in self.routing.wanted)
        self._pass_on_second_looks()
        self.silence()
