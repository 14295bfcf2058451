"""Reads a folder of files that are named after the drums, or lie in folders that are."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import chain, islice
from pathlib import Path

import numpy as np

from rtdrums.formats.audio.reader import AUDIO_SUFFIXES, open_audio
from rtdrums.hits import words_of
from rtdrums.sampler.instruments import is_unusual, sound_played_by
from rtdrums.sampler.layers import MOST_FILES, VELOCITIES, KitPlan, Layer, too_large

_FORCE_WORDS = {"ghost": 0, "soft": 1, "medium": 2, "med": 2, "hard": 3, "loud": 3}
# Files that do not name their force are one layer if their peaks are within about 3 dB.
SAME_LAYER_RATIO = 1.4


def read_folder(folder: Path, own: Mapping[str, int]) -> KitPlan:
    paths = list(islice(chain(folder.glob("*"), folder.glob("*/*")), MOST_FILES + 1))
    if len(paths) > MOST_FILES:
        raise too_large(folder)
    files: dict[str, list[Path]] = defaultdict(list)
    unnamed: list[Path] = []
    for path in sorted(paths):
        if path.suffix.lower() in AUDIO_SUFFIXES and not path.name.startswith("."):
            name = str(path.relative_to(folder).with_suffix(""))
            sound = sound_played_by(name, own)
            (files[sound] if sound else unnamed).append(path)
    plan = KitPlan()
    for sound, found in files.items():
        plain = [path for path in found if not is_unusual(path.stem)]
        plan.layers[sound] = _layers(plain or found, f"{folder}: {sound}")
    if unnamed and files:
        names = ", ".join(path.name for path in unnamed[:5]) + (", ..." if unnamed[5:] else "")
        plan.remarks.append(f"Not named after a drum, so not used: {names}.")
    return plan


def _layers(paths: Sequence[Path], entry: str) -> list[Layer]:
    peaks = {path: _peak(path) for path in paths}
    groups = _by_named_force(paths) or _by_peak(peaks)
    loudest, layers = max(peaks.values()), []
    for group, velocities in zip(groups, np.array_split(VELOCITIES, len(groups)), strict=True):
        # Velocity alone sets the level, so that it does not jump from one layer to the next.
        gain, span = loudest / max(peaks[path] for path in group), set(velocities.tolist())
        layers += [Layer(path, entry, span, turn, gain) for turn, path in enumerate(group)]
    return layers


def _peak(path: Path) -> float:
    with open_audio(path) as audio:
        return max(float(np.abs(next(audio.blocks())).max()), 1e-3)


def _by_named_force(paths: Sequence[Path]) -> list[list[Path]]:
    groups = defaultdict(list)
    for path in paths:
        words = " ".join(words_of(path.stem))
        named = [_FORCE_WORDS[word] for word in words.split() if word in _FORCE_WORDS]
        forces = named or [int(number) for number in re.findall(r"\b(?:v|vel) (\d+)", words)]
        if not forces:
            return []
        groups[forces[0]].append(path)
    return [groups[force] for force in sorted(groups)]


def _by_peak(peaks: Mapping[Path, float]) -> list[list[Path]]:
    groups: list[list[Path]] = []
    for path in sorted(peaks, key=peaks.__getitem__):
        if not groups or peaks[path] > SAME_LAYER_RATIO * peaks[groups[-1][0]]:
            groups.append([])
        groups[-1].append(path)
    return [sorted(group) for group in groups]
