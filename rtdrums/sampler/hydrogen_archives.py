"""Unpacks a .h2drumkit file, which is a tar archive."""

import lzma
import shutil
import tarfile
import zlib
from pathlib import Path, PureWindowsPath
from typing import Self

from rtdrums.errors import RtdrumsError
from rtdrums.formats.reading import MEBIBYTE, open_input
from rtdrums.sampler.hydrogen_kits import INDEX_NAME
from rtdrums.sampler.layers import MOST_FILES, MOST_KIT_BYTES, too_large, too_much_sound

DEEPEST_FOLDER = 32
_DAMAGE = (tarfile.TarError, zlib.error, lzma.LZMAError, EOFError, OSError, ValueError)


class _BoundedHeader(tarfile.TarInfo):
    """tarfile reads a long name or an extended header into memory, whatever size it states."""

    @classmethod
    def frombuf(cls, buf: bytes | bytearray, encoding: str, errors: str) -> Self:
        header = super().frombuf(buf, encoding, errors)
        if header.size < 0 or (header.size > MEBIBYTE and not header.isfile()):
            raise ValueError("a header has an impossible size")
        return header


def unpack(archive: Path, folder: Path) -> Path:
    """Copy out an archive's plain files, never its links, and return its index."""
    indexes, size = [], 0
    with open_input(archive) as file:
        try:
            with tarfile.open(fileobj=file, tarinfo=_BoundedHeader) as tar:
                for count, member in enumerate(tar):
                    if count >= MOST_FILES:
                        raise too_large(archive)
                    if (size := size + abs(member.size)) > MOST_KIT_BYTES:
                        raise too_much_sound(archive)
                    target = folder.joinpath(*_parts(member.name, archive))
                    if member.isfile() and (content := tar.extractfile(member)):
                        target.parent.mkdir(parents=True, exist_ok=True)
                        with target.open("wb") as copy:
                            shutil.copyfileobj(content, copy)
                        indexes += [target] * (target.name == INDEX_NAME)
        except (*_DAMAGE, RecursionError) as error:
            reason = str(error).partition("\n")[0].rstrip(":")
            raise RtdrumsError(f"Cannot unpack {archive}: {reason}. Download it again.") from None
    if not indexes:
        raise RtdrumsError(f"{archive} holds no {INDEX_NAME}. Export the kit from Hydrogen again.")
    return min(indexes, key=lambda path: len(path.parts))


def _parts(name: str, archive: Path) -> tuple[str, ...]:
    path = PureWindowsPath(name)  # the stricter reading, on every system
    if path.anchor or ".." in path.parts or ":" in name or len(path.parts) > DEEPEST_FOLDER:
        raise RtdrumsError(
            f"{archive}: {name[:80]!r} points outside the kit. Do not use this file."
        )
    return path.parts
