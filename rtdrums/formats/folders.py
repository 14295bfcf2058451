"""Lists the files in a user's folder."""

import os
from collections.abc import Collection
from pathlib import Path

from rtdrums.errors import RtdrumsError


def files_in(folder: Path, suffixes: Collection[str]) -> list[Path]:
    paths = entries_in(folder)
    return [path for path in paths if path.suffix.lower() in suffixes and not os.path.isdir(path)]


def entries_in(folder: Path, recursive: bool = False) -> list[Path]:
    """Files, and the folders that were not gone into, in order of name.

    Hidden ones, such as macOS's "._take.wav", are left out.
    """
    try:
        paths = sorted(path for path in folder.iterdir() if not path.name.startswith("."))
    except OSError as error:
        raise RtdrumsError(
            f"Cannot open the folder {folder}: {error.strerror}. Check the name."
        ) from None
    entries = []
    for path in paths:
        goes_in = recursive and os.path.isdir(path) and not path.is_symlink()
        entries += entries_in(path, recursive) if goes_in else [path]
    return entries
