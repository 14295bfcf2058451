"""Picks a file's decoder: libsndfile for lossless audio, and FFmpeg for the rest."""

import math
import os
import sys
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np
import soundfile

from rtdrums.engines.interface import RATE_RANGE_HZ
from rtdrums.engines.microphones import MOST_CHANNELS
from rtdrums.errors import RtdrumsError
from rtdrums.formats.audio.headers import Framing, check_framing
from rtdrums.formats.audio.track import BLOCK_FRAMES, Damage, Samples, SoundTrack
from rtdrums.formats.reading import open_input

# A float file may pass full scale, and some hold whole numbers. Nothing real is louder than that.
LARGEST_SAMPLE = 2.0**31
_LOSSLESS_MAGIC = (b"RIFF", b"RIFX", b"RF64", b"riff", b"FORM", b"caff", b"fLaC")
_UNKNOWN_FRAMES = 2**62


@contextmanager
def open_track(path: Path, number: int | None = None) -> Iterator[SoundTrack]:
    """The first sound track unless `number`, from 1, names another. Its samples are all finite."""
    with open_input(path) as file:
        magic, framing = file.read(4), check_framing(file)
    if not magic:
        raise RtdrumsError(f"{path} is empty. Record or copy it again.")
    with _open_decoder(path, number, magic, framing) as track:
        if number not in (None, track.number):
            choices = ", ".join(map(str, track.choices))
            raise RtdrumsError(f"{path} has no sound track {number}. Choose from: {choices}.")
        low, high = RATE_RANGE_HZ
        if not low <= track.rate_hz <= high:
            raise RtdrumsError(
                f"{path} has a sample rate of {track.rate_hz} Hz. "
                f"Convert it to one from {low} to {high} Hz."
            )
        if track.channels > MOST_CHANNELS:
            raise RtdrumsError(
                f"{path} has {track.channels} channels. Export at most {MOST_CHANNELS}."
            )
        yield replace(track, blocks=_checked(track, framing))


def _checked(track: SoundTrack, framing: Framing) -> Iterator[Samples]:
    frames = 0
    for block in track.blocks:
        block[~(np.abs(block) <= LARGEST_SAMPLE)] = 0
        frames += len(block)
        yield block
    if frames and framing.missing_ratio and track.damage.lost_end_s in (0, math.inf):
        track.damage.lost_end_s = frames / track.rate_hz * framing.missing_ratio


def _open_decoder(
    path: Path, number: int | None, magic: bytes, framing: Framing
) -> AbstractContextManager[SoundTrack]:
    # FFmpeg can be told to read a WAV file to its end, and libsndfile does so for AIFF.
    if magic in _LOSSLESS_MAGIC and (not framing.is_unfinished or magic == b"FORM"):
        try:
            # soundfile cannot encode a name that is not valid in the system's own encoding.
            sound = soundfile.SoundFile(path if sys.platform == "win32" else os.fsencode(path))
        except (soundfile.SoundFileError, TypeError):
            pass  # FFmpeg knows more codecs, and gives the verdict
        else:
            if 0 < sound.frames < _UNKNOWN_FRAMES:
                return _open_lossless(path, sound)
            sound.close()
    return _open_ffmpeg(path, number, framing)


def _open_ffmpeg(
    path: Path, number: int | None, framing: Framing
) -> AbstractContextManager[SoundTrack]:
    try:
        from rtdrums.formats.audio.ffmpeg import open_with_ffmpeg  # slow, and often needless
    except ImportError:
        raise RtdrumsError(
            f"Reading {path} needs PyAV, which is not installed. "
            "Convert it to WAV or FLAC, or install rtdrums with an older Python."
        ) from None
    return open_with_ffmpeg(path, number, framing)


@contextmanager
def _open_lossless(path: Path, sound: soundfile.SoundFile) -> Iterator[SoundTrack]:
    damage = Damage()

    def decode() -> Iterator[Samples]:
        for start in range(0, sound.frames, BLOCK_FRAMES):
            wanted = min(BLOCK_FRAMES, sound.frames - start)
            try:
                block = sound.read(wanted, "float32", always_2d=True)
            except soundfile.SoundFileError:
                block = np.zeros(0)
            if len(block) < wanted:
                yield from _salvaged(path, sound, start, damage)
                return
            yield block

    with sound:
        yield SoundTrack(sound.samplerate, sound.channels, sound.frames, decode(), damage)


def _salvaged(
    path: Path, sound: soundfile.SoundFile, start: int, damage: Damage
) -> Iterator[Samples]:
    """libsndfile gives up at the first fault. FFmpeg finds its way back into what follows."""
    position = 0
    with _open_ffmpeg(path, None, Framing()) as track:
        is_alike = (track.rate_hz, track.channels) == (sound.samplerate, sound.channels)
        for block in track.blocks if is_alike else ():
            if position + len(block) > start:
                yield block[max(start - position, 0) :]
            position += len(block)
    damage.gaps = track.damage.gaps
    damage.lost_end_s = max(sound.frames - max(position, start), 0) / sound.samplerate
