"""Reads an exercise from its text form, which docs/reference/exercises.md describes."""

import re
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from rtdrums.errors import RtdrumsError, unknown_choice
from rtdrums.formats.metre import Metre, parse_metre
from rtdrums.hits import sound_named
from rtdrums.practice.click import CLICK_BPM_RANGE
from rtdrums.practice.exercises.model import GRADES, Exercise
from rtdrums.practice.exercises.rows import STICKING, Rows

TEXT_VERSION = 1
MOST_LETTERS = {"title": 80, "tip": 400}
SETTINGS = ("version", "title", "tip", "tempo", "time", "grade")
USUAL_ROWS = ("kick", "snare", "hihat", "hihat_pedal", "tom_high", "tom_floor", "ride", "crash")
#: Rows of a drum tab, whose names would be unclear anywhere else.
TAB_ROWS = {"c": "crash", "r": "ride", "t": "tom", "f": "tom_floor", "bass": "kick"}
#: A tab may have a line such as |1 e + a 2 e + a| that counts the beats.
_COUNTING = re.compile(r"[| ]*1[|0-9+&ea. -]*")
_LINE = re.compile(r"([^:=|]+)[:=|](.*)")


def exercise_from_text(name: str, text: str) -> Exercise:
    lines = list(_lines(name, text))
    settings: dict[str, Any] = {}
    # The version comes first, since a newer file may have lines that this one would refuse.
    for number, key, value in sorted(lines, key=lambda line: line[1] != "version"):
        with _on_line(name, number):
            if key in SETTINGS:
                _add_setting(settings, key, value)
            elif key != STICKING and not sound_named(key):
                raise unknown_choice(
                    "drum or setting", key[:40], (*USUAL_ROWS, STICKING, *SETTINGS)
                )
    metre = settings.get("time", Metre())
    rows = Rows(metre.beats_per_bar)
    for number, key, value in lines:
        if key not in SETTINGS:
            with _on_line(name, number):
                rows.add(key, _without_comment(value))
    try:
        notes = rows.notes()
    except RtdrumsError as error:
        raise RtdrumsError(f"{name}: {error}") from None
    if not notes:
        raise RtdrumsError(f"{name} has no notes. Write a row such as snare: - x - x")
    return Exercise(
        name,
        notes,
        rows.beats,
        metre.beats_per_bar,
        settings.get("tempo", Exercise.bpm),
        metre.beat_quarters,
        title=settings.get("title", ""),
        grade=settings.get("grade"),
        tip=settings.get("tip", ""),
    )


@contextmanager
def _on_line(name: str, number: int) -> Iterator[None]:
    try:
        yield
    except RtdrumsError as error:
        raise RtdrumsError(f"{name}, line {number}: {error}") from None


def _lines(name: str, text: str) -> Iterator[tuple[int, str, str]]:
    """Each line's number, key and value."""
    for number, typed in enumerate(text.split("\n"), 1):
        spaced = " ".join(unicodedata.normalize("NFKC", typed).split())
        line = "".join(letter for letter in spaced if letter.isprintable()).strip()
        if not line or line.startswith("#") or _COUNTING.fullmatch(line):
            continue
        if not (match := _LINE.fullmatch(line)):
            raise RtdrumsError(
                f"{name}, line {number}: {line[:40]!r} has no colon. Write a row such as "
                "snare: - x - x, or start a comment with #."
            )
        key = match[1].strip().lower()
        yield number, TAB_ROWS.get(key, key), match[2].strip()


def _without_comment(value: str) -> str:
    return value.partition("#")[0].strip()


def _add_setting(settings: dict[str, Any], key: str, value: str) -> None:
    if key in settings:
        raise RtdrumsError(f"The {key} is given twice. Keep one.")
    if key in MOST_LETTERS:
        if len(value) > MOST_LETTERS[key]:
            raise RtdrumsError(f"The {key} is too long. Keep to {MOST_LETTERS[key]} characters.")
        settings[key] = value
        return
    read = {"version": _version, "tempo": _tempo, "time": parse_metre, "grade": _grade}[key]
    settings[key] = read(_without_comment(value)[:40])


def _version(value: str) -> int:
    if not re.fullmatch(r"[1-9][0-9]*", value):
        raise RtdrumsError(f"The version is {value!r}. Write version: {TEXT_VERSION}")
    if int(value) > TEXT_VERSION:
        raise RtdrumsError("This is from a newer version of rtdrums. Upgrade rtdrums.")
    return int(value)


def _tempo(value: str) -> float:
    low, high = CLICK_BPM_RANGE
    match = re.fullmatch(r"([0-9]+(?:\.[0-9]+)?) ?(?:bpm)?", value.lower().replace(",", "."))
    if not (match and low <= (bpm := float(match[1])) <= high):
        raise RtdrumsError(f"The tempo is {value!r}. Give a number from {low} to {high}.")
    return int(bpm) if bpm.is_integer() else bpm


def _grade(value: str) -> int:
    if not (re.fullmatch(r"[0-9]", value) and GRADES[0] <= int(value) <= GRADES[1]):
        raise RtdrumsError(f"The grade is {value!r}. Give {GRADES[0]} to {GRADES[1]}.")
    return int(value)
