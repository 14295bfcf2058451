"""Keeps what was learned from a kit, so that only its first use takes seconds."""

import contextlib
import hashlib
import json
import zipfile
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from rtdrums.dsp.compiling import cache_folder
from rtdrums.engines.default.model import SHIPPED_MODEL, DrumClass, LevelRange, Sound, load_model
from rtdrums.engines.default.neighbours import Neighbours
from rtdrums.engines.kit import Kit
from rtdrums.errors import RtdrumsError
from rtdrums.formats.atomic import atomic_path
from rtdrums.hits import Drum

MOST_KEPT = 60
_PACKAGE = Path(__file__).parent.parent
_ROWS = ("age_ms", "velocity", "level_db", "sound_scores")
_NEIGHBOURS = ("projection", "points", "is_hit")


def classes_of_kit(kit: Kit, head: str) -> tuple[DrumClass, ...]:
    if not kit.sounds:
        return load_model().classes[head]
    folder = cache_folder()
    path = folder and folder / f"kit-{_fingerprint(kit)}-{head}.npz"
    if path:
        with contextlib.suppress(OSError, EOFError, ValueError, KeyError, zipfile.BadZipFile):
            return _load(path)
    from rtdrums.kits.learning import learn_kit

    classes = learn_kit(kit, load_model(), head)
    if path:
        with contextlib.suppress(OSError, RtdrumsError):
            _save(classes, path)
            by_age = sorted(path.parent.glob("kit-*.npz"), key=lambda kept: kept.stat().st_mtime)
            for old in by_age[:-MOST_KEPT]:
                old.unlink()
    return classes


def learning_sources() -> list[Path]:
    """Whole packages, so that no module that learning comes to import can be overlooked."""
    patterns = ("hits.py", "errors.py", "dsp/**/*.py", "engines/**/*.py", "kits/**/*.py")
    return sorted(path for pattern in patterns for path in _PACKAGE.glob(pattern))


@cache
def _learner_digest() -> bytes:
    samples = sorted(_PACKAGE.glob("assets/sounds/*.flac"))  # the stand-ins
    files = [SHIPPED_MODEL, *samples, *learning_sources()]
    return hashlib.sha256(b"".join(path.read_bytes() for path in files)).digest()


def _fingerprint(kit: Kit) -> str:
    """Changes with the sound check's strokes, the shipped model and the code that learns."""
    digest = hashlib.sha256(_learner_digest() + bytes([kit.is_exclusive]))
    for sound in kit.sounds:
        digest.update(repr((sound.name, sound.note, [run.attacks for run in sound.runs])).encode())
        for audio in (*sound.strokes, *(run.audio for run in sound.runs)):
            digest.update(audio.tobytes())
    return digest.hexdigest()[:16]


def _save(classes: tuple[DrumClass, ...], path: Path) -> None:
    arrays: dict[str, Any] = {}
    for index, drum_class in enumerate(classes):
        arrays |= {f"{index}.{name}": getattr(drum_class, name) for name in _ROWS}
        arrays |= {f"{index}.{name}": getattr(drum_class.neighbours, name) for name in _NEIGHBOURS}
    facts = json.dumps([(c.name, c.zone, c.sounds, c.level_ranges) for c in classes])
    with atomic_path(path) as unfinished, unfinished.open("wb") as file:
        np.savez(file, facts=facts, **arrays)


def _load(path: Path) -> tuple[DrumClass, ...]:
    with np.load(path) as saved:
        return tuple(
            DrumClass(
                name=name,
                zone=zone,
                neighbours=Neighbours(*(saved[f"{index}.{part}"] for part in _NEIGHBOURS)),
                sounds=tuple(Sound(Drum(drum), variant, note) for drum, variant, note in sounds),
                level_ranges=tuple(LevelRange(*levels) for levels in ranges),
                **{part: saved[f"{index}.{part}"] for part in _ROWS},
            )
            for index, (name, zone, sounds, ranges) in enumerate(json.loads(str(saved["facts"])))
        )
