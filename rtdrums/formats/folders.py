"""Lists the files in a user's folder."""

import os
from collections.abc import Collection
from pathlib import Path

from rtdrums.errors import RtdrumsError


def files_in(folder: Path, suffixes: Collection[str], recursive: bool = False) -> list[Path]:
    """In order of name. Hidden ones, such as macOS's "._take.wav", are left out."""
    try:
        entries = sorted(path for path in folder.iterdir() if not path.name.startswith("."))
    except OSError as error:
        raise RtdrumsError(
            f"Cannot open the folder {folder}: {error.strerror}. Check the name."
        ) from None
    files = []
    for path in entries:
        if not os.path.isdir(path):
            files += [path] if path.suffix.lower() in suffixes else []
        elif recursive and not path.is_symlink():
            files += files_in(path, suffixes, recursive)
    return files
