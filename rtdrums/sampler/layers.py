"""What a sample kit says, in whichever format it came, and the limits on its size."""

from collections.abc import Collection, Hashable
from dataclasses import dataclass, field
from pathlib import Path

from rtdrums.errors import RtdrumsError

VELOCITIES = range(1, 128)
MOST_FILES = 20000
MOST_KIT_BYTES = 2 * 2**30  # decoded, and also unpacked from an archive
LONGEST_SAMPLE_S = 120
MOST_SEMITONES = 48


@dataclass(frozen=True)
class Layer:
    """One file of one drum. `entry` says where the kit names it, for messages.

    Of the layers that have a velocity, those with equal `turn` sound together and the turns
    alternate. A turn of None sounds every time.
    """

    path: Path
    entry: str
    velocities: Collection[int] = VELOCITIES
    turn: Hashable = None
    gain: float = 1.0
    pan: float = 0.0  # from -1, left, to 1
    semitones: float = 0.0
    skipped_frames: int = 0
    velocity_power: float = 1.5
    velocity_tracking: float = 1.0

    def gains_at(self, velocity: int) -> tuple[float, float]:
        curve = (velocity / 127) ** self.velocity_power
        gain = self.gain * (1 + self.velocity_tracking * (curve - 1))
        return gain * min(1 - self.pan, 1), gain * min(1 + self.pan, 1)


@dataclass
class KitPlan:
    """`layers` is keyed by the names in `note_maps.SOUNDS`, and by the drummer's own."""

    layers: dict[str, list[Layer]] = field(default_factory=dict)
    remarks: list[str] = field(default_factory=list)


def too_large(kit: Path) -> RtdrumsError:
    return RtdrumsError(
        f"{kit} is too large. A kit may have {MOST_FILES} files and "
        f"{MOST_KIT_BYTES // 2**30} GiB of sound: leave some layers out."
    )


def number_in(text: str, limits: tuple[float, float], entry: str) -> float:
    try:
        if limits[0] <= (value := float(text.replace(",", "."))) <= limits[1]:
            return value
    except ValueError:
        pass
    raise RtdrumsError(f"{entry} is {text!r}. Give a number from {limits[0]} to {limits[1]}.")


def find_sample(folder: Path, name: str) -> Path:
    """Kits made on Windows use backslashes, and are careless about letter case."""
    literal = path = folder / name.replace("\\", "/")
    try:
        if literal.exists():
            return literal
        path = folder
        for part in Path(name.replace("\\", "/")).parts:
            alike = (child for child in path.iterdir() if child.name.lower() == part.lower())
            path = next(alike, path / part)
    except (OSError, ValueError):
        return literal
    return path
