"""Finds exercises: the built-in ones, those in the user's folder, and files."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import platformdirs

from rtdrums.errors import RtdrumsError, unknown_choice
from rtdrums.formats.folders import files_in
from rtdrums.formats.reading import read_bytes
from rtdrums.formats.text import decode_text
from rtdrums.practice.exercises.midi import MOST_MIDI_BYTES, exercise_from_midi
from rtdrums.practice.exercises.model import Exercise
from rtdrums.practice.exercises.text import exercise_from_text

BUILT_IN_FOLDER = Path(__file__).parents[2] / "assets" / "exercises"
KINDS = ("rudiment", "groove")
MIDI_SUFFIXES = (".mid", ".midi")


def _built_in() -> Iterator[Exercise]:
    for kind in KINDS:
        exercises = [
            replace(exercise_from_text(path.stem, path.read_text(encoding="utf-8")), kind=kind)
            for path in files_in(BUILT_IN_FOLDER / f"{kind}s", (".txt",))
        ]
        yield from sorted(exercises, key=lambda exercise: exercise.grade or 0)


#: By name: the rudiments and then the grooves, from easy to hard.
BUILT_IN = {exercise.name: exercise for exercise in _built_in()}


def own_folder() -> Path:
    return platformdirs.user_data_path("rtdrums", appauthor=False) / "exercises"


def own_exercises() -> tuple[list[Exercise], list[str]]:
    """The exercises in the user's folder, and what is wrong with its other files."""
    exercises, problems = [], []
    for path in _own_files():
        try:
            exercises.append(_read_exercise(path))
        except RtdrumsError as error:
            problems.append(str(error))
    return exercises, problems


def find_exercise(name_or_path: str) -> Exercise:
    """A built-in exercise, a file, or one in the user's folder with or without its suffix."""
    name, path = name_or_path.strip().lower().replace(" ", "-"), Path(name_or_path)
    if name in BUILT_IN:
        return BUILT_IN[name]
    if not path.exists():
        own_files = _own_files()
        for own in own_files:
            if name_or_path.lower() in (own.name.lower(), own.stem.lower()):
                return _read_exercise(own)
        if not path.suffix:
            names = [*BUILT_IN, *(own.stem for own in own_files)]
            raise unknown_choice("exercise", name_or_path, [*names, "or a text or MIDI file"])
    return _read_exercise(path)


def exercise_from_file(name: str, content: bytes) -> Exercise:
    """From the content of a MIDI file or a text file."""
    if content.startswith(b"MThd") or name.lower().endswith(MIDI_SUFFIXES):
        return exercise_from_midi(name, content)
    return exercise_from_text(name, decode_text(content, name))


def _own_files() -> list[Path]:
    return files_in(own_folder(), (".txt", *MIDI_SUFFIXES)) if own_folder().is_dir() else []


def _read_exercise(path: Path) -> Exercise:
    return exercise_from_file(path.name, read_bytes(path, MOST_MIDI_BYTES))
