"""Everything that a live session is built from."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from rtdrums.devices.streams import StreamRequest
from rtdrums.engines.interface import RATE_RANGE_HZ
from rtdrums.engines.listening import Listening
from rtdrums.errors import RtdrumsError
from rtdrums.formats.presets import SENSITIVITY_RANGE, VELOCITY_CURVE_RANGE, in_range
from rtdrums.sampler.settings import SamplerSettings

DELAY_RANGE_MS = (0, 500)
LEVEL_RANGE_DB = (-60, 24)


def _require_whole(name: str, value: object, low: int, high: int) -> None:
    if type(value) is not int or not low <= value <= high:
        raise RtdrumsError(f"{name} is {value!r}. Give a whole number from {low} to {high}.")


@dataclass(frozen=True)
class MidiSettings:
    port: str | None = None  # part of an existing port's name, or None for a port of our own
    channel: int = 10  # from 1
    hihat_cc: bool = False
    required: bool = True  # if not, a computer with no MIDI system gets a notice instead

    def __post_init__(self) -> None:
        _require_whole("The MIDI channel", self.channel, 1, 16)


@dataclass(frozen=True)
class DrumSettings:
    """What the drummer has changed for one family or sound."""

    sensitivity: float | None = None  # None keeps the preset's
    muted: bool = False
    note: int | None = None  # None keeps the note map's
    velocity_curve: float = 1.0  # times the preset's
    level_db: float = 0.0  # added to the sampler's

    def __post_init__(self) -> None:
        if self.sensitivity is not None:
            in_range("The sensitivity", self.sensitivity, SENSITIVITY_RANGE)
        if self.note is not None:
            _require_whole("The MIDI note", self.note, 0, 127)
        in_range("The velocity curve", self.velocity_curve, VELOCITY_CURVE_RANGE)
        in_range("The level in dB", self.level_db, LEVEL_RANGE_DB)


@dataclass(frozen=True)
class LiveSettings:
    """`file` is played at real speed in place of a device. Devices are named by any part.

    The keys of `drums` are families or `Hit.sound`s. A sound's outranks its family's.
    """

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
    rate_hz: int | None = None
    driver: str | None = None
    drums: Mapping[str, DrumSettings] = field(default_factory=dict)

    def __post_init__(self) -> None:
        for name, value in ("--latency", self.latency_ms), ("--steady", self.steady_ms):
            in_range(name, value or 0, DELAY_RANGE_MS)
        if self.rate_hz is not None:
            _require_whole("--rate, in Hz,", self.rate_hz, *RATE_RANGE_HZ)

    def stream_request(self, with_output: bool) -> StreamRequest:
        driver = self.driver and self.driver.lower()
        return StreamRequest(
            self.input, self.output, with_output, self.rate_hz, self.latency_ms, driver
        )
