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
from rtdrums.formats.audio.reader import AUDIO_SUFFIXES, is_recording
from rtdrums.formats.folders import entries_in
from rtdrums.formats.hit_files import BARRED_FORMATS, parse_format
from rtdrums.formats.reading import warn
from rtdrums.formats.waveform_plot import PLOT_SUFFIXES


class Job(NamedTuple):
    recording: Path
    output: Path | None  # None for standard output
    plot: Path | None = None


class BatchPlan(NamedTuple):
    jobs: list[Job]
    file_format: str
    #: Folders that gave no recording. They do not stop the rest.
    problems: list[str]


def plan(
    inputs: Sequence[Path],
    output: str | None,
    asked: str | None,
    recursive: bool,
    plot: str | None = None,
) -> BatchPlan:
    """`output` and `plot` are as typed, as a Path forgets a closing slash. `asked` is a format."""
    recordings, problems = _find_recordings(inputs, recursive)
    outputs, file_format = _outputs(recordings, output, asked and parse_format(asked))
    plots = _plots(recordings, plot) if plot else [None] * len(recordings)
    require_not_input(filter(None, [*outputs, *plots]), recordings)
    return BatchPlan(list(map(Job, recordings, outputs, plots)), file_format, problems)


def _outputs(
    recordings: dict[Path, Path], output: str | None, asked: str | None
) -> tuple[Sequence[Path | None], str]:
    if output and output != "-" and _is_folder(output):
        return _in_folder(recordings, output, asked or "mid", "-o"), asked or "mid"
    if len(recordings) > 1:
        raise RtdrumsError(f"There are {len(recordings)} recordings. Give a folder, as in -o out/")
    if not output or output == "-":
        if asked in BARRED_FORMATS:
            kind = "MIDI" if asked == "mid" else "MusicXML"
            raise RtdrumsError(f"{kind} cannot be printed. Name a file, as in -o take.{asked}")
        return [None] * len(recordings), asked or "txt"
    require_not_input([Path(output)], recordings)
    return [Path(output)] * len(recordings), _format_of(Path(output), asked)


def _plots(recordings: dict[Path, Path], plot: str) -> Sequence[Path | None]:
    if _is_folder(plot):
        return _in_folder(recordings, plot, "png", "--plot")
    if Path(plot).suffix.lower() not in PLOT_SUFFIXES:
        raise RtdrumsError(f"{plot} is not a name for a plot. End it in .png, .svg or .pdf.")
    if len(recordings) > 1:
        raise RtdrumsError(f"There are {len(recordings)} recordings. Give --plot a folder.")
    return [Path(plot)] * len(recordings)


def _in_folder(recordings: dict[Path, Path], folder: str, suffix: str, flag: str) -> list[Path]:
    if os.path.isfile(Path(folder)):
        raise RtdrumsError(f"{folder} is a file. Give {flag} a folder, or a name with a suffix.")
    return [Path(folder, f"{name}.{suffix}") for name in _distinct_names(recordings)]


def _is_folder(output: str) -> bool:
    return output.endswith(("/", os.sep)) or not Path(output).suffix or os.path.isdir(output)


def _format_of(output: Path, asked: str | None) -> str:
    if output.suffix.lower() in AUDIO_SUFFIXES:
        raise RtdrumsError(f"{output} is a name for audio. End it in .mid, or use rtdrums render.")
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
            paths = _recordings_in(given, recursive)
        except RtdrumsError as error:
            problems.append(str(error))
            continue
        for path in paths:
            found.setdefault(os.path.abspath(path), (path, path.relative_to(given)))
        if not paths:
            hint = "" if recursive else ", or add --recursive for its subfolders"
            problems.append(f"{given} holds no audio files. Name another folder{hint}.")
    return dict(found.values()), problems


def _recordings_in(folder: Path, recursive: bool) -> list[Path]:
    recordings, others, subfolders = [], [], []
    for path in entries_in(folder, recursive):
        if os.path.isdir(path):
            subfolders.append(str(path.relative_to(folder)))
        elif is_recording(path):
            recordings.append(path)
        else:
            others.append(str(path.relative_to(folder)))
    if others:
        warn(f"Skipped in {folder}, as they hold no sound: {', '.join(others)}.")
    if subfolders:
        why = "as they are links" if recursive else "without --recursive"
        warn(f"Skipped these folders in {folder}, {why}: {', '.join(subfolders)}.")
    return recordings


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
