"""What a decoder gives: one sound track of a file, and an account of what it lacks."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

BLOCK_FRAMES = 32768
MOST_PLACES_NAMED = 3

Samples = NDArray[np.float32]


@dataclass
class Damage:
    """Complete once the track has been read to its end."""

    lost_end_s: float = 0.0  # infinite where the file does not say how long it was
    gaps: list[tuple[float, float]] = field(default_factory=list)  # start and length in seconds

    def described(self, read_s: float) -> str:
        """The rest of a sentence that starts with the file's name. Empty for a whole file."""
        faults = []
        if self.gaps:
            places = ", ".join(_clock(start_s) for start_s, _ in self.gaps[:MOST_PLACES_NAMED])
            if more := len(self.gaps[MOST_PLACES_NAMED:]):
                places += f" and {more} more place{'s' * (more > 1)}"
            faults.append(f"lacks {_length(sum(s for _, s in self.gaps))} of sound at {places}")
        if math.isinf(self.lost_end_s):
            faults.append(f"is cut off at {_clock(read_s)}, and does not say how long it was")
        elif self.lost_end_s:
            faults.append(f"is cut off at {_clock(read_s)}: {_length(self.lost_end_s)} is missing")
        return ", and ".join(faults)


@dataclass(frozen=True)
class SoundTrack:
    """To be read once. For a lossy format `frames` is an estimate, or 0."""

    rate_hz: int
    channels: int
    frames: int
    blocks: Iterator[Samples]
    damage: Damage
    number: int = 1
    #: The numbers of all the file's sound tracks that can be decoded.
    choices: tuple[int, ...] = (1,)


def _clock(seconds: float) -> str:
    minutes, tenths = divmod(round(10 * seconds), 600)
    return f"{minutes}:{tenths / 10:04.1f}"


def _length(seconds: float) -> str:
    if seconds < 0.01:
        return "less than 0.01 s"
    return f"{seconds:.2f} s" if seconds < 60 else f"{seconds / 60:.1f} minutes"
