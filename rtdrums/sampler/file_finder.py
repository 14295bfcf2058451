"""Finds the files that a kit names, though it was made on another system."""

import os
import unicodedata
from pathlib import Path, PurePosixPath

from rtdrums.formats.audio.reader import AUDIO_SUFFIXES


class FileFinder:
    """Puts up with backslashes, letter case, and samples that were converted to another format."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._listings: dict[Path, dict[str, str]] = {}

    def find(self, name: str) -> Path:
        """The name as it stands, if there is no such file."""
        relative = PurePosixPath(name.replace("\\", "/"))
        if os.path.exists(literal := self._folder / relative):
            return literal
        path = self._folder
        for part in relative.parts:
            path /= self._listing(path).get(_as_compared(part), part)
            if not os.path.exists(path):
                break
        else:
            return path
        # A kit that was moved may still name its samples where its author kept them.
        beside = self._listing(self._folder).get(_as_compared(relative.name))
        is_absolute = relative.is_absolute() or ":" in name
        return self._folder / beside if beside and is_absolute else literal

    def _listing(self, folder: Path) -> dict[str, str]:
        if folder not in self._listings:
            try:
                names = sorted(os.listdir(folder))
            except (OSError, ValueError):
                names = []
            self._listings[folder] = {_as_compared(name): name for name in names}
        return self._listings[folder]


def _as_compared(name: str) -> str:
    stem, suffix = os.path.splitext(unicodedata.normalize("NFC", name).casefold())
    return stem + (".wav" if suffix in AUDIO_SUFFIXES else suffix)
