"""What the opcodes of an SFZ region mean, with every controller at rest."""

import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from rtdrums.sampler.file_finder import FileFinder
from rtdrums.sampler.layers import MOST_SEMITONES, Decay, KitPlan, Layer, Response, Sample, Turn
from rtdrums.sampler.sfz_text import Opcodes

MOST_GAIN_DB, LONGEST_ROUND_ROBIN = 48, 100
#: The position of each controller, from 0 to 1.
Controllers = Mapping[int, float]
Curve = tuple[list[float], list[float]]

_SCOPES = ("global_", "master_", "group_")
_NUMBER = re.compile(r"[-+]?([0-9]+[.,]?[0-9]*|[.,][0-9]+)([eE][-+]?[0-9]+)?")
_NOTE_NAME = re.compile(r"([a-g])([#b]?)(-?[0-9])")
_SEMITONES = {"c": 0, "d": 2, "e": 4, "f": 5, "g": 7, "a": 9, "b": 11}
_NUMBERED = re.compile(r"(\D+)([0-9]{1,4})")
_BUILT_IN_CURVES = {
    1: lambda x: 2 * x - 1,
    2: lambda x: 1 - x,
    3: lambda x: 1 - 2 * x,
    4: lambda x: x * x,
    5: math.sqrt,
    6: lambda x: math.sqrt(1 - x),
}
# Those that are followed, and those that make no difference to one stroke of a drum.
_UNDERSTOOD = re.compile(
    r"sample|default_path|(note|octave)_offset|(lo|hi)(key|vel|rand|(hd)?ccN)|seq_(length|position)"
    r"|(global_|master_|group_)?(volume|amplitude|tune|label)|pitch_key(center|track)|phase|end"
    r"|(volume|amplitude|pan|tune|offset|amp_veltrack|ampeg_(hold|decay|sustain))(_\w*ccN)?"
    r"|transpose|amp_velcurve_N|xf(in|out)_(lo|hi)(vel|ccN)|trigger|group|off_\w+|sw_\w+"
    r"|region_label|loop_?mode|ampeg_release\w*|bend_?\w+|\w*polyphony|(lo|hi)chan|output"
)


def parse_number(text: str) -> float | None:
    """Players read as much of a value as is a number."""
    start = _NUMBER.match(text[:40])
    return max(-1e12, min(float(start[0].replace(",", ".")), 1e12)) if start else None


def parse_curve(opcodes: Opcodes) -> Curve:
    points = {0: 0.0, 127: 1.0}
    for name, text in opcodes.items():
        prefix, step = _split(name)
        if prefix == "v" and step <= 127:
            points[step] = parse_number(text) or 0
    return [step / 127 for step in sorted(points)], [points[step] for step in sorted(points)]


@lru_cache(4096)
def _split(opcode: str) -> tuple[str, int]:
    """As "locc" and 4, from "locc4"."""
    numbered = _NUMBERED.fullmatch(opcode)
    return (numbered[1], int(numbered[2])) if numbered else ("", 0)


