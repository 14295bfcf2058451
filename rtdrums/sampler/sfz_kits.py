"""Reads the part of SFZ that a drum kit on the General MIDI notes needs."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

from rtdrums.errors import RtdrumsError
from rtdrums.formats.note_maps import read_note_map
from rtdrums.formats.text import read_text
from rtdrums.sampler.layers import (
    MOST_FILES,
    MOST_SEMITONES,
    KitPlan,
    Layer,
    find_sample,
    number_in,
    too_large,
)

# Each header inherits from those before it, and forgets what was set from its own level down.
LEVELS = ("control", "global", "master", "group", "region")
MOST_INCLUDES, MOST_CHARACTERS = 2000, 2**24
LONGEST_DEFINITION = 1000
_KNOWN = re.compile(
    r"sample|default_path|(lo|hi)?key|pitch_keycenter|(lo|hi)vel|seq_(length|position)"
    r"|(lo|hi)rand|volume|amplitude|pan|tune|transpose|offset|amp_veltrack|trigger"
    r"|(lo|hi|set_)cc\d+"
)
_TOKEN = re.compile(r"<(\w+)>|\b(\w+)=")
_DIRECTIVE = re.compile(r'(#define\s+\$\w+\s+\S+|#include\s+"[^"]*")')
_COMMENT = re.compile(r"//[^\n]*|/\*.*?(?:\*/|\Z)", re.DOTALL)
_SEMITONES = {"c": 0, "d": 2, "e": 4, "f": 5, "g": 7, "a": 9, "b": 11, "#": 1, "": 0}


@dataclass(frozen=True)
class _Region:
    opcodes: Mapping[str, str]
    entry: str

    def number(self, name: str, default: float, low: float, high: float) -> float:
        text = self.opcodes.get(name)
        return default if text is None else number_in(text, (low, high), f"{self.entry}: {name}")

    def note(self, name: str, default: int) -> int:
        """A number, or a name in which middle C is c4."""
        text = self.opcodes.get(name, str(default))
        if named := re.fullmatch(r"([a-g])([#b]?)(-?\d)", text.lower()):
            letter, accidental, octave = named.groups()
            step = -1 if accidental == "b" else _SEMITONES[accidental]
            text = str(12 * (int(octave) + 1) + _SEMITONES[letter] + step)
        return int(number_in(text, (-1, 127), f"{self.entry}: {name}"))

    def keys(self) -> range:
        """The notes that start it, with every controller at rest."""
        if self.opcodes.get("trigger", "attack") not in ("attack", "first"):
            return range(0)
        for controller in {name[4:] for name in self.opcodes if name[:4] in ("locc", "hicc")}:
            rest = self.number(f"set_cc{controller}", 0, 0, 127)
            low = self.number(f"locc{controller}", 0, 0, 127)
            if not low <= rest <= self.number(f"hicc{controller}", 127, 0, 127):
                return range(0)
        return range(self.note("lokey", 0), self.note("hikey", 127) + 1)

    def layer(self, folder: Path, note: int) -> Layer:
        semitones = (
            note - self.note("pitch_keycenter", note) + self.number("transpose", 0, -127, 127)
        )
        semitones += self.number("tune", 0, -9600, 9600) / 100
        gain = 10 ** (self.number("volume", 0, -144, 48) / 20)
        turn = self.number("seq_position", 1, 0, 1000), self.number("lorand", 0, 0, 1)
        alternates = self.number("seq_length", 1, 0, 1000) > 1 or turn != (1, 0)
        low, high = self.number("lovel", 0, 0, 127), self.number("hivel", 127, 0, 127)
        return Layer(
            find_sample(folder, self.opcodes.get("default_path", "") + self.opcodes["sample"]),
            self.entry,
            range(int(low), int(high) + 1),
            turn=turn if alternates or self.number("hirand", 1, 0, 1) < 1 else None,
            gain=gain * self.number("amplitude", 100, 0, 1000) / 100,
            pan=self.number("pan", 0, -100, 100) / 100,
            semitones=max(-MOST_SEMITONES, min(semitones, MOST_SEMITONES)),
            skipped_frames=int(self.number("offset", 0, 0, 2**32)),
            velocity_power=2,
            velocity_tracking=self.number("amp_veltrack", 100, -100, 100) / 100,
        )


def read_sfz(path: Path, own: Mapping[str, int]) -> KitPlan:
    ignored: set[str] = set()
    regions = [
        (region, region.keys())
        for region in _regions(path, ignored)
        # A name with a star, such as *silence, is a generator and not a file.
        if not region.opcodes.get("sample", "*").startswith("*")
    ]
    plan = KitPlan()
    for sound, notes in {**read_note_map().notes, **{n: (own[n],) for n in own}}.items():
        for note in notes:
            if layers := [r.layer(path.parent, note) for r, keys in regions if note in keys]:
                plan.layers[sound] = layers
                break
    if ignored:
        plan.remarks.append(f"Ignored these SFZ opcodes: {', '.join(sorted(ignored))}.")
    return plan


def _regions(path: Path, ignored: set[str]) -> list[_Region]:
    scopes: list[dict[str, str]] = [{} for _ in LEVELS]
    opcodes: dict[str, str] = {}
    found: list[tuple[list[dict[str, str]], str]] = []
    for entry, line in _Preprocessor(path).lines(path):
        tokens = list(_TOKEN.finditer(line))
        for token, end in zip(tokens, [*(t.start() for t in tokens[1:]), None], strict=False):
            header, name = token[1], (token[2] or "").lower()
            value = line[token.end() : end].strip()  # file names may hold spaces
            if header:
                opcodes = {}
                if header in LEVELS:
                    level = LEVELS.index(header)
                    scopes = [*scopes[:level], opcodes, *({} for _ in LEVELS[level + 1 :])]
                if header == "region":
                    found.append((scopes, entry))
            elif name == "key":
                opcodes.update(lokey=value, hikey=value, pitch_keycenter=value)
            elif _KNOWN.fullmatch(name):
                opcodes[name] = value
            else:
                ignored.add(name)
        if len(found) > MOST_FILES:
            raise too_large(path)
    return [
        _Region({name: value for scope in chain for name, value in scope.items()}, entry)
        for chain, entry in found
    ]


class _Preprocessor:
    def __init__(self, root: Path) -> None:
        self._root = root
        self._defined: dict[str, str] = {}
        self._includes = self._characters = 0

    def lines(self, path: Path, depth: int = 0) -> Iterator[tuple[str, str]]:
        """Each piece of text with its place, after comments, #define and #include."""
        self._includes += 1
        if depth > 16 or self._includes > MOST_INCLUDES:
            raise RtdrumsError(
                f"{self._root} includes files without end. Check its #include lines."
            )
        text = _COMMENT.sub(lambda comment: "\n" * comment[0].count("\n"), read_text(path))
        for number, line in enumerate(text.splitlines(), 1):
            for piece in _DIRECTIVE.split(line):
                if piece.startswith("#define") and _DIRECTIVE.fullmatch(piece):
                    _, name, value = piece.split()
                    self._defined[name] = self._expand(value)[:LONGEST_DEFINITION]
                elif piece.startswith("#include") and _DIRECTIVE.fullmatch(piece):
                    name = self._expand(piece.split('"')[1])
                    yield from self.lines(find_sample(self._root.parent, name), depth + 1)
                else:
                    yield f"{path}, line {number}", self._expand(piece)

    def _expand(self, text: str) -> str:
        self._count(text)
        return re.sub(r"\$\w{1,100}", self._value_of, text)

    def _value_of(self, use: re.Match[str]) -> str:
        # A name can run straight into more text, as in $DRUM_soft.wav.
        for end in range(len(use[0]), 1, -1):
            if use[0][:end] in self._defined:
                return self._count(self._defined[use[0][:end]] + use[0][end:])
        return use[0]

    def _count(self, text: str) -> str:
        self._characters += len(text) + 1
        if self._characters > MOST_CHARACTERS:
            raise too_large(self._root)
        return text
