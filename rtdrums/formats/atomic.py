"""Writes a file whole or not at all."""

import os
import secrets
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from rtdrums.errors import RtdrumsError


@contextmanager
def atomic_path(path: Path) -> Iterator[Path]:
    """A hidden file with the same suffix, which replaces `path` once the block has succeeded.

    Missing folders are made. An OSError becomes an RtdrumsError that names `path`.
    """
    target = Path(os.path.realpath(path))  # writes through a link, and leaves it a link
    draft = target.with_name(f".rtdrums-{secrets.token_hex(6)}{path.suffix}")
    try:
        if target.exists() and not target.is_file():
            raise RtdrumsError(f"Cannot write {path}: it is a folder or a device. Name a file.")
        target.parent.mkdir(parents=True, exist_ok=True)
        draft.touch(exist_ok=False)
        yield draft
        with draft.open("r+b") as written:
            os.fsync(written.fileno())
        draft.replace(target)
    except OSError as error:
        raise RtdrumsError(
            f"Cannot write {path}: {error.strerror or error}. Choose another place or make room."
        ) from None
    finally:
        with suppress(OSError):
            draft.unlink()


def file_identity(path: Path) -> tuple[int, int] | None:
    """Equal for two names of one file, and None for a file that is not there."""
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_dev, status.st_ino


def require_not_input(outputs: Iterable[Path], inputs: Iterable[Path]) -> None:
    """Refuse to write over an input, under any of its names."""
    protected = {file_identity(path) for path in inputs} - {None}
    for output in outputs:
        if file_identity(output) in protected:
            raise RtdrumsError(f"{output} is an input, and would be lost. Choose another output.")
