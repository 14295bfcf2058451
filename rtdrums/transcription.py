"""Streams a recording through the same engine as a microphone."""

from bisect import bisect_left
from collections.abc import Iterable, Iterator
from operator import attrgetter
from pathlib import Path

from rtdrums.files.audio import AudioFile, Samples, open_audio
from rtdrums.files.offset import without_offset
from rtdrums.hits import Hit
from rtdrums.listening import Listening
from rtdrums.microphones import parse_microphones, require_channels

# Each drum is decided and refined at its own pace, so hits arrive out of order by less than this.
REORDER_S = 2.0
USUAL_RATE_HZ = 44100

_seconds_of = attrgetter("seconds")


def transcribe(
    path: str | Path,
    preset: str | Path = "accurate",
    *,
    kit: str | Path | None = None,
    engine: str = "knn",
    sensitivity: float | None = None,
    velocity_curve: float | None = None,
    channel: str | int | None = None,
) -> list[Hit]:
    """The hits in an audio or video file, in time order, with refined drums and velocities.

    The options are those of `Transcriber`. An unreadable file raises `RtdrumsError`.
    """
    listening = Listening(preset, engine, kit, sensitivity, velocity_curve, channel)
    return list(stream_hits(path, listening))


def stream_hits(path: str | Path, listening: Listening) -> Iterator[Hit]:
    """The refined hits in time order, in memory that does not grow with the file."""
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
        self._transcriber = listening.transcriber(rate_hz, on_refined=self._waiting.append)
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
    listening.transcriber(USUAL_RATE_HZ)
