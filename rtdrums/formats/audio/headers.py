"""Tells from a file's framing whether it is whole, which decoders pass over in silence."""

import math
import os
import re
from typing import BinaryIO, Literal, NamedTuple

# A recorder that cannot know the length writes a size near the largest signed or unsigned one.
PLACEHOLDER_SIZES = (range(0x7F00_0000, 0x8000_0100), range(0xFFFF_F000, 0x1_0000_0000))
UNKNOWN_LONG_SIZE = 2**62
MOST_CHUNKS = 1000
LARGEST_OGG_PAGE_BYTES = 65307
OGG_HEADER_BYTES, OGG_LAST_PAGE_FLAG = 27, 4
ASF_SEARCH_BYTES = 65536
_ASF_MAGIC = bytes.fromhex("3026b275")
_ASF_PROPERTIES = bytes.fromhex("a1dcab8c47a9cf118ee400c00c205365")
_CHUNK_NAME = re.compile(rb"[ -~]{4}")


class Framing(NamedTuple):
    is_unfinished: bool = False  # the samples run on to the file's end, whatever the header says
    missing_ratio: float = 0.0  # the sound cut off against the sound left. Infinite if unknown
    lacks_index: bool = False


WHOLE, UNFINISHED = Framing(), Framing(is_unfinished=True)


def check_framing(file: BinaryIO) -> Framing:
    """Formats other than WAV, RF64, Wave64, AIFF, CAF, AVI, ASF, Ogg and MP4 pass as whole."""
    file_bytes = file.seek(0, os.SEEK_END)
    file.seek(0)
    magic = file.read(12)
    if magic[:4] in (b"RIFF", b"RF64", b"BW64") and magic[8:] == b"WAVE":
        return _check_chunks(file, file_bytes, b"data", "little")
    if magic[:4] == b"FORM":
        return _check_chunks(file, file_bytes, b"SSND", "big")
    if magic[:4] == b"riff":
        declared_end = int.from_bytes(file.read(12)[4:], "little")
        return _cut_off(0, file_bytes, declared_end) if declared_end < UNKNOWN_LONG_SIZE else WHOLE
    if magic[:4] == b"RIFF" and magic[8:] == b"AVI ":
        declared_end = 8 + int.from_bytes(magic[4:8], "little")
        return WHOLE if _is_placeholder(declared_end - 8) else _cut_off(0, file_bytes, declared_end)
    if magic[4:8] == b"ftyp":
        return Framing(lacks_index=_lacks_index(file, file_bytes))
    if magic[:4] == b"caff":
        return _check_caf(file, file_bytes)
    if magic[:4] == _ASF_MAGIC:
        return _check_asf(file.read(ASF_SEARCH_BYTES), file_bytes)
    if magic[:4] == b"OggS":
        file.seek(max(file_bytes - 2 * LARGEST_OGG_PAGE_BYTES, 0))
        return WHOLE if _has_last_ogg_page(file.read()) else Framing(missing_ratio=math.inf)
    return WHOLE


def _cut_off(start: int, file_bytes: int, declared_end: int) -> Framing:
    return Framing(missing_ratio=max(declared_end - file_bytes, 0) / max(file_bytes - start, 1))


def _is_placeholder(size: int) -> bool:
    return any(size in sizes for sizes in PLACEHOLDER_SIZES) or size >= UNKNOWN_LONG_SIZE


def _check_chunks(
    file: BinaryIO, file_bytes: int, samples_chunk: bytes, order: Literal["little", "big"]
) -> Framing:
    file.seek(4)
    declared_end = 8 + int.from_bytes(file.read(4), order)
    position, long_size = 12, None
    for _ in range(MOST_CHUNKS):
        file.seek(position)
        header = file.read(8)
        if len(header) < 8:
            break
        name, size = header[:4], int.from_bytes(header[4:], order)
        if name == b"ds64":
            sizes = file.read(16)
            declared_end = 8 + int.from_bytes(sizes[:8], order)
            long_size = int.from_bytes(sizes[8:], order)
        if name == samples_chunk:
            size = size if long_size is None else long_size
            end = position + 8 + size
            if end > file_bytes:
                return UNFINISHED if _is_placeholder(size) else _cut_off(position, file_bytes, end)
            if declared_end == file_bytes and size > 0:
                return WHOLE
            return UNFINISHED if _samples_follow(file, end, file_bytes) else WHOLE
        position += 8 + size + size % 2
    return WHOLE


def _check_caf(file: BinaryIO, file_bytes: int) -> Framing:
    position = 8
    for _ in range(MOST_CHUNKS):
        file.seek(position)
        header = file.read(12)
        size = int.from_bytes(header[4:], "big")
        start, position = position, position + 12 + size
        if position > file_bytes:
            return (
                UNFINISHED if size >= UNKNOWN_LONG_SIZE else _cut_off(start, file_bytes, position)
            )
        if header.startswith(b"data"):
            break
    return WHOLE


def _check_asf(header: bytes, file_bytes: int) -> Framing:
    """WMA and WMV state the file's size after the length and the identifier of its properties."""
    declared_end = int.from_bytes(header.partition(_ASF_PROPERTIES)[2][24:32], "little")
    return WHOLE if _is_placeholder(declared_end) else _cut_off(0, file_bytes, declared_end)


def _lacks_index(file: BinaryIO, file_bytes: int) -> bool:
    """A camera writes an MP4 file's index last, when the recording is stopped."""
    position = 0
    for _ in range(MOST_CHUNKS):
        file.seek(position)
        header = file.read(16)
        if header[4:8] == b"moov":
            return False
        size = int.from_bytes(header[:4])
        position += int.from_bytes(header[8:]) if size == 1 else size
        if not size or position >= file_bytes:
            break
    return True


def _samples_follow(file: BinaryIO, end: int, file_bytes: int) -> bool:
    """Whether the bytes after the declared samples are anything but another chunk or a tag."""
    file.seek(end)
    rest = file.read(9)
    if len(rest) < 9 or rest.startswith((b"ID3", b"TAG")):
        return False
    return not any(
        _CHUNK_NAME.match(header) and int.from_bytes(header[4:8], "little") < file_bytes - end
        for header in (rest, rest[1:])  # with and without a byte of padding
    )


def _has_last_ogg_page(tail: bytes) -> bool:
    page = tail[max(tail.rfind(b"OggS\0"), 0) :]
    if len(page) < OGG_HEADER_BYTES:
        return False
    body = OGG_HEADER_BYTES + page[OGG_HEADER_BYTES - 1]
    is_whole = len(page) >= body + sum(page[OGG_HEADER_BYTES:body])
    return is_whole and bool(page[5] & OGG_LAST_PAGE_FLAG)
