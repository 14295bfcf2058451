"""Everything that a live session is built from."""

from dataclasses import dataclass, field
from pathlib import Path

from rtdrums.engines.listening import Listening
from rtdrums.formats.presets import in_range
from rtdrums.sampler.settings import SamplerSettings

DELAY_RANGE_MS = (0, 500)


@dataclass(frozen=True)
class MidiSettings:
    port: str | None = None  # part of an existing port's name, or None for a port of our own
    channel: int = 10  # from 1
    hihat_cc: bool = False
    required: bool = True  # if not, a computer with no MIDI system gets a notice instead


@dataclass(frozen=True)
class LiveSettings:
    """`file` is played at real speed in place of a device. Devices are named by any part."""

    listening: Listening = field(default_factory=Listening)
    file: Path | None = None
    input: str | None = None
    output: str | None = None
    latency_ms: float | None = None
    midi: MidiSettings | None = None
    note_map: str = "gm"
    osc: str | None = None
    only: str | None = None
    steady_ms: float | None = None
    sampler: SamplerSettings | None = None
    record: Path | None = None

    def __post_init__(self) -> None:
        for name, value in ("--latency", self.latency_ms), ("--steady", self.steady_ms):
            in_range(name, value or 0, DELAY_RANGE_MS)
