"""The audio callback: listen, fire the outputs, and queue the rest for other threads."""

import math
import time
from bisect import insort
from collections import deque
from collections.abc import Sequence
from dataclasses import replace
from operator import itemgetter
from pathlib import Path
from typing import NamedTuple, Protocol

import numpy as np

from rtdrums.dsp.arrays import Floats
from rtdrums.engines.listening import Listening
from rtdrums.engines.microphones import parse_microphones
from rtdrums.errors import RtdrumsError
from rtdrums.formats.presets import read_preset
from rtdrums.hits import Drum, Hit
from rtdrums.kits.kit_file import read_kit
from rtdrums.kits.selection import parse_selection
from rtdrums.live.echo_guard import EchoGuard
from rtdrums.live.notes import MidiNotes, OscNotes
from rtdrums.live.settings import LiveSettings
from rtdrums.sampler.sampler import Sampler
from rtdrums.transcriber import DEFAULT_ENGINE, new_transcriber

LONGEST_QUEUE = 16384
LOAD_STEPS = 1000  # the callback's time is tallied in whole percent of its period, up to this


class Generator(Protocol):
    def add_to(self, out: Floats, first_frame: int) -> None:
        """Add sound to (frames, channels). Frames count on the clock of `Hit.seconds`."""


class Chunk(NamedTuple):
    first_frame: int
    samples: Floats


def require_live_options(listening: Listening) -> None:
    """Name a bad option before any device is looked for, whose absence would hide it."""
    read_preset(listening.preset, listening.sensitivity, listening.velocity_curve)
    if listening.kit is not None:
        read_kit(Path(listening.kit))
    if listening.engine == DEFAULT_ENGINE:
        return
    if math.isinf(new_transcriber(replace(listening, kit=None), 48000).latency_ms):
        raise RtdrumsError(
            f"The {listening.engine} engine needs the whole recording before it decides, "
            "so it cannot play live. Use it with 'rtdrums transcribe'."
        )


