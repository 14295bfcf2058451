"""Reads hits from annotations and transcriptions: text, CSV, JSON Lines and MIDI."""

import csv
import json
import math
import re
from collections.abc import Mapping
from functools import cache
from itertools import groupby
from pathlib import Path

from rtdrums.errors import RtdrumsError
from rtdrums.formats.midi import MIDI_SUFFIXES, read_midi
from rtdrums.formats.midi_parsing import LONGEST_WRAPPER_BYTES, is_midi
from rtdrums.formats.note_maps import NoteMap, read_note_map
from rtdrums.formats.reading import open_input
from rtdrums.formats.text import read_text
from rtdrums.hits import Drum, Hit, drum_and_variant, parse_sound, sound_named

#: In order of preference, where a recording has several.
ANNOTATION_SUFFIXES = (".txt", ".csv", ".tsv", ".jsonl", *MIDI_SUFFIXES)
LATEST_S = 7 * 24 * 3600
_HEADINGS = {
    "seconds": ("seconds", "time", "onset", "start", "sec"),
    "drum": ("drum", "label", "instrument", "class"),
    "velocity": ("velocity", "vel"),
    **{name: (name,) for name in ("confidence", "sound", "note")},
}
_OTHER_UNIT = re.compile(r"(?<![a-z])(ms|msec|millis\w*|samples?|frames?|ticks?|beats?)(?![a-z])")
_NUMBER = re.compile(r"[-+]?([0-9]+([.,][0-9]*)?|[.,][0-9]+)([eE][-+]?[0-9]+)?")
# A comment, but not a spreadsheet's error; a spreadsheet's note of its separator; Audacity's
# frequency range of a label; or a row of empty cells.
_NOT_A_ROW = re.compile(r'\s*+(//|"?#(?!N/A|[A-Z/0]+[!?])|sep=|\\|[\s,;"]*$)')

_JSON = re.compile(r"\s*(\{|\[\s*([\[{0-9\]]|$))")
# No header row has a value in it, as "time=0.5, drum=kick" has.
_VALUE = re.compile(r"[0-9][.,][0-9]|[=:]\s*[0-9]")

Row = Mapping[str, object]


def read_hits(path: str | Path, note_map: NoteMap | None = None) -> list[Hit]:
    """The hits in time order. Where the file gives no velocity, it is 100."""
    path = Path(path)
    if holds_midi(path):
        return read_midi(path, note_map)
    numbered = enumerate(read_text(path).split("\n"), 1)
    lines = {number: line for number, line in numbered if not _NOT_A_ROW.match(line)}
    table, hits, titles = _Table(), [], []
    for number, line in lines.items():
        try:
            if (row := _json_row(line) if _JSON.match(line) else table.row(line)) is not None:
                hits.append(_hit(row))
            elif not _columns_of(_cells(line)[0]):
                titles.append(number)
        except RtdrumsError as error:
            raise RtdrumsError(f"{path}, line {number}: {error}") from None
    if titles and not hits:
        raise RtdrumsError(
            f"{path}, line {titles[0]}: {lines[titles[0]].strip()[:60]!r} is not a hit, "
            "and the file lists no hits. Write lines such as: 0.52 kick"
        )
    return sorted(hits, key=lambda hit: hit.seconds)


def holds_midi(path: Path) -> bool:
    with open_input(path) as file:
        return path.suffix.lower() in MIDI_SUFFIXES or is_midi(file.read(LONGEST_WRAPPER_BYTES))


def _json_row(line: str) -> Row:
    try:
        row = json.loads(line)
    except (ValueError, RecursionError):
        row = None
    if not isinstance(row, dict):
        raise RtdrumsError('This is not JSON Lines. Write: {"seconds": 0.52, "drum": "kick"}')
    return {key.strip().lower(): value for key, value in row.items()}


class _Table:
    """Columns go by the header row where there is one, and else by their order."""

    def __init__(self) -> None:
        self.columns: dict[str, int] = {}
        self._width = 0
        self._has_started = False

    def row(self, line: str) -> Row | None:
        cells, separator = _cells(line)
        if columns := _columns_of(cells):
            _require_seconds(cells[columns["seconds"]])
            self.columns, self._width = columns, len(cells)
            return None
        if not self._has_started and _is_title(cells):
            _require_seconds(cells[0] if len(cells) > 1 and separator != " " else "")
            return None
        self._has_started = True
        if separator == "," and _is_split_number(cells, self._width):
            raise RtdrumsError(
                "Commas both part the columns and mark decimals. "
                "Save the file with semicolons, or with decimal points."
            )
        if self.columns:
            return {name: cells[i] for name, i in self.columns.items() if i < len(cells)}
        if sound_named(cells[0]) and len(cells) > 1:
            cells[:2] = cells[1], cells[0]
        if _has_end_time(cells):
            del cells[1]
        return dict(zip(("seconds", "drum", "velocity"), cells, strict=False))


