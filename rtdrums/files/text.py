"""Decodes the text files that users write."""

from pathlib import Path

from rtdrums.errors import RtdrumsError


def read_text(path: Path) -> str:
    try:
        return path.read_text(encoding="utf-8-sig")
    except (OSError, UnicodeError) as error:
        raise RtdrumsError(
            f"Cannot read {path}: {error}. Check the name and save it as UTF-8."
        ) from None
