"""What a sample kit says, in whichever format it came, and the limits on its size."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import NamedTuple

from rtdrums.errors import RtdrumsError

VELOCITIES = range(1, 128)
MOST_FILES = 50000
MOST_KIT_BYTES = 2 * 2**30  # decoded, and also unpacked from an archive
LONGEST_SAMPLE_S = 120
MOST_SEMITONES = 48

#: A gain for each velocity from 0 to 127.
Response = tuple[float, ...]


@cache
def power_response(power: float) -> Response:
    return tuple((velocity / 127) ** power for velocity in range(128))


class Turn(NamedTuple):
    """A layer sounds on one of every `length` strokes, if a random number falls in its span."""

    position: int = 0
    length: int = 1
    random_span: tuple[float, float] = (0, 1)


class Decay(NamedTuple):
    hold_s: float
    decay_s: float
    sustain: float  # from 0 to 1


class Sample(NamedTuple):
    """A file, and what is done to it before it is played."""

    path: Path
    gain: float = 1.0
    pan: float = 0.0  # from -1, left, to 1
    semitones: float = 0.0
    first_frame: int = 0
    end_frame: int | None = None
    decay: Decay | None = None


class Layer(NamedTuple):
    """Layers with the same velocities and turn are one stroke, heard by several microphones."""

    sample: Sample
    velocities: range = VELOCITIES
    turn: Turn = Turn()
    response: Response = power_response(1.5)


@dataclass(frozen=True, eq=False)
class Instrument:
    """One drum of a kit, struck one way. Most are never played, so `layers` is asked for late."""

    label: str  # how a user would find it in the kit
    name: str  # the words that may tell which drum it is
    layers: Callable[[], list[Layer]]
    note: int | None = None
    #: It silences the instruments that have one of its `groups` in their `silenced_by`.
    groups: Collection[object] = ()
    silenced_by: Collection[object] = ()


@dataclass
class KitPlan:
    """`faults` and `ignored` grow as layers are asked for. Each fault costs a part of the kit."""

    source: Path  # as the user knows it, which may be an archive
    folder: Path
    instruments: list[Instrument] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)
    faults: dict[str, None] = field(default_factory=dict)  # a set that keeps its order
    ignored: set[str] = field(default_factory=set)

    def add_fault(self, message: str) -> None:
        self.faults[message] = None

    def name_of(self, path: Path) -> str:
        return str(path.relative_to(self.folder) if path.is_relative_to(self.folder) else path)


def too_large(kit: Path, limit: str = f"{MOST_FILES} files") -> RtdrumsError:
    return RtdrumsError(f"{kit} is too large: a kit may have {limit}. Leave some of it out.")


def too_much_sound(kit: Path) -> RtdrumsError:
    return too_large(kit, f"{MOST_KIT_BYTES // 2**30} GiB of sound")


def number_in(text: str, limits: tuple[float, float], entry: str) -> float:
    try:
        if limits[0] <= (value := float(text.replace(",", "."))) <= limits[1]:
            return value
    except ValueError:
        pass
    raise RtdrumsError(f"{entry} is {text[:40]!r}. Give a number from {limits[0]} to {limits[1]}.")