def _cells(line: str) -> tuple[list[str], str]:
    """A line's cells, and what parts them."""
    line = line.strip(" \xa0")
    unquoted = re.sub(r'"[^"]*"', "", line).strip()
    # In "0,52 kick" the comma is a decimal mark.
    parting = re.sub(r"^[0-9]+,[0-9]+ +(?![ ,])", "", unquoted)
    separator = next((mark for mark in "\t;|," if mark in parting), "\t" if "\t" in line else " ")
    try:
        row = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        raise RtdrumsError("The line is too long. Write lines such as: 0.52 kick") from None
    cells = [cell.strip() for cell in row] or [""]
    while len(cells) > 1 and not cells[-1]:
        cells.pop()
    return _with_whole_names(cells) if separator == " " else cells, separator


def _with_whole_names(cells: list[str]) -> list[str]:
    """Where spaces part the columns, "hi tom" is still one cell."""
    joined = []
    for is_number, run in groupby(cells, lambda cell: bool(_NUMBER.fullmatch(cell))):
        words = list(run)
        joined += [" ".join(words)] if not is_number and sound_named(" ".join(words)) else words
    return joined


def _columns_of(cells: list[str]) -> dict[str, int]:
    """Where each column is, if this is a header row."""
    columns: dict[str, int] = {}
    if any(_NUMBER.fullmatch(cell) or _VALUE.search(cell) for cell in cells):
        return columns
    for index, cell in enumerate(cells):
        words = set(re.findall(r"[a-z]+", cell.lower()))
        for name, headings in _HEADINGS.items():
            if words.intersection(headings) and "end" not in words:
                columns.setdefault(name, index)
    is_header = "seconds" in columns and columns.get("drum") not in (None, columns["seconds"])
    return columns if is_header else {}


def _is_title(cells: list[str]) -> bool:
    starts_as_number = re.match(r"[-+.,]?[0-9]", cells[0])
    names_drum = len(cells) > 1 and any(sound_named(cell) for cell in cells[:3] if len(cell) > 1)
    return not starts_as_number and not names_drum


def _has_end_time(cells: list[str]) -> bool:
    """As Audacity's labels do. A whole number with no label after it is a MIDI note."""
    if len(cells) < 3 or not _NUMBER.fullmatch(cells[1]):
        return False
    return bool(sound_named(cells[2])) or not cells[1].isdecimal()


def _is_split_number(cells: list[str], header_width: int) -> bool:
    if len(cells) < 3 or not (cells[0].isdecimal() and cells[1].isdecimal()):
        return False
    return len(cells) > header_width if header_width else bool(sound_named(cells[2]))


def _require_seconds(heading: str) -> None:
    if unit := _OTHER_UNIT.search(heading.lower()):
        raise RtdrumsError(f"The times are in {unit[0]}. Give them in seconds.")


def _hit(row: Row) -> Hit:
    if row.get("seconds") in (None, "") or row.get("drum") in (None, ""):
        raise RtdrumsError("A hit needs a time and a drum, as in: 0.52 kick")
    seconds = _number(row, "seconds", 0, -1, LATEST_S)
    drum, variant = _drum_of(str(row["drum"]).strip())
    sound, own_note = str(row.get("sound") or drum.value).strip(), None
    if drum is Drum.OTHER:
        variant = "" if sound == drum.value else sound.removeprefix("'")
        own_note = round(_number(row, "note", 0, 0, 127)) if row.get("note") else None
    elif drum is Drum.TOM and sound_named(sound):
        variant = _drum_of(sound)[1] or variant
    velocity = round(_number(row, "velocity", 100, 1, 127))
    confidence = _number(row, "confidence", 1, 0, 1)
    return Hit(seconds, drum, velocity, confidence, variant, own_note)


def _drum_of(label: str) -> tuple[Drum, str]:
    """A label is a drum's name or its General MIDI note."""
    by_note = _general_midi().sound_of(int(label)) if re.fullmatch(r"[0-9]{2}", label) else None
    return drum_and_variant(by_note or parse_sound(label))


@cache
def _general_midi() -> NoteMap:
    return read_note_map()


def _number(row: Row, column: str, default: float, low: float, high: float) -> float:
    if row.get(column) in (None, ""):
        return default
    text = str(row[column]).strip().replace("\N{MINUS SIGN}", "-")
    value = float(text.replace(",", ".")) if _NUMBER.fullmatch(text) else math.nan
    if not low <= value <= high:
        raise RtdrumsError(
            f"{text[:40]!r} is not valid as {column}. Give a number from {max(low, 0)} to {high}."
        )
    return value
