"""A kit file: a ZIP archive of `kit.json` and a FLAC file for each stroke."""

import io
import json
import os
import zipfile
import zlib
from pathlib import Path
from typing import Any

import numpy as np
import soundfile

from rtdrums.dsp.arrays import Floats
from rtdrums.engines.kit import (
    IGNORE,
    KIT_RATE_HZ,
    KNOWN_SOUNDS,
    LONGEST_NAME,
    MOST_SOUNDS,
    MOST_STROKES,
    Kit,
    KitSound,
)
from rtdrums.errors import RtdrumsError
from rtdrums.formats.atomic import atomic_path

KIT_FORMAT, KIT_VERSION = "rtdrums kit", 1
INDEX = "kit.json"
LARGEST_ENTRY_BYTES = 2**20
STROKE_FRAMES = range(1024, 3 * KIT_RATE_HZ)
_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    EOFError,
    LookupError,
    TypeError,
    ValueError,
    RuntimeError,
)


def write_kit(kit: Kit, path: Path) -> None:
    with atomic_path(path) as unfinished, zipfile.ZipFile(unfinished, "w") as archive:
        sounds = []
        for number, sound in enumerate(kit.sounds):
            strokes = []
            for index, stroke in enumerate(sound.strokes):
                name, peak = f"strokes/{number}-{index}.flac", float(np.abs(stroke).max())
                coded = io.BytesIO()
                soundfile.write(coded, stroke / peak, KIT_RATE_HZ, "PCM_24", format="FLAC")
                archive.writestr(name, coded.getvalue())
                strokes.append({"file": name, "peak": peak})
            sounds.append({"name": sound.name, "note": sound.note, "strokes": strokes})
        index_table = {"format": KIT_FORMAT, "version": KIT_VERSION, "sounds": sounds}
        archive.writestr(INDEX, json.dumps(index_table, indent=1))


def require_place_for_kit(path: Path) -> None:
    """Refuse, before anyone plays, a path that cannot be written or that holds something else."""
    folder = next(parent for parent in path.absolute().parents if parent.exists())
    if path.is_dir() or not folder.is_dir() or not os.access(folder, os.W_OK):
        raise RtdrumsError(f"Cannot write {path}. Name a file in a folder that you can write to.")
    if path.is_file() and path.stat().st_size:
        with path.open("rb") as file:
            start = file.read(64)
        if not (start.startswith(b"PK") and b"strokes/" in start):
            raise RtdrumsError(
                f"{path} is damaged or is not a kit. Delete it or choose another name."
            )


def read_kit(path: Path) -> Kit:
    try:
        with zipfile.ZipFile(path) as archive:
            index = json.loads(_entry(archive, INDEX))
            _require(index["format"] == KIT_FORMAT)
            if index["version"] > KIT_VERSION:
                raise RtdrumsError(f"{path} is from a newer version of rtdrums. Upgrade rtdrums.")
            _require(len(index["sounds"]) <= MOST_SOUNDS)
            sounds = tuple(_sound(archive, entry) for entry in index["sounds"])
            names = {sound.name for sound in sounds}
            _require(len(names) == len(sounds) and bool(names - {IGNORE}))
            return Kit(sounds)
    except (FileNotFoundError, IsADirectoryError, PermissionError) as error:
        raise RtdrumsError(
            f"Cannot open the kit {path}: {error.strerror}. Make one with 'rtdrums calibrate'."
        ) from None
    except (OSError, *_DAMAGE):
        raise RtdrumsError(
            f"{path} is damaged or is not a kit. Restore it, or make one with 'rtdrums calibrate'."
        ) from None


def _require(condition: bool) -> None:
    if not condition:
        raise ValueError("not as the format says")


def _entry(archive: zipfile.ZipFile, name: str) -> bytes:
    _require(archive.getinfo(name).file_size <= LARGEST_ENTRY_BYTES)
    return archive.read(name)


def _sound(archive: zipfile.ZipFile, entry: dict[str, Any]) -> KitSound:
    name, note = entry["name"], entry["note"]
    _require(isinstance(name, str) and name.isprintable() and 0 < len(name) <= LONGEST_NAME)
    _require(name in (*KNOWN_SOUNDS, IGNORE) or (type(note) is int and 0 <= note <= 127))
    _require(0 < len(entry["strokes"]) <= MOST_STROKES)
    return KitSound(name, tuple(_stroke(archive, stroke) for stroke in entry["strokes"]), note)


def _stroke(archive: zipfile.ZipFile, entry: dict[str, Any]) -> Floats:
    with soundfile.SoundFile(io.BytesIO(_entry(archive, entry["file"]))) as sound:
        _require(sound.frames in STROKE_FRAMES and 0 < entry["peak"] < 1e6)
        _require(sound.channels == 1 and sound.samplerate == KIT_RATE_HZ)
        stroke: Floats = sound.read(dtype="float32") * np.float32(entry["peak"])
    return stroke
