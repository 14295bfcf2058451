"""Ends a sound check: the kit is written, and no earlier one is lost."""

import shutil
from collections.abc import Callable
from itertools import count
from pathlib import Path

from rtdrums.engines.kit import Kit
from rtdrums.engines.preset import Preset
from rtdrums.formats.atomic import atomic_path
from rtdrums.kits.cache import classes_of_kit
from rtdrums.kits.kit_file import read_kit, write_kit
from rtdrums.kits.validation import verdict_on


def save_kit(kit: Kit, path: Path, say: Callable[[str], object], extends: bool = False) -> None:
    """Unless the kit `extends` the one that is there, that one becomes a backup."""
    if not extends and path.is_file() and path.stat().st_size:
        marks = (f".backup{f'-{number}' if number > 1 else ''}" for number in count(1))
        paths = (path.with_name(f"{path.stem}{mark}{path.suffix}") for mark in marks)
        backup = next(candidate for candidate in paths if not candidate.exists())
        with atomic_path(backup) as draft:
            shutil.copyfile(path, draft)
        say(f"The kit that was in {path} is kept as {backup}. To extend a kit, use --add.")
    write_kit(kit, path)


def learn_and_judge(path: Path, preset: Preset) -> str:
    """Get a saved kit ready for the preset, and say how well its drums are told apart."""
    kit = read_kit(path)
    classes_of_kit(kit, preset.decision)
    return verdict_on(kit, preset)
