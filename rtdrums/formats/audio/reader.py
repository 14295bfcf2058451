"""Reads the drums out of a recording, in blocks, and says what it left out or found missing."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from rtdrums.dsp.downmix import Downmix
from rtdrums.errors import RtdrumsError
from rtdrums.formats.audio.decoders import open_track
from rtdrums.formats.audio.survey import Content, channels_named, survey_track, track_with_strokes
from rtdrums.formats.audio.track import Samples, SoundTrack
from rtdrums.formats.reading import warn

#: A file with one of these is meant as a recording. One with another suffix may still be one.
AUDIO_SUFFIXES = frozenset(
    {".wav", ".wave", ".bwf", ".rf64", ".w64", ".aif", ".aiff", ".aifc", ".caf", ".flac", ".wv"}
    | {".ogg", ".oga", ".opus", ".mp3", ".m4a", ".aac", ".qta", ".wma", ".amr", ".ac3", ".ape"}
    | {".mp4", ".m4v", ".mov", ".3gp", ".mkv", ".mka", ".webm", ".avi"}
    | {".mts", ".m2ts", ".mpg", ".mpeg", ".wmv", ".flv", ".mxf"}
)

Warn = Callable[[str], object]
#: Told the share of one recording that has been done since its last call.
Advance = Callable[[float], object]


class AudioFile:
    """An open file, to be read once. For a lossy format `frames` is an estimate, or 0."""

    def __init__(self, path: Path, track: SoundTrack, on_warning: Warn) -> None:
        self.path, self._track, self._warn = path, track, on_warning
        self.rate_hz, self.channels, self.frames = track.rate_hz, track.channels, track.frames

    def blocks(self) -> Iterator[Samples]:
        """Blocks of (frames, channels), all finite. Damage gets one warning, at the end."""
        frames = 0
        for block in self._track.blocks:
            frames += len(block)
            yield block
        if not frames:
            raise RtdrumsError(f"{self.path} holds no sound. Record or export it again.")
        if fault := self._track.damage.described(frames / self.rate_hz):
            self._warn(f"{self.path} {fault}. The rest was read.")

    def mono_blocks(self) -> Iterator[Samples]:
        """Blocks of (frames,). A channel of silence or timecode, or an inverted one, is no harm."""
        columns = self._columns_with_strokes() if self.channels > 1 else [0]
        downmix = Downmix(len(columns))
        for block in self.blocks():
            yield downmix.process(block[:, columns] if len(columns) < self.channels else block)

    def _columns_with_strokes(self) -> list[int]:
        found = survey_track(self.path, self._track.number)
        columns = {
            content: [i for i, channel in enumerate(found) if channel.content is content]
            for content in Content
        }
        if not (used := columns.pop(Content.STROKES)):
            return list(range(self.channels))
        if reasons := [
            f"{what} on {channels_named(idle)}" for what, idle in columns.items() if idle
        ]:
            self._warn(
                f"{self.path} has {' and '.join(reasons)}. Listening to {channels_named(used)}; "
                "--channel chooses others."
            )
        return used


@contextmanager
def open_audio(
    path: str | Path, track: int | None = None, on_warning: Warn = warn
) -> Iterator[AudioFile]:
    """Open a recording by its content, whatever its suffix.

    Of several sound tracks it takes `track`, from 1, or else the first that may hold drums.
    """
    path = Path(path)
    with open_track(path, track) as first:
        if track or len(first.choices) == 1:
            yield AudioFile(path, first, on_warning)
            return
    track = track_with_strokes(path, first.choices)
    if track != first.number:
        on_warning(
            f"{path} has no drums on sound track {first.number}. Listening to track {track}; "
            "--track chooses another."
        )
    with open_track(path, track) as chosen:
        yield AudioFile(path, chosen, on_warning)


def read_mono(path: str | Path) -> tuple[Samples, int]:
    """All of a file's samples, and their rate in Hz."""
    with open_audio(path) as audio:
        return np.concatenate(list(audio.mono_blocks())), audio.rate_hz


def is_recording(path: Path) -> bool:
    """Whether a file is named as a recording, or has sound that can be decoded."""
    if path.suffix.lower() in AUDIO_SUFFIXES:
        return True
    try:
        with open_track(path) as track:
            return next(track.blocks, None) is not None
    except RtdrumsError:
        return False


def with_progress(blocks: Iterable[Samples], frames: int, advance: Advance) -> Iterator[Samples]:
    """`frames` may be a poor estimate, so the shares can add up to less than 1, but no more."""
    done = 0.0
    for block in blocks:
        share = min(len(block) / frames, 1 - done) if frames else 0
        done += share
        advance(share)
        yield block
