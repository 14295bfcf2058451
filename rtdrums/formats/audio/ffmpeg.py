"""Decodes lossy audio, the sound of a video and damaged files, through PyAV."""

import math
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import av
import numpy as np
from av.audio.stream import AudioStream
from av.container import InputContainer

from rtdrums.errors import RtdrumsError
from rtdrums.formats.audio.clock import Piece, on_the_clock
from rtdrums.formats.audio.headers import Framing
from rtdrums.formats.audio.track import BLOCK_FRAMES, Damage, Samples, SoundTrack
from rtdrums.formats.reading import open_input

# Encoders pad and trim by a few frames, so a whole file may fall this short of its stated length.
SHORTFALL_S = 0.25
# Sound that starts no more than this ahead of the picture is only its encoder's delay.
ENCODER_DELAY_S = 0.1
# In a broadcast stream, FFmpeg too takes a longer jump for a new start of the clock.
LONGEST_STREAM_GAP_S, _BROADCAST_STREAMS = 10, ("mpegts", "mpeg", "ogg")
# Elsewhere the length is a guess from the bit rate or from the last packet.
_STATING_LENGTH = ("mov", "matroska", "flac", "wv", "flv", "ape", "tta")
_PICTURE_OF_ALBUM = av.stream.Disposition.attached_pic


@contextmanager
def open_with_ffmpeg(path: Path, number: int | None, framing: Framing) -> Iterator[SoundTrack]:
    # With no protocol allowed, a playlist cannot lead FFmpeg to other files or to the network.
    options = {"protocol_whitelist": "none"}
    if framing.is_unfinished:
        options["ignore_length"] = "1"
    with open_input(path) as file:
        try:
            container = av.open(file, "r", container_options=options, metadata_errors="replace")
        except (av.FFmpegError, OSError):  # a damaged header can ask for an impossible seek
            raise _not_audio(path, framing) from None
        with container:
            # A phone's video may lead with a spatial track that FFmpeg has no decoder for.
            streams = {
                place: stream
                for place, stream in enumerate(container.streams.audio, 1)
                if stream.codec_context is not None and stream.rate and stream.channels
            }
            if not streams:
                has_picture = container.streams.video and not container.streams.audio
                raise _no_sound(path) if has_picture else _not_audio(path, framing)
            number = number if number and number in streams else min(streams)
            stream, damage = streams[number], Damage()
            rate_hz, channels = stream.rate, stream.channels
            is_broadcast = container.format.name in _BROADCAST_STREAMS
            longest_gap_s = LONGEST_STREAM_GAP_S if is_broadcast else math.inf
            pieces = _pieces(container, stream, damage)
            blocks = _in_blocks(on_the_clock(pieces, rate_hz, longest_gap_s, damage))
            frames = round(_stated_s(container, stream) * rate_hz)
            yield SoundTrack(rate_hz, channels, frames, blocks, damage, number, tuple(streams))


def _no_sound(path: Path) -> RtdrumsError:
    return RtdrumsError(f"{path} has no sound track. Choose a recording with one.")


def _not_audio(path: Path, framing: Framing) -> RtdrumsError:
    if framing.lacks_index:
        return RtdrumsError(
            f"{path} is cut off before its index, without which it cannot be played. "
            "Copy it again, or mend it with a repair tool such as untrunc."
        )
    return RtdrumsError(f"{path} is not audio, or is cut off. Export it as WAV, FLAC, MP3 or M4A.")


def _stated_s(container: InputContainer, stream: AudioStream) -> float:
    if stream.duration and stream.time_base:
        return max(float(stream.duration * stream.time_base), 0)
    return max((container.duration or 0) / av.time_base, 0)


def _origin_s(container: InputContainer) -> float:
    """The timestamp that a player shows as 0:00."""
    origin_s = max((container.start_time or 0) / av.time_base, 0)
    for picture in container.streams.video:
        if (
            picture.start_time
            and picture.time_base
            and _PICTURE_OF_ALBUM not in picture.disposition
        ):
            start_s = float(picture.start_time * picture.time_base)
            return start_s if 0 < start_s - origin_s < ENCODER_DELAY_S else origin_s
    return origin_s


def _pieces(container: InputContainer, stream: AudioStream, damage: Damage) -> Iterator[Piece]:
    """At the track's first rate and channels, even where these change part-way."""
    origin_s, rate_hz, channels = _origin_s(container), stream.rate, stream.channels
    resamplers: dict[tuple[object, ...], av.AudioResampler] = {}
    for frame in _frames(container, stream, damage):
        converted = [frame]
        if frame.rate != rate_hz:
            shape = frame.rate, frame.format.name, frame.layout.name
            if shape not in resamplers:
                resamplers[shape] = av.AudioResampler(rate=rate_hz)
            frame.pts = None  # the container may still count it at the first rate
            converted = resamplers[shape].resample(frame)
        for part in converted:
            samples = _as_floats(part)
            if samples.shape[1] != channels:
                samples = np.repeat(samples.mean(axis=1, keepdims=True), channels, axis=1)
            yield Piece(None if frame.time is None else frame.time - origin_s, samples)


def _frames(
    container: InputContainer, stream: AudioStream, damage: Damage
) -> Iterator[av.AudioFrame]:
    """A packet that cannot be decoded is left out, and shows as a gap on the clock."""
    reached_s: defaultdict[int, float] = defaultdict(float)
    try:
        for packet in container.demux():
            if packet.pts is not None and packet.time_base:
                end_s = float((packet.pts + (packet.duration or 0)) * packet.time_base)
                reached_s[packet.stream.index] = max(reached_s[packet.stream.index], end_s)
            if packet.stream is stream:
                try:
                    yield from (frame for frame in stream.decode(packet) if frame.samples)
                except av.FFmpegError:
                    continue
    except (av.FFmpegError, OSError, IndexError):  # PyAV's IndexError is for a late, new stream
        damage.lost_end_s = math.inf
    if _states_true_length(container, stream):
        # A length that is not the track's own is that of the longest, such as the picture.
        end_s = reached_s[stream.index] if stream.duration else max(reached_s.values(), default=0)
        shortfall_s = _stated_s(container, stream) - end_s
        if damage.gaps and container.format.name == "mp3":
            # It has no timestamps, so only its length shows how much a damaged stretch held.
            start_s, length_s = damage.gaps.pop()
            damage.gaps.append((start_s, length_s + max(shortfall_s, 0)))
        elif shortfall_s > SHORTFALL_S:
            damage.lost_end_s = shortfall_s


def _states_true_length(container: InputContainer, stream: AudioStream) -> bool:
    name = container.format.name.partition(",")[0]
    if name == "mp3":
        return bool(stream.start_time)  # set from the encoder's header, which also counts frames
    return name in _STATING_LENGTH


def _as_floats(frame: av.AudioFrame) -> Samples:
    raw = frame.to_ndarray()
    raw = raw.T if frame.format.is_planar else raw.reshape(frame.samples, -1)
    if raw.dtype.kind == "f":
        return raw.astype(np.float32)
    full_scale = np.float32(2.0 ** (8 * raw.itemsize - 1))
    return raw.astype(np.float32) / full_scale - np.float32(raw.dtype.kind == "u")


def _in_blocks(pieces: Iterator[Samples]) -> Iterator[Samples]:
    gathered, frames = [], 0
    for piece in pieces:
        gathered.append(piece)
        frames += len(piece)
        if frames >= BLOCK_FRAMES:
            yield np.concatenate(gathered)
            gathered, frames = [], 0
    if frames:
        yield np.concatenate(gathered)
