"""Decides which recordings to read and where each result goes."""

import os
import unicodedata
from collections import Counter
from collections.abc import Sequence
from itertools import chain, count
from pathlib import Path
from typing import NamedTuple

from rtdrums.errors import RtdrumsError
from rtdrums.formats.atomic import require_not_input
from rtdrums.formats.audio.reader import AUDIO_SUFFIXES
from rtdrums.formats.folders import files_in
from rtdrums.formats.hit_files import parse_format


class Job(NamedTuple):
    recording: Path
    output: Path | None  # None for standard output


class BatchPlan(NamedTuple):
    jobs: list[Job]
    file_format: str
    #: Folders that gave no recording. They do not stop the rest.
    problems: list[str]


def plan(
    inputs: Sequence[Path], output: str | None, asked: str | None, recursive: bool
) -> BatchPlan:
    """`output` is as it was typed, since a Path forgets a closing slash. `asked` is a format."""
    recordings, problems = _find_recordings(inputs, recursive)
    asked = None if asked is None else parse_format(asked)
    if output and output != "-" and _is_folder(output):
        file_format = asked or "mid"
        if os.path.isfile(Path(output)):
            raise RtdrumsError(f"{output} is a file. Give -o a folder, or a name with a suffix.")
        outputs = [Path(output, f"{name}.{file_format}") for name in _distinct_names(recordings)]
        require_not_input(outputs, recordings)
        return BatchPlan(list(map(Job, recordings, outputs)), file_format, problems)
    if len(recordings) > 1:
        raise RtdrumsError(f"There are {len(recordings)} recordings. Give a folder, as in -o out/")
    if not output or output == "-":
        if asked == "mid":
            raise RtdrumsError("MIDI cannot be printed. Name a file, as in -o take.mid")
        return BatchPlan([Job(path, None) for path in recordings], asked or "txt", problems)
    require_not_input([Path(output)], recordings)
    jobs = [Job(path, Path(output)) for path in recordings]
    return BatchPlan(jobs, _format_of(Path(output), asked), problems)


def _is_folder(output: str) -> bool:
    return output.endswith(("/", os.sep)) or not Path(output).suffix or os.path.isdir(output)


def _format_of(output: Path, asked: str | None) -> str:
    if output.suffix.lower() in AUDIO_SUFFIXES:
        raise RtdrumsError(f"{output} is a name for audio. End it in .mid, .csv, .jsonl or .txt.")
    try:
        by_suffix = parse_format(output.suffix)
    except RtdrumsError as error:
        if asked is None:
            raise RtdrumsError(f"{output}: {error} End a folder's name with /.") from None
        return asked
    if asked not in (None, by_suffix):
        raise RtdrumsError(f"{output} is not a name for --format {asked}. Change one of the two.")
    return by_suffix


def _find_recordings(inputs: Sequence[Path], recursive: bool) -> tuple[dict[Path, Path], list[str]]:
    """Each recording once, with its path below the folder that was named."""
    found: dict[str, tuple[Path, Path]] = {}
    problems = []
    for given in inputs:
        if not os.path.isdir(given):
            found.setdefault(os.path.abspath(given), (given, Path(given.name)))
            continue
        try:
            paths = files_in(given, AUDIO_SUFFIXES, recursive)
        except RtdrumsError as error:
            problems.append(str(error))
            continue
        for path in paths:
            found.setdefault(os.path.abspath(path), (path, path.relative_to(given)))
        if not paths:
            hint = "" if recursive else ", or add --recursive for its subfolders"
            problems.append(f"{given} holds no audio files. Name another folder{hint}.")
    return dict(found.values()), problems


def _distinct_names(recordings: dict[Path, Path]) -> list[str]:
    """The stem, or where stems clash the whole name, with a number if that clashes too."""
    stems = Counter(_as_compared(path.with_suffix("")) for path in recordings.values())
    taken = {stem for stem, uses in stems.items() if uses == 1}
    names = []
    for path in recordings.values():
        name = str(path.with_suffix(""))
        if stems[_as_compared(name)] > 1:
            choices = chain([str(path)], (f"{path}-{number}" for number in count(2)))
            name = next(choice for choice in choices if _as_compared(choice) not in taken)
            taken.add(_as_compared(name))
        names.append(name)
    return names


def _as_compared(name: str | Path) -> str:
    """Windows and macOS take names that differ only in case or in composition to be one."""
    return unicodedata.normalize("NFC", str(name)).casefold()
