"""The interface that every engine has. A file is just a fast stream."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import TYPE_CHECKING

from rtdrums.hits import Hit

if TYPE_CHECKING:
    from rtdrums.dsp.arrays import Floats
    from rtdrums.engines.controls import Controls

HitSink = Callable[[Hit], object]
RATE_RANGE_HZ = (8000, 384000)


class Engine(ABC):
    """Turns a stream of samples into hits, whatever the sizes of its blocks."""

    #: How long after an attack its hit is decided. Infinite if the whole file is needed.
    latency_ms: float
    #: An engine that revises its hits says so here, and passes each to `on_refined` once.
    refines = False
    on_refined: HitSink | None = None
    #: An engine that goes over the stream again says so here, and passes its findings on.
    reviews = False
    on_reviewed: HitSink | None = None
    #: An engine that can be corrected and adjusted while it plays has these.
    controls: "Controls | None" = None

    @abstractmethod
    def process(self, block: "Floats") -> list[Hit]:
        """The hits decided during this block."""

    @abstractmethod
    def flush(self) -> list[Hit]:
        """The hits still undecided when the stream ends."""

    @abstractmethod
    def reset(self) -> None:
        """Forget the stream, and start again from time 0."""
