"""The options that every command that listens passes on to its `Transcriber`."""

from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Listening:
    preset: str | Path = "live"
    engine: str = "knn"
    kit: str | Path | None = None
    sensitivity: float | None = None
    velocity_curve: float | None = None
    channel: str | int | None = None
    learn: bool = True