class SignalPath:
    """One clock, the count of frames delivered, times the hits, the output and the recording.

    So a dropout shortens all three alike, and shifts none against another.
    """

    def __init__(self, settings: LiveSettings, rate_hz: int, channels: int) -> None:
        self.rate_hz, self.channels, self.frames, self.dropouts = rate_hz, channels, 0, 0
        self.hits: deque[Hit] = deque(maxlen=LONGEST_QUEUE)
        self.refined: deque[Hit] = deque(maxlen=LONGEST_QUEUE)
        self.chunks: deque[Chunk] = deque(maxlen=LONGEST_QUEUE)
        self.errors: deque[Exception] = deque(maxlen=8)
        self.load_counts = [0] * (LOAD_STEPS + 1)
        self.midi: MidiNotes | None = None
        self.osc: OscNotes | None = None
        self.generators: Sequence[Generator] = ()
        self._wanted = parse_selection(settings.only, settings.listening.kit)
        self._steady_s = None if settings.steady_ms is None else settings.steady_ms / 1000
        self._waiting: deque[tuple[int, Hit]] = deque()
        self._echoes: deque[tuple[float, str]] = deque(maxlen=256)
        self._unchecked: deque[Hit] = deque()
        self._last_hihat: Hit | None = None
        self._start_engine(settings, channels)
        self.sampler: Sampler | None = None
        if settings.sampler:
            self.sampler = Sampler(settings.sampler, rate_hz, settings.listening.kit)
        self.leak = EchoGuard(rate_hz) if self.sampler else None
        channel = settings.listening.channel
        columns = (
            [m.channel - 1 for m in parse_microphones(channel)] if channel else range(channels)
        )
        self._to_mono = np.zeros(channels, np.float32)
        self.listed_channels = len(columns) if channel else 1
        self._to_mono[list(columns)] = 1 / len(columns)

    def _start_engine(self, settings: LiveSettings, channels: int) -> None:
        self._engine = new_transcriber(settings.listening, self.rate_hz, self._take_refined)
        self.engine_latency_ms = self._engine.latency_ms
        # Whatever an engine compiles or loads on first use must not be left to the callback.
        self._engine.process(np.zeros((self.rate_hz // 10, channels), np.float32))
        self._engine.reset()
        self._lost_s = 0.0

    def __call__(self, block: Floats, out: Floats | None, dropout: bool) -> None:
        began = time.perf_counter()
        self.dropouts += dropout
        self.chunks.append(Chunk(self.frames, block.copy()))
        try:
            self._process(block, out)
        except Exception as error:  # sounddevice would end the stream without a word
            self.errors.append(error)
            if out is not None:
                out.fill(0)
        self.frames += len(block)
        percent = 100 * (time.perf_counter() - began) * self.rate_hz / max(len(block), 1)
        self.load_counts[min(math.ceil(percent), LOAD_STEPS)] += 1

    def _process(self, block: Floats, out: Floats | None) -> None:
        if self.leak:
            mono = block @ self._to_mono
            self.leak.hear(mono, self.frames)
        for hit in self._listen(block):
            self._take(hit, self.frames + len(block))
        # Messages leave only at a block's start, so each goes with the start that is nearest.
        while self._waiting and self._waiting[0][0] <= self.frames + len(block) // 2:
            self._send(self._waiting.popleft()[1])
        self._pass_on_refined()
        if self.midi:
            self.midi.end_due(self.frames)
        if out is None:
            return
        if self.sampler and self.leak:
            # Dry sound that comes back through the microphone would howl.
            self.sampler.play(out, None if self.leak.found else mono)
            self.leak.note_output(out, self.frames)
        else:
            out.fill(0)
        for generator in self.generators:
            generator.add_to(out, self.frames)

    def _listen(self, block: Floats) -> list[Hit]:
        try:
            hits = self._engine.process(block)
        except Exception as error:
            # How much of the block it counted is unknown, so its clock starts afresh.
            self.errors.append(error)
            self._engine.reset()
            self._lost_s = (self.frames + len(block)) / self.rate_hz
            return []
        return [self._on_stream_clock(hit) for hit in hits] if hits else hits

    def _on_stream_clock(self, hit: Hit) -> Hit:
        return replace(hit, seconds=hit.seconds + self._lost_s) if self._lost_s else hit

    def _take(self, hit: Hit, heard_until: int) -> None:
        attack = round(hit.seconds * self.rate_hz)
        if self.leak and self.leak.explains(attack, heard_until, hit.drum.family):
            self._echoes.append((hit.seconds, hit.drum.family))
            return
        if hit not in self._wanted:
            return
        self.hits.append(hit)
        if hit.drum.family == "hihat":
            self._last_hihat = hit
        due = self.frames
        if self._steady_s is not None:
            due = max(attack + round(self._steady_s * self.rate_hz), due)
        if self.sampler and self.leak:
            self.sampler.trigger(hit, due - self.frames)
            self.leak.note_trigger(due, hit.drum.family)
        insort(self._waiting, (due, hit), key=itemgetter(0))

    def _send(self, hit: Hit) -> None:
        if self.midi:
            self.midi.start(hit, self.frames)
        if self.osc:
            self.osc.start(hit)

    def _take_refined(self, hit: Hit) -> None:
        self._unchecked.append(self._on_stream_clock(hit))

    def _pass_on_refined(self) -> None:
        while self._unchecked:
            hit = self._unchecked.popleft()
            if (hit.seconds, hit.drum.family) in self._echoes or hit not in self._wanted:
                continue
            self.refined.append(hit)
            last = self._last_hihat
            if last and hit.drum.family == "hihat" and hit.seconds == last.seconds:
                self._correct_hihat(last, hit)

    def _correct_hihat(self, first_guess: Hit, refined: Hit) -> None:
        if self.midi and refined.drum != first_guess.drum:
            self.midi.set_pedal(refined)
        if self.sampler and first_guess.drum is Drum.HIHAT_OPEN != refined.drum:
            self.sampler.choke_hihat()

    def silence(self) -> None:
        """End every note and sound. Call this only while no stream is running."""
        self._waiting.clear()
        if self.midi:
            self.midi.silence()
        if self.sampler:
            self.sampler.silence()

    def finish(self) -> None:
        """Queue the hits that were still undecided when the stream stopped."""
        last = map(self._on_stream_clock, self._engine.flush())
        self.hits.extend(hit for hit in last if hit in self._wanted)
        self._pass_on_refined()
        self.silence()

    def load_percent(self, quantile: float) -> int:
        """The share of its period that the callback stayed within, this often."""
        totals = np.cumsum(self.load_counts)
        return int(np.searchsorted(totals, quantile * totals[-1]))
