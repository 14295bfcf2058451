"""The page's choice of input, and the latency."""

from collections.abc import Callable
from typing import Any

from rtdrums.errors import RtdrumsError, unknown_choice
from rtdrums.practice.history import History
from rtdrums.web.link import Choices, MeasureLoopback, Opened


class InputSetup:
    def __init__(self, history: History, send: Callable[[object], object]) -> None:
        self.opened = Opened(Choices(None, False), [])
        self._history, self._send = history, send
        self._measured_ms: float | None = None
        self._busy = "Starting"

    @property
    def round_trip_ms(self) -> float:
        return self.opened.driver_round_trip_ms if self._measured_ms is None else self._measured_ms

    def state(self) -> dict[str, Any]:
        opened = self.opened
        return {
            "busy": self._busy,
            "source": opened.source,
            "inputs": opened.inputs,
            "has_output": bool(opened.loop),
            "driver_ms": round(opened.driver_round_trip_ms, 1),
            "measured_ms": self._measured_ms and round(self._measured_ms, 1),
        }

    def adopt(self, opened: Opened) -> None:
        self.opened, self._busy = opened, ""
        self._measured_ms = self._history.round_trip_ms(opened.loop)

    def require_listening(self) -> None:
        if self._busy:
            raise RtdrumsError(f"{self._busy}. Wait for that to end.")
        if not self.opened.source:
            raise RtdrumsError("No input is open. Choose one under Setup.")

    def choose_input(self, name: str | None = None) -> None:
        """With no name, look for devices again."""
        if name is not None and name not in self.opened.inputs:
            raise unknown_choice("input", name, self.opened.inputs)
        self._choose(input=name or self.opened.choices.input)

    def open_output(self) -> None:
        self._choose(with_click=True)

    def measure(self) -> None:
        self.require_listening()
        if self.opened.is_file:
            raise RtdrumsError("A recording has no latency. Choose an input first.")
        if not self.opened.loop:
            self.open_output()  # so that the figure is stored for this input and output
        self._busy = "Measuring the latency"
        self._send(MeasureLoopback())

    def measured(self, round_trip_ms: float | None) -> None:
        self._history.set_round_trip_ms(self.opened.loop, round_trip_ms)
        self._measured_ms = round_trip_ms

    def _choose(self, **changes: Any) -> None:
        self._busy = "Opening the input"
        self.opened = self.opened._replace(choices=self.opened.choices._replace(**changes))
        self._send(self.opened.choices)
