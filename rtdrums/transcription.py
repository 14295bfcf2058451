"""Streams a recording through the same engine as a microphone."""

from bisect import bisect_left
from collections.abc import Callable, Iterator
from operator import attrgetter
from pathlib import Path

from rtdrums.files.audio import AudioFile, open_audio
from rtdrums.hits import Hit
from rtdrums.listening import Listening
from rtdrums.microphones import parse_microphones, require_channels

# Each drum is decided and refined at its own pace, so hits arrive out of order by less than this.
REORDER_S = 2.0

#: Called with the number of frames read so far.
Progress = Callable[[int], object]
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
        yield from hits_in(audio, listening)


def hits_in(
    audio: AudioFile, listening: Listening, on_progress: Progress | None = None
) -> Iterator[Hit]:
    """Like `stream_hits`, for a file that is already open."""
    if listening.channel is None:
        blocks = audio.mono_blocks()
    else:
        require_channels(parse_microphones(listening.channel), audio.channels, str(audio.path))
        blocks = audio.blocks()
    waiting: list[Hit] = []
    transcriber = listening.transcriber(audio.rate_hz, on_refined=waiting.append)
    frames = 0
    for block in blocks:
        transcriber.process(block)
        frames += len(block)
        if on_progress:
            on_progress(frames)
        if waiting:
            waiting.sort(key=_seconds_of)
            settled = bisect_left(waiting, waiting[-1].seconds - REORDER_S, key=_seconds_of)
            yield from waiting[:settled]
            del waiting[:settled]
    transcriber.flush()
    yield from sorted(waiting, key=_seconds_of)
