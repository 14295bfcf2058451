"""Finds and reads TOML settings files: presets and note maps."""

import tomllib
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from rtdrums.errors import RtdrumsError, unknown_choice
from rtdrums.files.text import read_text

_PACKAGE = Path(__file__).parent.parent
# A wheel carries the checkout's `presets/` inside the package.
_IN_WHEEL = _PACKAGE / "assets" / "presets"
PRESETS_FOLDER = _IN_WHEEL if _IN_WHEEL.is_dir() else _PACKAGE.parent / "presets"


def find_settings(kind: str, name_or_path: str | Path, shipped_folder: Path) -> Path:
    """A shipped file by its name, or else the user's own by its path."""
    shipped = {path.stem: path for path in sorted(shipped_folder.glob("*.toml"))}
    if str(name_or_path).lower() in shipped:
        return shipped[str(name_or_path).lower()]
    if Path(name_or_path).is_file():
        return Path(name_or_path)
    raise unknown_choice(kind, str(name_or_path), [*shipped, "or the path of a TOML file"])


def read_settings(path: Path, newest_version: int) -> dict[str, Any]:
    """The file's table, less its `version`."""
    try:
        table = tomllib.loads(read_text(path))
    except tomllib.TOMLDecodeError as error:
        raise RtdrumsError(f"{path} is not valid TOML: {error}. Correct that line.") from None
    if table.pop("version", 1) not in range(1, newest_version + 1):
        raise RtdrumsError(f"{path} is from a newer version of rtdrums. Upgrade rtdrums.")
    return table


def require_known_keys(path: Path, table: Mapping[str, Any], known: Iterable[str]) -> None:
    choices = list(known)
    for key in table:
        if key not in choices:
            raise RtdrumsError(f"{path}: {unknown_choice('key', key, choices)}")
