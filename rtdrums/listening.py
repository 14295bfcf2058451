"""The options that every command that listens passes on to its `Transcriber`."""

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from rtdrums.streaming import HitSink

if TYPE_CHECKING:
    from rtdrums.transcriber import Transcriber


@dataclass(frozen=True)
class Listening:
    preset: str | Path = "live"
    engine: str = "knn"
    kit: str | Path | None = None
    sensitivity: float | None = None
    velocity_curve: float | None = None
    channel: str | int | None = None

    def transcriber(self, rate_hz: float, on_refined: HitSink | None = None) -> "Transcriber":
        from rtdrums.transcriber import Transcriber

        return Transcriber(rate_hz, on_refined=on_refined, **asdict(self))
