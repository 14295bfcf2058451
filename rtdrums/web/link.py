"""What the audio process and the server's process say to each other."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

from rtdrums.hits import Hit
from rtdrums.practice.click import Click
from rtdrums.practice.exercises import Exercise

if TYPE_CHECKING:
    from rtdrums.dsp.arrays import Floats

USUAL_PORT = 8765


@dataclass(frozen=True)
class Opening:
    """How the page starts out."""

    click: Click = field(default_factory=Click)
    exercise: Exercise | None = None
    with_click: bool = False
    port: int = USUAL_PORT
    browser: bool = True
    as_json: bool = False
    bars: int | None = None
    ladder_bpm: float = 0


class Choices(NamedTuple):
    """To the audio process: listen with these."""

    input: str | None
    with_click: bool


class MeasureLoopback(NamedTuple):
    """To the audio process. It answers with `Opened`, after `Measured` if that worked."""


class Measured(NamedTuple):
    round_trip_ms: float


class Opened(NamedTuple):
    """A stream has started, with its clock at 0. If `source` is empty, none could be."""

    choices: Choices
    inputs: list[str]
    source: str = ""
    is_file: bool = False
    #: Names the input and output together with their settings, on which the latency depends.
    loop: str = ""
    rate_hz: int = 48000
    driver_round_trip_ms: float = 0.0


class Heard(NamedTuple):
    """What came in since the last message. `samples` are mono and end at `end_frame`."""

    hits: list[Hit]
    refined: list[Hit]
    samples: "Floats"
    end_frame: int
    dropouts: int
    reviewed: Sequence[Hit] = ()
    #: Every stroke before this time has been reviewed.
    reviewed_until_s: float = -math.inf


class KitRequest(NamedTuple):
    """To the audio process: call a method of its `KitControls`. It answers with a `KitReply`."""

    number: int
    method: str
    arguments: tuple[object, ...]


class KitReply(NamedTuple):
    number: int
    value: object = None
    error: str = ""


class KitSettings(NamedTuple):
    """What the Kit page lets the drummer set. None while no input is open."""

    view: dict[str, Any] | None


class KitPlaying(NamedTuple):
    """The latest strokes, and how well each sound is known."""

    view: dict[str, Any]


class Notice(NamedTuple):
    text: str
