"""Tells what kind of sample kit a path is, and opens it with that kind's reader."""

import os
import re
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from rtdrums.errors import RtdrumsError
from rtdrums.formats.audio.reader import AUDIO_SUFFIXES
from rtdrums.hits import sound_within
from rtdrums.sampler.folder_kits import files_below, read_folder
from rtdrums.sampler.hydrogen_archives import unpack
from rtdrums.sampler.hydrogen_kits import INDEX_NAME, read_hydrogen
from rtdrums.sampler.installed import BUNDLED_SOUNDS, installed_kits
from rtdrums.sampler.layers import KitPlan
from rtdrums.sampler.sfz_kits import read_sfz

_KINDS = "Give a folder, a .h2drumkit or an .sfz file."
# What the SFZ file for the whole kit tends to be called, beside those for one drum or microphone.
_WHOLE_KIT = (r"\bgm\b", "stereo", "basic", "full", "kit")


@contextmanager
def open_plan(path: Path | None, own: Collection[str]) -> Iterator[KitPlan]:
    """`path` may also be the name of an installed kit. None is the bundled one."""
    path = _existing(path or BUNDLED_SOUNDS)
    suffix = path.suffix.lower()
    if path.is_dir():
        yield _plan_of_folder(path, own)
    elif suffix == ".sfz":
        yield read_sfz(path)
    elif suffix == ".xml":
        yield read_hydrogen(path, path)
    elif suffix == ".h2drumkit":
        with TemporaryDirectory(prefix="rtdrums-") as folder:
            yield read_hydrogen(unpack(path, Path(folder)), path)
    elif suffix in (".zip", ".rar", ".7z", ".gz", ".bz2", ".xz"):
        raise RtdrumsError(f"{path} is an archive. Unpack it, and give the folder.")
    else:
        raise RtdrumsError(f"{path} is not a sample kit. {_KINDS}")


def _existing(path: Path) -> Path:
    if os.path.exists(path):
        return path
    for kit in installed_kits():
        if kit.name.casefold() == str(path).casefold():
            return kit
    raise RtdrumsError(f"There is no {path}. {_KINDS}")


def _plan_of_folder(folder: Path, own: Collection[str]) -> KitPlan:
    """A download has its SFZ files or its drumkit.xml a few folders down."""
    paths: list[Path] = []
    has_own_drums = False
    for files in files_below(folder):
        indexes = [path for path in files if path.name == INDEX_NAME]
        programs = [path for path in files if path.suffix.lower() == ".sfz"]
        if len(indexes) > 1 and not has_own_drums:
            raise RtdrumsError(f"{folder} holds several kits. Name one, as {indexes[0].parent}")
        if indexes and not has_own_drums:
            return read_hydrogen(indexes[0], indexes[0])
        if programs and not has_own_drums:
            return _plan_of_programs(folder, programs)
        if not paths:
            samples = (path for path in files if path.suffix.lower() in AUDIO_SUFFIXES)
            has_own_drums = any(sound_within(path.stem, own) for path in samples)
        paths += files
    return read_folder(folder, paths, own)


def _plan_of_programs(folder: Path, programs: Sequence[Path]) -> KitPlan:
    def rank(path: Path) -> tuple[object, ...]:
        name = f"{path.parent.name if path.parent != folder else ''} {path.stem}".lower()
        return *(not re.search(pattern, name) for pattern in _WHOLE_KIT), len(name)

    plan = read_sfz(min(programs, key=rank))
    if len(programs) > 1:
        plan.remarks.append(
            f"{folder} has {len(programs)} SFZ files. Playing {plan.source.relative_to(folder)}; "
            "name another to play that."
        )
    return plan
