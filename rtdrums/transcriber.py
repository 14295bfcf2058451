"""The public API: one class in front of every engine, and a file as a fast stream."""

from bisect import bisect_left
from collections.abc import Iterable, Iterator
from dataclasses import asdict
from functools import reduce
from operator import attrgetter
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from rtdrums.dsp.offset import without_offset
from rtdrums.engines.controls import Controls
from rtdrums.engines.default.close_microphones import CloseMicrophones
from rtdrums.engines.default.close_takes import CloseTake, ReviewedCloseTake
from rtdrums.engines.default.model import load_model
from rtdrums.engines.default.playing_engine import PlayingEngine
from rtdrums.engines.default.take_engines import PlayedTake, ReviewedTake
from rtdrums.engines.interface import RATE_RANGE_HZ, Engine, HitSink
from rtdrums.engines.kit import Kit
from rtdrums.engines.listening import Listening
from rtdrums.engines.microphones import Microphone, parse_microphones, require_channels
from rtdrums.engines.preset import Preset
from rtdrums.errors import RtdrumsError
from rtdrums.formats.audio.reader import AudioFile, Samples, open_audio
from rtdrums.formats.presets import in_range, read_preset
from rtdrums.hits import Hit
from rtdrums.kits.cache import classes_of_kit

DEFAULT_ENGINE = "knn"
# Each drum is decided and refined at its own pace, so hits arrive out of order by less than this.
REORDER_S = 2.0
USUAL_RATE_HZ = 44100

_seconds_of = attrgetter("seconds")


class Transcriber:
    """Turns a stream of audio into hits.

    >>> engine = Transcriber(48000, preset="live")
    >>> engine.process(np.zeros(128, np.float32))
    []

    `preset` is "fastest", "live", "accurate" or a TOML file, and `kit` a file from
    `rtdrums calibrate`. `sensitivity` and `velocity_curve` override the preset's. `channel` picks
    columns of multichannel blocks, as in "1=kick,2=snare,3"; without it they are averaged.
    `on_refined` is called once for each hit, about 0.15 s later and from within `process` or
    `flush`, with the same time and drum family and a better articulation and velocity.
    `on_reviewed` is called likewise, about 0.35 s after each stroke, with the reviewer's own list
    of hits, which may add, drop or rename some. Unless `learn` is off, those teach the engine.
    """

    _has_whole_take = False

    def __init__(
        self,
        sample_rate: float,
        preset: str | Path = "live",
        *,
        kit: str | Path | None = None,
        engine: str = DEFAULT_ENGINE,
        sensitivity: float | None = None,
        velocity_curve: float | None = None,
        channel: str | int | None = None,
        learn: bool = True,
        on_refined: HitSink | None = None,
        on_reviewed: HitSink | None = None,
    ) -> None:
        rate_hz = round(in_range("The sample rate in Hz", sample_rate, RATE_RANGE_HZ))
        settings = read_preset(preset, sensitivity, velocity_curve)
        self._microphones = () if channel is None else parse_microphones(channel)
        self._columns = np.array([microphone.channel - 1 for microphone in self._microphones])
        self._engine = _new_engine(
            engine,
            rate_hz,
            settings,
            _read_kit(kit),
            self._microphones,
            learn,
            self._has_whole_take,
        )
        if self._engine.reviews:
            self._engine.on_reviewed = on_reviewed
        else:
            on_refined = _to_each(on_refined, on_reviewed)
        self._engine.on_refined = on_refined
        self._on_unrefined = None if self._engine.refines else on_refined
        self._takes_columns = engine == DEFAULT_ENGINE and bool(self._microphones)

    @property
    def latency_ms(self) -> float:
        """How long the engine listens to a stroke. Infinite if it needs the whole recording."""
        return self._engine.latency_ms

    def process(self, block: ArrayLike) -> list[Hit]:
        """The hits decided during these samples: (frames,) or (frames, channels), of any length."""
        samples = np.asarray(block, np.float32)
        if samples.ndim != 1 or self._microphones:
            samples = self._wanted_channels(samples)
        return self._reported(self._engine.process(samples))

    def flush(self) -> list[Hit]:
        """The hits still undecided at the end of the stream. Call `reset` before another."""
        return self._reported(self._engine.flush())

    def reset(self) -> None:
        """Forget the stream and what it taught, and start again from time 0."""
        self._engine.reset()

    def _wanted_channels(self, samples: np.ndarray) -> np.ndarray:
        if samples.ndim not in (1, 2) or 0 in samples.shape[1:]:
            raise RtdrumsError(f"A block has shape {samples.shape}. Give (frames, channels).")
        if samples.ndim == 1:
            samples = samples[:, None]
        if self._microphones:
            require_channels(self._microphones, samples.shape[1], "The audio")
            samples = samples[:, self._columns]
        if self._takes_columns:
            return samples
        if samples.shape[1] == 1:
            return samples[:, 0]
        # A quarter of the time that `mean` takes over a short block.
        return np.asarray(reduce(np.add, samples.T) / samples.shape[1])

    def _reported(self, hits: list[Hit]) -> list[Hit]:
        if self._on_unrefined:
            for hit in hits:
                self._on_unrefined(hit)
        return hits


