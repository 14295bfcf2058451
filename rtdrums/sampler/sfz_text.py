"""Reads the text of an SFZ file: its comments, #define and #include, headers and opcodes."""

import os
import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path

from rtdrums.errors import RtdrumsError
from rtdrums.formats.text import read_text
from rtdrums.sampler.file_finder import FileFinder
from rtdrums.sampler.layers import KitPlan, too_large

# Each header inherits from those before it, and forgets what was set from its own level down.
LEVELS = ("global", "master", "group", "region")
MOST_REGIONS = MOST_INCLUDES = 100_000
MOST_CHARACTERS, MOST_OPCODES = 64_000_000, 10_000_000
DEEPEST_INCLUDE, DEEPEST_DEFINITION = 32, 8
_COMMENT = re.compile(r"//[^\n]*|/\*.*?(?:\*/|\Z)", re.DOTALL)
_DIRECTIVE = re.compile(r"(#define\b|#include\b)")
_DEFINITION = re.compile(r"\s*(\$\w{1,100})\s+(\S+)")
_INCLUDED = re.compile(r'\s*(?:"([^"]*)"|(\S+))')
_VARIABLE = re.compile(r"\$\w{1,100}")
_TOKEN = re.compile(r"<(\w+)>|(?<![^\s>\"])([\w$]{1,100})[ \t]{0,8}=")
_CONTROL = re.compile(r"set_(hd|real)?cc\d+|default_path|(note|octave)_offset")
_OTHER_SPELLINGS = (
    (r"(?<=cc)0+(?=\d)", ""),
    (r"^(ampeg_(?:hold|decay|sustain))cc", r"\1_cc"),
    (r"(?<!^set)_cc(?=\d)", "_oncc"),
    (r"^gain(?=$|_)", "volume"),
    (r"^pitch(?=$|_oncc|_curvecc)", "tune"),
    (r"^offby$", "off_by"),
    (r"^polyphony_group$", "group"),
)

Opcodes = dict[str, str]


@dataclass
class SfzText:
    #: Each region's opcodes, with those that it inherits, and where it stands.
    regions: list[tuple[Opcodes, str]] = field(default_factory=list)
    #: The opcodes that set controllers, in the order in which they take effect.
    controllers: Opcodes = field(default_factory=dict)
    curves: list[Opcodes] = field(default_factory=list)


def read_sfz_text(plan: KitPlan, finder: FileFinder) -> SfzText:
    text, inherited = SfzText(), 0
    control: Opcodes = {}
    opcodes: Opcodes = {}
    scopes: dict[int, Opcodes] = {}
    for place, header, name, value in _tokens(_Preprocessor(plan, finder).pieces(plan.source)):
        if header in LEVELS:
            level = LEVELS.index(header)
            scopes = {depth: scope for depth, scope in scopes.items() if depth < level}
            opcodes = scopes[level] = (scopes[max(scopes)] if scopes else {}) | control
            inherited += len(opcodes)
            if header == "region":
                text.regions.append((opcodes, place))
            if len(text.regions) > MOST_REGIONS or inherited > MOST_OPCODES:
                raise too_large(plan.source, f"{MOST_REGIONS} regions and {MOST_OPCODES} opcodes")
        elif header:
            opcodes = {}
            if header == "curve":
                text.curves.append(opcodes)
            elif header == "control" and "default_path" in control:
                control["default_path"] = ""
        elif name == "key":
            opcodes.update(lokey=value, hikey=value, pitch_keycenter=value)
        elif not _CONTROL.fullmatch(name):
            opcodes[name] = value
        elif name.startswith("set_"):
            text.controllers.pop(name, None)
            text.controllers[name] = value
        else:
            opcodes[name] = control[name] = value
    return text


def _tokens(pieces: Iterator[tuple[str, str]]) -> Iterator[tuple[str, str, str, str]]:
    """The place of each, and then either a header, or an opcode and its value."""
    for place, piece in pieces:
        tokens = list(_TOKEN.finditer(piece))
        for token, end in zip(tokens, [*(t.start() for t in tokens[1:]), None], strict=False):
            value = piece[token.end() : end].replace('"', "").strip()  # names may hold spaces
            yield place, (token[1] or "").lower(), _usual_spelling(token[2] or ""), value


@lru_cache(4096)
def _usual_spelling(opcode: str) -> str:
    opcode = opcode.lower()
    for pattern, usual in _OTHER_SPELLINGS:
        opcode = re.sub(pattern, usual, opcode)
    return opcode


class _Preprocessor:
    def __init__(self, plan: KitPlan, finder: FileFinder) -> None:
        self._plan, self._finder = plan, finder
        self._defined: dict[str, str] = {}
        self._lines: dict[Path, list[tuple[str, str]]] = {}
        self._counts: dict[str, int] = defaultdict(int)

    def pieces(self, path: Path, depth: int = 0) -> Iterator[tuple[str, str]]:
        """Each piece of text with its place, after comments, #define and #include."""
        self._count("includes", 1, MOST_INCLUDES)
        if depth > DEEPEST_INCLUDE:
            raise RtdrumsError(f"{path} includes files without end. Check its #include lines.")
        for place, line in self._lines_of(path):
            self._count("characters", len(line), MOST_CHARACTERS)
            first, *rest = _DIRECTIVE.split(line)
            yield place, self._expanded(first)
            for directive, text in zip(rest[::2], rest[1::2], strict=True):
                if directive == "#define":
                    text = self._define(text)
                elif named := _INCLUDED.match(text):
                    yield from self._included(named[1] or named[2] or "", place, depth)
                    text = text[named.end() :]
                yield place, self._expanded(text)

    def _lines_of(self, path: Path) -> list[tuple[str, str]]:
        if path not in self._lines:
            text = read_text(path, code_page="cp1252")
            self._count("characters", len(text), MOST_CHARACTERS)
            text = _COMMENT.sub(lambda comment: "\n" * comment[0].count("\n") or " ", text)
            numbered = enumerate(map(str.strip, text.split("\n")), 1)
            self._lines[path] = [(f"{path}, line {n}", line) for n, line in numbered if line]
        return self._lines[path]

    def _included(self, name: str, place: str, depth: int) -> Iterator[tuple[str, str]]:
        path = self._finder.find(self._expanded(name))
        if path in self._lines or os.path.isfile(path):
            yield from self.pieces(path, depth + 1)
        else:
            self._count("includes", 1, MOST_INCLUDES)
            self._plan.add_fault(f"{place}: {self._plan.name_of(path)} is missing.")

    def _define(self, text: str) -> str:
        """A value runs to the line's end, or to a header or opcode. Gives back what follows it."""
        if not (definition := _DEFINITION.match(text)):
            return ""
        following = _TOKEN.search(text, definition.end())
        end = following.start() if following else len(text)
        self._defined[definition[1]] = text[definition.start(2) : end].strip()
        return text[end:]

    def _expanded(self, text: str) -> str:
        for _ in range(DEEPEST_DEFINITION):
            if "$" not in text or text == (text := _VARIABLE.sub(self._value_of, text)):
                break
        return text

    def _value_of(self, use: re.Match[str]) -> str:
        # A name can run straight into more text, as in $DRUM_soft.wav.
        for end in range(len(use[0]), 1, -1):
            if (value := self._defined.get(use[0][:end])) is not None:
                self._count("characters", len(value) + len(use[0]), MOST_CHARACTERS)
                return value + use[0][end:]
        return use[0]

    def _count(self, what: str, more: int, most: int) -> None:
        self._counts[what] += more
        if self._counts[what] > most:
            raise too_large(self._plan.source, f"{most} {what}")
