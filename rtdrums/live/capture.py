"""Raw input from a device, delivered off the audio thread."""

import queue
from collections.abc import Iterator
from typing import Self

import numpy as np

from rtdrums.dsp.arrays import Floats
from rtdrums.engines.listening import Listening
from rtdrums.errors import RtdrumsError
from rtdrums.live.settings import LiveSettings
from rtdrums.live.sources import DeviceSource

PATIENCE_S = 3.0


class Capture:
    """A context manager whose `blocks()` are (frames, channels), up to the highest one listed.

    With no `channel` they hold the device's first two, which the engine averages.
    """

    def __init__(
        self,
        input_name: str | None = None,
        channel: str | int | None = None,
        latency_ms: float | None = None,
        rate_hz: int | None = None,
        driver: str | None = None,
    ) -> None:
        settings = LiveSettings(
            Listening(channel=channel),
            None,
            input_name,
            None,
            latency_ms,
            rate_hz=rate_hz,
            driver=driver,
        )
        self.source = DeviceSource(settings, with_output=False)
        self.name, self.rate_hz = self.source.name, self.source.rate_hz
        self.channels = self.source.channels
        self._queue: queue.SimpleQueue[Floats] = queue.SimpleQueue()

    def __enter__(self) -> Self:
        self.source.start(lambda block, _out, _lost: self._queue.put(block.copy()))
        return self

    def __exit__(self, *_: object) -> None:
        self.source.stop()

    def blocks(self) -> Iterator[Floats]:
        """Each is all that has arrived since the last."""
        while True:
            try:
                first = self._queue.get(timeout=PATIENCE_S)
            except queue.Empty:
                raise RtdrumsError(f"{self.name} stopped. Check its cable and try again.") from None
            yield np.concatenate([first, *(self._queue.get() for _ in range(self._queue.qsize()))])