class _TakeTranscriber(Transcriber):
    """For a file, whose hits may wait for later ones. They all go to `on_reviewed`."""

    _has_whole_take = True


def _to_each(first: HitSink | None, second: HitSink | None) -> HitSink | None:
    return (lambda hit: (first(hit), second(hit))) if first and second else first or second


def controls_of(transcriber: Transcriber) -> Controls | None:
    """None for a published method, and for close microphones."""
    return transcriber._engine.controls


def _read_kit(path: str | Path | None) -> Kit | None:
    if path is None:
        return None
    from rtdrums.kits.kit_file import read_kit

    return read_kit(Path(path))


def _new_engine(
    name: str,
    rate_hz: int,
    preset: Preset,
    kit: Kit | None,
    microphones: tuple[Microphone, ...],
    learn: bool,
    has_whole_take: bool,
) -> Engine:
    if name != DEFAULT_ENGINE:
        from rtdrums.engines.published import new_method

        if any(microphone.close_to for microphone in microphones):
            raise RtdrumsError(
                f"Only the {DEFAULT_ENGINE} engine ties a channel to a drum. "
                "Leave out --engine, or list the channels by number alone."
            )
        return new_method(name, rate_hz, preset, kit)
    model = load_model()
    classes = (
        classes_of_kit(kit, preset.decision)
        if kit and kit.sounds
        else model.classes[preset.decision]
    )
    if any(microphone.close_to for microphone in microphones):
        close = CloseMicrophones(rate_hz, model, classes, preset, microphones)
        if has_whole_take and preset.decision == "accurate":
            return ReviewedCloseTake(close, preset, rate_hz)
        return CloseTake(close, preset) if has_whole_take else close
    if kit:
        from rtdrums.kits.ringing import trusted_part

        kit = trusted_part(kit)
    parts = (rate_hz, model.weights, classes, preset, max(len(microphones), 1), kit)
    if has_whole_take and preset.decision == "accurate":
        return ReviewedTake(*parts)
    playing = PlayingEngine(*parts, learn)
    return PlayedTake(playing, preset) if has_whole_take else playing


def new_transcriber(
    listening: Listening,
    rate_hz: float,
    on_refined: HitSink | None = None,
    on_reviewed: HitSink | None = None,
) -> Transcriber:
    return Transcriber(rate_hz, on_refined=on_refined, on_reviewed=on_reviewed, **asdict(listening))


def transcribe(
    path: str | Path,
    preset: str | Path = "accurate",
    *,
    kit: str | Path | None = None,
    engine: str = "knn",
    sensitivity: float | None = None,
    velocity_curve: float | None = None,
    channel: str | int | None = None,
    learn: bool = True,
) -> list[Hit]:
    """The hits in an audio or video file, in time order.

    With "accurate" they are the reviewer's, and otherwise the notes that playing would have sent.
    The options are those of `Transcriber`. An unreadable file raises `RtdrumsError`.
    """
    listening = Listening(preset, engine, kit, sensitivity, velocity_curve, channel, learn)
    return list(stream_hits(path, listening))


def stream_hits(path: str | Path, listening: Listening) -> Iterator[Hit]:
    """The hits in time order, in memory that does not grow with the file."""
    with open_audio(path) as audio:
        yield from Stream(listening, audio.rate_hz).hits(wanted_blocks(audio, listening))


def wanted_blocks(audio: AudioFile, listening: Listening) -> Iterator[Samples]:
    """Whole blocks where the user picks channels, and else the downmix."""
    if listening.channel is None:
        return without_offset(audio.mono_blocks())
    require_channels(parse_microphones(listening.channel), audio.channels, str(audio.path))
    return without_offset(audio.blocks())


class Stream:
    """An engine for one recording. Making it checks the options and compiles the kernels."""

    def __init__(self, listening: Listening, rate_hz: int) -> None:
        self._waiting: list[Hit] = []
        self._transcriber = _TakeTranscriber(
            rate_hz, on_reviewed=self._waiting.append, **asdict(listening)
        )
        self.latency_ms = self._transcriber.latency_ms

    def hits(self, blocks: Iterable[Samples]) -> Iterator[Hit]:
        waiting = self._waiting
        for block in blocks:
            self._transcriber.process(block)
            if waiting:
                waiting.sort(key=_seconds_of)
                settled = bisect_left(waiting, waiting[-1].seconds - REORDER_S, key=_seconds_of)
                yield from waiting[:settled]
                del waiting[:settled]
        self._transcriber.flush()
        yield from sorted(waiting, key=_seconds_of)


def check_options(listening: Listening) -> None:
    """Raise now for a mistake that every file of a batch would meet."""
    new_transcriber(listening, USUAL_RATE_HZ)
