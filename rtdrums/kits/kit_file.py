"""A kit file: a ZIP archive of `kit.json` and the audio that it lists, as FLAC."""

import io
import json
import math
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
    MOST_PLAYED,
    MOST_RUN_FRAMES,
    MOST_RUNS,
    MOST_SOUNDS,
    MOST_STROKES,
    PLAYED_FRAMES,
    PLAYED_LEAD_FRAMES,
    Kit,
    KitSound,
    PlayedStroke,
    StrokeRun,
)
from rtdrums.errors import RtdrumsError
from rtdrums.formats.atomic import atomic_path

KIT_FORMAT, KIT_VERSION = "rtdrums kit", 2
INDEX = "kit.json"
LARGEST_ENTRY_BYTES = 2**22
STROKE_FRAMES = range(1024, 3 * KIT_RATE_HZ)
# The engine cuts played strokes at the stream's rate, so their lengths differ a little.
PLAYED_STROKE_FRAMES = range(PLAYED_LEAD_FRAMES, 2 * PLAYED_FRAMES)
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

        def stored(audio: Floats) -> dict[str, Any]:
            # A power of two, so that saving a kit again changes no sample.
            peak = 2.0 ** math.frexp(float(np.abs(audio).max()) * 1.001)[1]
            whole = np.rint(audio / peak * 2**23).astype(np.int32) << 8
            name, coded = f"strokes/{len(archive.filelist)}.flac", io.BytesIO()
            soundfile.write(coded, whole, KIT_RATE_HZ, "PCM_24", format="FLAC")
            archive.writestr(name, coded.getvalue())
            return {"file": name, "peak": peak}

        sounds = [
            {
                "name": sound.name,
                "note": sound.note,
                "strokes": [stored(stroke) for stroke in sound.strokes],
                "runs": [stored(run.audio) | {"attacks": run.attacks} for run in sound.runs],
            }
            for sound in kit.sounds
        ]
        played = [
            stored(stroke.audio) | {"names": stroke.names, "corrected": stroke.is_corrected}
            for stroke in kit.played
        ]
        index = {"format": KIT_FORMAT, "version": KIT_VERSION, "exclusive": kit.is_exclusive}
        archive.writestr(INDEX, json.dumps(index | {"sounds": sounds, "played": played}, indent=1))


def require_place_for_kit(path: Path) -> None:
    """Refuse, before anyone plays, a path that cannot be written or that holds something else."""
    folder = next(parent for parent in path.absolute().parents if parent.exists())
    if path.is_dir() or not folder.is_dir() or not os.access(folder, os.W_OK):
        raise RtdrumsError(f"Cannot write {path}. Name a file in a folder that you can write to.")
    if path.is_file() and path.stat().st_size:
        with path.open("rb") as file:
            start = file.read(64)
        if not (start.startswith(b"PK") and (b"strokes/" in start or INDEX.encode() in start)):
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
            _require(len(names) == len(sounds) and len(index.get("played", ())) <= MOST_PLAYED)
            played = tuple(_played(archive, entry, names) for entry in index.get("played", ()))
            is_exclusive = index.get("exclusive", True) is True
            _require(bool(names - {IGNORE}) or not is_exclusive)
            return Kit(sounds, played, is_exclusive)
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
    _require(len(entry.get("runs", ())) <= MOST_RUNS)
    strokes = tuple(_audio(archive, stroke, STROKE_FRAMES) for stroke in entry["strokes"])
    return KitSound(name, strokes, note, tuple(_run(archive, run) for run in entry.get("runs", ())))


def _run(archive: zipfile.ZipFile, entry: dict[str, Any]) -> StrokeRun:
    audio, attacks = _audio(archive, entry, range(1024, MOST_RUN_FRAMES + 1)), entry["attacks"]
    _require(all(type(attack) is int and 0 <= attack < len(audio) for attack in attacks))
    _require(bool(attacks) and attacks == sorted(attacks))
    return StrokeRun(audio, tuple(attacks))


def _played(archive: zipfile.ZipFile, entry: dict[str, Any], own: set[str]) -> PlayedStroke:
    names = tuple(entry["names"])
    _require(all(name in KNOWN_SOUNDS or name in own for name in names))
    audio = _audio(archive, entry, PLAYED_STROKE_FRAMES)
    return PlayedStroke(audio, names, entry["corrected"] is True)


def _audio(archive: zipfile.ZipFile, entry: dict[str, Any], frames: range) -> Floats:
    with soundfile.SoundFile(io.BytesIO(_entry(archive, entry["file"]))) as sound:
        _require(sound.frames in frames and 0 < entry["peak"] < 1e6)
        _require(sound.channels == 1 and sound.samplerate == KIT_RATE_HZ)
        audio: Floats = sound.read(dtype="float32") * np.float32(entry["peak"])
    return audio
