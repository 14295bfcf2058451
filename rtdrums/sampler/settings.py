"""What a user can choose about the sampler."""

from dataclasses import dataclass
from pathlib import Path

from rtdrums.formats.presets import in_range


@dataclass(frozen=True)
class SamplerSettings:
    sounds: Path | None = None  # None is the bundled kit
    levels: str | None = None  # in dB, as in "-6,kick=3"
    dry: float = 0.0  # how much of the microphone is heard, from 0 to 1

    def __post_init__(self) -> None:
        in_range("--dry", self.dry, (0, 1))
