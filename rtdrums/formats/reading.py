"""Opens a user's file, with a clear message where that fails or gives less than it should."""

import logging
import stat
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from rtdrums.errors import RtdrumsError

MEBIBYTE = 2**20
LOGGER = logging.getLogger("rtdrums")


def warn(message: str) -> None:
    """One line for the user. Python prints it to standard error unless logging is set up."""
    LOGGER.warning("%s", message)


@contextmanager
def open_input(path: Path) -> Iterator[BinaryIO]:
    try:
        # Opening a pipe would wait for ever, and a device may never end.
        if not stat.S_ISREG(path.stat().st_mode):
            raise RtdrumsError(f"{path} is a folder, a pipe or a device. Name a file.")
        with path.open("rb") as file:
            yield file
    except FileNotFoundError:
        raise RtdrumsError(f"{path} does not exist. Check the name.") from None
    except OSError as error:
        raise RtdrumsError(
            f"Cannot read {path}: {error.strerror or error}. Check the name and its permissions."
        ) from None


def read_bytes(path: Path, most_bytes: int) -> bytes:
    with open_input(path) as file:
        content = file.read(most_bytes + 1)
    if len(content) > most_bytes:
        raise RtdrumsError(
            f"{path} is larger than the limit of {most_bytes / MEBIBYTE:g} MB for such a file. "
            "Check that it is the right one."
        )
    return content
