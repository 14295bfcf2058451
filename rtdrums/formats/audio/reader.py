"""Reads audio files in blocks: lossless ones with libsndfile, and the rest with FFmpeg."""

import os
import sys
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import soundfile
from numpy.typing import NDArray

from rtdrums.dsp.downmix import Downmix
from rtdrums.engines.interface import RATE_RANGE_HZ
from rtdrums.engines.microphones import MOST_CHANNELS
from rtdrums.errors import RtdrumsError
from rtdrums.formats.audio.headers import Framing, check_framing
from rtdrums.formats.reading import open_input

AUDIO_SUFFIXES = frozenset(
    {".wav", ".wave", ".bwf", ".rf64", ".w64", ".aif", ".aiff", ".aifc", ".caf", ".flac", ".wv"}
    | {".ogg", ".oga", ".opus", ".mp3", ".m4a", ".aac"}
    | {".mp4", ".m4v", ".mov", ".3gp", ".mkv", ".mka", ".webm", ".avi"}
)
BLOCK_FRAMES = 32768
# A float file may pass full scale, and some hold whole numbers. Nothing real is louder than that.
LARGEST_SAMPLE = 2.0**31
_LOSSLESS_MAGIC = (b"RIFF", b"RIFX", b"RF64", b"riff", b"FORM", b"caff", b"fLaC")
_UNKNOWN_FRAMES = 2**62

Samples = NDArray[np.float32]


@dataclass(frozen=True)
class AudioFile:
    """An open file, to be read once. For a lossy format `frames` is an estimate, or 0."""

    path: Path
    rate_hz: int
    channels: int
    frames: int
    decoded: Iterator[Samples]

    def blocks(self) -> Iterator[Samples]:
        """Blocks of (frames, channels), all finite. Damage raises RtdrumsError when it is met."""
        is_empty = True
        for block in self.decoded:
            is_empty = False
            block[~(np.abs(block) <= LARGEST_SAMPLE)] = 0
            yield block
        if is_empty:
            raise RtdrumsError(f"{self.path} holds no sound. Record or export it again.")

    def mono_blocks(self) -> Iterator[Samples]:
        """Blocks of (frames,), in which a silent or inverted channel does no harm."""
        return map(Downmix(self.channels).process, self.blocks())


@contextmanager
def open_audio(path: str | Path) -> Iterator[AudioFile]:
    """Open a recording by its content, whatever its suffix."""
    with _open_decoder(Path(path)) as audio:
        low, high = RATE_RANGE_HZ
        if not low <= audio.rate_hz <= high:
            raise RtdrumsError(
                f"{path} has a sample rate of {audio.rate_hz} Hz. "
                f"Convert it to one from {low} to {high} Hz."
            )
        if audio.channels > MOST_CHANNELS:
            raise RtdrumsError(
                f"{path} has {audio.channels} channels. Export at most {MOST_CHANNELS}."
            )
        yield audio


def read_mono(path: str | Path) -> tuple[Samples, int]:
    """All of a file's samples, and their rate in Hz."""
    with open_audio(path) as audio:
        return np.concatenate(list(audio.mono_blocks())), audio.rate_hz


def cut_off(path: Path) -> RtdrumsError:
    return RtdrumsError(f"{path} is cut off or damaged. Copy or export it again.")


def _open_decoder(path: Path) -> AbstractContextManager[AudioFile]:
    with open_input(path) as file:
        magic, framing = file.read(4), check_framing(file)
    if not magic:
        raise RtdrumsError(f"{path} is empty. Record or copy it again.")
    if framing is Framing.CUT_OFF:
        raise cut_off(path)
    # FFmpeg can be told to read a WAV file to its end, and libsndfile does so for AIFF.
    if magic in _LOSSLESS_MAGIC and (framing is Framing.WHOLE or magic == b"FORM"):
        try:
            # soundfile cannot encode a name that is not valid in the system's own encoding.
            sound = soundfile.SoundFile(path if sys.platform == "win32" else os.fsencode(path))
        except (soundfile.SoundFileError, TypeError):
            pass  # FFmpeg knows more codecs, and gives the verdict
        else:
            if 0 < sound.frames < _UNKNOWN_FRAMES:
                return _open_lossless(path, sound)
            sound.close()
    from rtdrums.formats.audio.ffmpeg import open_with_ffmpeg

    return open_with_ffmpeg(path, unfinished=framing is Framing.UNFINISHED)


@contextmanager
def _open_lossless(path: Path, sound: soundfile.SoundFile) -> Iterator[AudioFile]:
    def decode() -> Iterator[Samples]:
        for start in range(0, sound.frames, BLOCK_FRAMES):
            wanted = min(BLOCK_FRAMES, sound.frames - start)
            try:
                block = sound.read(wanted, "float32", always_2d=True)
            except soundfile.SoundFileError:
                raise cut_off(path) from None
            if len(block) < wanted:
                raise cut_off(path)
            yield block

    with sound:
        yield AudioFile(path, sound.samplerate, sound.channels, sound.frames, decode())
