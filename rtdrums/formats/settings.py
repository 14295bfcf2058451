"""Finds and reads TOML settings files: presets and note maps."""

import os
import re
import tomllib
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from rtdrums.errors import RtdrumsError, unknown_choice
from rtdrums.formats.reading import MEBIBYTE
from rtdrums.formats.text import read_text

MOST_SETTINGS_BYTES = MEBIBYTE
# What word processors and web pages put in place of plain quotes and spaces.
_TYPOGRAPHY = str.maketrans("\u201c\u201d\u201e\u2018\u2019\xa0", '"""\'\' ')
_DECIMAL_COMMA = re.compile(r"^([\w. \t]+=[ \t]*[0-9]),([0-9]+[ \t]*(#|$))", re.M)
# tomllib needs memory for the square of a key's depth.
_DEEP_KEY = re.compile(r"^(?:[^.=#\n]*+\.){32}", re.M)
_PACKAGE = Path(__file__).parent.parent
# A wheel carries the checkout's `presets/` inside the package.
_IN_WHEEL = _PACKAGE / "assets" / "presets"
PRESETS_FOLDER = _IN_WHEEL if _IN_WHEEL.is_dir() else _PACKAGE.parent / "presets"


def find_settings(kind: str, name_or_path: str | Path, shipped_folder: Path) -> Path:
    """A shipped file by its name, or else the user's own by its path."""
    shipped = {path.stem: path for path in sorted(shipped_folder.glob("*.toml"))}
    if str(name_or_path).lower() in shipped:
        return shipped[str(name_or_path).lower()]
    if os.path.exists(name_or_path):
        return Path(name_or_path)
    if os.path.isfile(f"{name_or_path}.txt"):
        raise RtdrumsError(f"{name_or_path} was saved as {name_or_path}.txt. Give that name.")
    raise unknown_choice(kind, str(name_or_path), [*shipped, "or the path of a TOML file"])


def read_settings(path: Path, newest_version: int) -> dict[str, Any]:
    """The file's table, less its `version`."""
    table = _parse(path, read_text(path, MOST_SETTINGS_BYTES))
    version = table.pop("version", 1)
    if type(version) is not int or version < 1:
        raise RtdrumsError(f"{path}: version is {version!r}. Write version = {newest_version}")
    if version > newest_version:
        raise RtdrumsError(f"{path} is from a newer version of rtdrums. Upgrade rtdrums.")
    return table


def _parse(path: Path, text: str) -> dict[str, Any]:
    """Valid TOML is read as it stands. Only what fails gets its typography mended."""
    if _DEEP_KEY.search(text):
        raise RtdrumsError(f"{path} has a name with too many dots. Write lines such as kick = 36.")
    for attempt in (text, _DECIMAL_COMMA.sub(r"\1.\2", text.translate(_TYPOGRAPHY))):
        try:
            return tomllib.loads(attempt)
        except (ValueError, RecursionError) as error:
            cause = str(error)
    if place := re.search(r"at line ([0-9]+)", cause):
        line = text.split("\n")[int(place[1]) - 1].strip()
        cause = f"{cause} in {line[:60]!r}"
    raise RtdrumsError(
        f'{path} is not valid TOML: {cause}. Write lines such as name = 0.5 or name = "text".'
    )


def require_known_keys(path: Path, table: Mapping[str, Any], known: Iterable[str]) -> None:
    choices = list(known)
    for key in table:
        if key not in choices:
            raise RtdrumsError(f"{path}: {unknown_choice('key', key, choices)}")
