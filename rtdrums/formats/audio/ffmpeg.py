"""Decodes lossy audio, the sound of a video and unfinished WAV files, through PyAV."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import av
import numpy as np
from av.audio.stream import AudioStream
from av.container import InputContainer

from rtdrums.errors import RtdrumsError
from rtdrums.formats.audio.reader import BLOCK_FRAMES, AudioFile, Samples, cut_off

# No playlists: FFmpeg would follow them to other files, or to the network.
CONTAINERS = "aac,aiff,avi,caf,flac,matroska,mov,mp3,ogg,w64,wav,wv"
# Encoders pad and trim by a few frames, so a whole file may fall this short of its stated length.
SHORTFALL_S = 0.25


@contextmanager
def open_with_ffmpeg(path: Path, unfinished: bool) -> Iterator[AudioFile]:
    options = {"format_whitelist": CONTAINERS, "protocol_whitelist": "file"}
    if unfinished:
        options["ignore_length"] = "1"
    try:
        container = av.open(
            f"file:{path.absolute()}", container_options=options, metadata_errors="replace"
        )
    except av.FFmpegError:
        raise _not_audio(path) from None
    with container:
        # A phone's video may lead with a spatial track that FFmpeg has no decoder for.
        stream = next((s for s in container.streams.audio if s.codec_context is not None), None)
        if stream is None:
            raise RtdrumsError(f"{path} has no sound track. Choose a recording with one.")
        if not stream.rate or not stream.channels:
            raise _not_audio(path)
        stated_s = _stated_seconds(container, stream)
        least_s = stated_s - SHORTFALL_S if _states_true_length(container, stream) else 0
        blocks = _decode(path, container, stream, least_s)
        yield AudioFile(path, stream.rate, stream.channels, round(stated_s * stream.rate), blocks)


def _not_audio(path: Path) -> RtdrumsError:
    return RtdrumsError(f"{path} is not audio, or is cut off. Export it as WAV, FLAC, MP3 or M4A.")


def _stated_seconds(container: InputContainer, stream: AudioStream) -> float:
    if stream.duration and stream.time_base:
        return max(float(stream.duration * stream.time_base), 0)
    return max((container.duration or 0) / av.time_base, 0)


def _states_true_length(container: InputContainer, stream: AudioStream) -> bool:
    """Elsewhere the length is a guess from the bit rate, or that of the picture."""
    name = container.format.name.partition(",")[0]
    if name == "mp3":
        return bool(stream.start_time)  # set from the encoder's header, which also counts frames
    return name in ("mov", "flac", "wv") or (name == "matroska" and len(container.streams) == 1)


def _decode(
    path: Path, container: InputContainer, stream: AudioStream, least_s: float
) -> Iterator[Samples]:
    pieces: list[Samples] = []
    frames, reached_s, shape = 0, 0.0, (stream.rate, stream.channels)
    for frame in _frames(path, container, stream):
        if (frame.rate, frame.layout.nb_channels) != shape:
            raise RtdrumsError(
                f"{path} changes its sample rate or channels part-way. Export it as WAV."
            )
        pieces.append(_as_floats(frame))
        frames += frame.samples
        reached_s = max(reached_s, frame.time or 0) + frame.samples / frame.rate
        if frames >= BLOCK_FRAMES:
            yield np.concatenate(pieces)
            pieces, frames = [], 0
    if reached_s < least_s:
        raise cut_off(path)
    if frames:
        yield np.concatenate(pieces)


def _frames(path: Path, container: InputContainer, stream: AudioStream) -> Iterator[av.AudioFrame]:
    """A bad packet is forgiven only at the very end, where tags and half-written frames sit."""
    is_damaged = False
    try:
        for packet in container.demux(stream):
            try:
                frames = stream.decode(packet)
            except av.InvalidDataError:
                is_damaged = True
                continue
            if is_damaged and packet.size:
                raise cut_off(path)
            yield from frames
    except av.FFmpegError:
        raise cut_off(path) from None


def _as_floats(frame: av.AudioFrame) -> Samples:
    raw = frame.to_ndarray()
    raw = raw.T if frame.format.is_planar else raw.reshape(frame.samples, -1)
    if raw.dtype.kind == "f":
        return raw.astype(np.float32)
    full_scale = np.float32(2.0 ** (8 * raw.itemsize - 1))
    return raw.astype(np.float32) / full_scale - np.float32(raw.dtype.kind == "u")