@dataclass(frozen=True, eq=False)
class Region:
    """A value beyond its range is held to it. One that is no number is a fault, and is unused."""

    opcodes: Opcodes
    place: str
    plan: KitPlan
    curves: Mapping[float, Curve]

    @property
    def is_silent(self) -> bool:
        # A name with a star, such as *silence, is a generator and not a file.
        is_file = not (self.opcodes.get("sample") or "*").startswith("*")
        return not is_file or self.number("end", 0, -1, math.inf) < 0

    @property
    def file_name(self) -> str:
        return self.opcodes.get("default_path", "") + self.opcodes["sample"]

    def number(self, name: str, default: float, low: float, high: float) -> float:
        if name not in self.opcodes:
            return default
        if (value := parse_number(self.opcodes[name])) is None:
            self.plan.add_fault(f"{self.place}: {name} is {self.opcodes[name][:40]!r}, no number.")
            return default
        return max(low, min(value, high))

    def note(self, name: str, default: int) -> int:
        """A number, or a name in which middle C is c4. One that is neither is -1, or no note."""
        if name not in self.opcodes:
            return default
        if named := _NOTE_NAME.fullmatch(self.opcodes[name].lower()):
            accidental = {"#": 1, "b": -1, "": 0}[named[2]]
            note = 12 * (int(named[3]) + 1.0) + _SEMITONES[named[1]] + accidental
        elif (note := self.number(name, -1, -1, 128)) < 0:
            return -1
        shift = self.number("note_offset", 0, -127, 127)
        return int(note + shift + 12 * self.number("octave_offset", 0, -10, 10))

    def keys(self, switch: int) -> range:
        """The notes that start it, while `switch` is the key switch that was last pressed."""
        opcodes = self.opcodes
        waits = "sw_down" in opcodes or "sw_previous" in opcodes
        waits |= "hikey" not in opcodes and any(name.startswith("on_") for name in opcodes)
        if waits or opcodes.get("trigger", "attack").lower() not in ("attack", "first"):
            return range(0)
        last = self.note("sw_last", switch)
        if not self.note("sw_lolast", last) <= switch <= self.note("sw_hilast", last):
            return range(0)
        return range(max(self.note("lokey", 0), 0), min(self.note("hikey", 127), 127) + 1)

    def is_open_to(self, controllers: Controllers) -> bool:
        for name in self.opcodes:
            prefix, controller = _split(name)
            if prefix in ("locc", "hicc", "lohdcc", "hihdcc"):
                position = controllers.get(controller, 0)
                position = position if "hd" in prefix else int(127 * position + 1e-6)
                beyond = position - self.number(name, position, 0, 127)
                if beyond < 0 if prefix.startswith("lo") else beyond > 0:
                    return False
        return True

    def layer(self, note: int, controllers: Controllers, finder: FileFinder) -> Layer | None:
        """None if it is turned right down."""
        if not (gain := self._gain(controllers)):
            return None
        names = {re.sub(r"\d+$", "N", name) for name in self.opcodes}
        self.plan.ignored |= {name for name in names if not _UNDERSTOOD.fullmatch(name)}
        sample = Sample(
            finder.find(self.file_name),
            gain,
            self._modulated("pan", 0, (-100, 100), controllers) / 100,
            self._semitones(note, controllers),
            int(self._modulated("offset", 0, (0, 2**32), controllers)),
            int(self.number("end", 2**32, 0, 2**32)) + 1,
            self._decay(controllers),
        )
        low, high = self.number("lovel", 1, 1, 127), self.number("hivel", 127, 0, 127)
        turn = Turn(
            int(self.number("seq_position", 1, 1, LONGEST_ROUND_ROBIN)) - 1,
            int(self.number("seq_length", 1, 1, LONGEST_ROUND_ROBIN)),
            (self.number("lorand", 0, 0, 1), self.number("hirand", 1, 0, 1)),
        )
        return Layer(sample, range(int(low), int(high) + 1), turn, self._response(controllers))

    def _numbered(self, prefix: str) -> Iterator[tuple[int, float]]:
        for name in self.opcodes:
            if name.startswith(prefix) and _split(name)[0] == prefix:
                yield _split(name)[1], self.number(name, 0, -math.inf, math.inf)

    def _modulations(self, name: str, controllers: Controllers) -> Iterator[float]:
        for controller, depth in self._numbered(f"{name}_oncc"):
            position = controllers.get(controller, 0.0)
            curve = self.number(f"{name}_curvecc{controller}", 0, 0, 255)
            if curve in self.curves:
                yield depth * float(np.interp(position, *self.curves[curve]))
            else:
                yield depth * _BUILT_IN_CURVES.get(int(curve), float)(position)

    def _modulated(
        self, name: str, default: float, limits: tuple[float, float], controllers: Controllers
    ) -> float:
        value = self.number(name, default, -math.inf, math.inf)
        return max(limits[0], min(value + sum(self._modulations(name, controllers)), limits[1]))

    def _gain(self, controllers: Controllers) -> float:
        level_db = self._modulated("volume", 0, (-144, MOST_GAIN_DB), controllers)
        level_db += sum(self.number(f"{scope}volume", 0, -144, MOST_GAIN_DB) for scope in _SCOPES)
        percents = [self.number(f"{scope}amplitude", 100, 0, 1e4) for scope in ("", *_SCOPES)]
        gain = 10 ** (level_db / 20)
        for percent in (*percents, *self._modulations("amplitude", controllers)):
            gain = min(gain * max(percent, 0) / 100, 1e12)
        faded = {n for end in ("in", "out") for n, _ in self._numbered(f"xf{end}_hicc")}
        for n in faded | {n for n, _ in self._numbered("xfout_locc")}:
            gain *= _crossfade(127 * controllers.get(n, 0), self._crossfade_ends(f"cc{n}"))
        gain = min(gain, 10 ** (MOST_GAIN_DB / 20))
        return -gain if self.opcodes.get("phase") == "invert" else gain

    def _crossfade_ends(self, source: str) -> tuple[float, ...]:
        ends = {"xfin_lo": 0, "xfin_hi": 0, "xfout_lo": 127, "xfout_hi": 127}
        return tuple(self.number(end + source, usual, 0, 127) for end, usual in ends.items())

    def _semitones(self, note: int, controllers: Controllers) -> float:
        is_centred = self.opcodes.get("pitch_keycenter", "sample") != "sample"
        centre = self.note("pitch_keycenter", note) if is_centred else note
        cents = (note - centre) * self.number("pitch_keytrack", 100, -1200, 1200)
        cents += self._modulated("tune", 0, (-9600, 9600), controllers)
        cents += sum(self.number(f"{scope}tune", 0, -9600, 9600) for scope in _SCOPES)
        semitones = round(cents) / 100 + self.number("transpose", 0, -127, 127)
        return max(-MOST_SEMITONES, min(semitones, MOST_SEMITONES))

    def _decay(self, controllers: Controllers) -> Decay | None:
        hold_s = self._modulated("ampeg_hold", 0, (0, 100), controllers)
        decay_s = self._modulated("ampeg_decay", 0, (0, 100), controllers)
        sustain = self._modulated("ampeg_sustain", 100, (0, 100), controllers) / 100
        return Decay(hold_s, decay_s, sustain) if sustain < 1 else None

    def _response(self, controllers: Controllers) -> Response:
        tracking = self._modulated("amp_veltrack", 100, (-100, 100), controllers) / 100
        points = tuple(self._numbered("amp_velcurve_"))
        return _response(tracking, points, self._crossfade_ends("vel"))


@lru_cache(1024)
def _response(
    tracking: float, points: tuple[tuple[int, float], ...], crossfade_ends: tuple[float, ...]
) -> Response:
    velocities = np.arange(128)
    curve = (velocities / 127) ** 2
    if points:
        known = sorted(({0: 0.0, 127: 1.0} | dict(points)).items())
        curve = np.interp(velocities, *np.transpose(known)).clip(0, 1)
    gains = 1 + tracking * (curve - 1) if tracking >= 0 else 1 + tracking * curve
    return tuple(float(gains[v]) * _crossfade(v, crossfade_ends) for v in range(128))


def _crossfade(position: float, ends: tuple[float, ...]) -> float:
    in_low, in_high, out_low, out_high = ends
    rise = 1 if position >= in_high else (position - in_low) / max(in_high - in_low, 1)
    fall = 1 if position <= out_low else (out_high - position) / max(out_high - out_low, 1)
    return math.sqrt(max(rise, 0) * max(fall, 0))
