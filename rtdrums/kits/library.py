"""The folder of the kits that the page saves."""

import re
from itertools import count
from pathlib import Path

from rtdrums.errors import RtdrumsError

KIT_SUFFIX = ".kit"
KITS, FORGOTTEN = "kits", "forgotten"  # in the data folder, and in that


def saved_kits(folder: Path) -> dict[str, Path]:
    """By name, in order."""
    paths = sorted(folder.glob(f"[!.]*{KIT_SUFFIX}"), key=lambda path: path.name.casefold())
    return {path.stem: path for path in paths}


def file_stem(name: str) -> str:
    """Safe on every system, whatever was typed."""
    stem = "-".join(re.findall(r"\w+", name))[:50] or "my-kit"
    is_device_on_windows = re.fullmatch(r"(?i)con|prn|aux|nul|(com|lpt)\d", stem)
    return f"{stem}-kit" if is_device_on_windows else stem


def new_kit_path(folder: Path, name: str) -> Path:
    """A file in `folder` that is not there yet."""
    names = (f"{file_stem(name)}{f'-{n}' if n > 1 else ''}{KIT_SUFFIX}" for n in count(1))
    return next(folder / free for free in names if not (folder / free).exists())


def forget_kit(path: Path) -> Path:
    """Take it off the list. Returns where it can still be found."""
    kept = new_kit_path(path.parent / FORGOTTEN, path.stem)
    try:
        kept.parent.mkdir(exist_ok=True)
        return path.rename(kept)
    except OSError as error:
        raise RtdrumsError(f"Cannot move {path}: {error.strerror}. Delete it by hand.") from None
