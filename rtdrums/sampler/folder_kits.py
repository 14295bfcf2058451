"""Reads a folder of files that are named after the drums, or lie in folders that are."""

import os
import re
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path

import numpy as np

from rtdrums.errors import RtdrumsError
from rtdrums.formats.audio.reader import AUDIO_SUFFIXES, open_audio
from rtdrums.formats.folders import entries_in
from rtdrums.hits import (
    LAYER_WORDS,
    SOUND_NAMES,
    SOUNDS,
    TAKE_WORDS,
    sound_named,
    sound_within,
    words_of,
)
from rtdrums.sampler.instruments import family_of, is_unusual, tom_inches
from rtdrums.sampler.layers import (
    MOST_FILES,
    VELOCITIES,
    Instrument,
    KitPlan,
    Layer,
    Sample,
    Turn,
    too_large,
)

FOLDERS_DEEP = 3
# Files that do not name their force are one layer if their peaks are within about 3 dB.
SAME_LAYER_RATIO = 1.4
_FORCE_WORDS = {
    word: force
    for force, words in enumerate(
        ("ghost softest pp", "soft", "medium med mp mf", "hard loud", "hardest ff")
    )
    for word in words.split()
}
_LAYER = re.compile(rf"\b(?:({'|'.join(_FORCE_WORDS)})|(?:{'|'.join(LAYER_WORDS)}) (\d+))\b")
_TAKE = re.compile(rf"(?: (?:\d+|{'|'.join(TAKE_WORDS)}))* \d+$")


def files_below(folder: Path) -> Iterator[list[Path]]:
    """The folder's own files, then those one folder down, and so on."""
    folders, count = [folder], 0
    for _ in range(FOLDERS_DEEP + 1):
        entries = []
        for inner in folders:
            entries += entries_in(inner) if inner == folder or os.access(inner, os.R_OK) else []
            if count + len(entries) > MOST_FILES:
                raise too_large(folder)
        folders, count = [path for path in entries if os.path.isdir(path)], count + len(entries)
        yield [path for path in entries if not os.path.isdir(path)]


def read_folder(folder: Path, paths: Sequence[Path], own: Collection[str]) -> KitPlan:
    plan, unnamed = KitPlan(folder, folder), []
    files: dict[tuple[str, object], list[Path]] = defaultdict(list)
    names = {}
    for path in sorted(path for path in paths if path.suffix.lower() in AUDIO_SUFFIXES):
        name = _name_of(path.relative_to(folder), own)
        if sound := sound_within(name, own):
            names[path] = name
            files[_series(name), (sound, is_unusual(name), _which_tom(name, sound))].append(path)
        else:
            unnamed.append(plan.name_of(path))
    # The files with the plainest names come first, and so are chosen.
    for _, found in sorted(files.items(), key=lambda item: bool(item[0][0])):
        plan.instruments.append(Instrument("", names[found[0]], partial(_layers, found, plan)))
    if unnamed and files:
        listed = ", ".join(unnamed[:5]) + (f" and {len(unnamed) - 5} more" if unnamed[5:] else "")
        plan.remarks.append(f"Not named after a drum, so not used: {listed}.")
    return plan


def _name_of(path: Path, own: Collection[str]) -> str:
    """The file's name, with as many of its folders' names as make it more exact."""
    name = path.stem
    for folder in reversed(path.parent.parts):
        said, longer = sound_within(name, own), sound_within(f"{folder}/{name}", own)
        is_family = said in ("hihat", "tom", "cymbal", "snare") and longer in SOUND_NAMES
        is_initials = len("".join(filter(str.isalpha, name))) <= 2
        is_overruled = is_initials and longer in SOUNDS
        is_refined = is_family and family_of(longer or "") == said and longer != said
        if not said or is_overruled or is_refined:
            name = f"{folder}/{name}"
    return name


def _series(name: str) -> str:
    """What numbered or layered files are called, where that is more than the drum's name.

    It tells "Crash 1 v1" from "Crash 2 v1" and "crash_left_1" from "crash_right_1".
    """
    words = " ".join(words_of(name))
    ending = _LAYER.search(words) or _TAKE.search(words)
    series = words[: ending.start()].lstrip("0123456789 ").strip() if ending else ""
    return "" if sound_named(series) else series


def _which_tom(name: str, sound: str) -> int | None:
    """Tells apart the toms that would play the same sound: by their numbers or sizes."""
    if sound not in SOUND_NAMES or family_of(sound) != "tom":
        return None
    if sound == "tom" and (padded := re.search(r"\btom 0(\d)\b", " ".join(words_of(name)))):
        return int(padded[1])
    if sound == sound_within(re.sub(r"\d", " ", name)):
        return tom_inches(name)
    return next((int(word) for word in words_of(name) if word in ("1", "2", "3", "4")), None)


def _layers(paths: Sequence[Path], plan: KitPlan) -> list[Layer]:
    peaks = {}
    for path in paths:
        try:
            with open_audio(path) as audio:
                peaks[path] = max(float(np.abs(next(audio.blocks())).max()), 1e-3)
        except RtdrumsError as error:
            plan.add_fault(str(error))
    groups = (_by_named_force(peaks, plan) or _by_peak(peaks))[-len(VELOCITIES) :]
    layers = []
    for group, span in zip(groups, np.array_split(VELOCITIES, len(groups) or 1), strict=False):
        # Velocity alone sets the level, so that it does not jump from one layer to the next.
        gain = max(peaks.values()) / max(peaks[path] for path in group)
        layers += [
            Layer(Sample(path, gain), range(span[0], span[-1] + 1), Turn(turn, len(group)))
            for turn, path in enumerate(group)
        ]
    return layers


def _by_named_force(peaks: Mapping[Path, float], plan: KitPlan) -> list[list[Path]]:
    groups = defaultdict(list)
    for path in peaks:
        if not (layers := _LAYER.findall(" ".join(words_of(plan.name_of(path))))):
            return []
        word, number = layers[-1]
        groups[_FORCE_WORDS[word] if word else int(number)].append(path)
    return [groups[force] for force in sorted(groups)]


def _by_peak(peaks: Mapping[Path, float]) -> list[list[Path]]:
    groups: list[list[Path]] = []
    for path in sorted(peaks, key=peaks.__getitem__):
        if not groups or peaks[path] > SAME_LAYER_RATIO * peaks[groups[-1][0]]:
            groups.append([])
        groups[-1].append(path)
    return [sorted(group) for group in groups]
