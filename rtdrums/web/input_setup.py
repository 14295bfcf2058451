"""The page's choice of input, sensitivity and kit, the latency, and the guided calibration."""

import asyncio
import re
from collections.abc import Callable
from importlib import import_module
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rtdrums.dsp.arrays import Floats
from rtdrums.errors import RtdrumsError, unknown_choice
from rtdrums.formats.presets import SENSITIVITY_RANGE, in_range
from rtdrums.practice.history import History
from rtdrums.web.link import Choices, MeasureLoopback, Opened
from rtdrums.web.run_settings import typed_name

if TYPE_CHECKING:
    from rtdrums.kits.sound_check import SoundCheck

KIT_SUFFIX = ".kit"
SHOWN_MESSAGES = 3


class InputSetup:
    def __init__(
        self,
        history: History,
        send: Callable[[object], object],
        say: Callable[[str], object],
        changed: Callable[[], object],
    ) -> None:
        self.opened = Opened(Choices(None, None, None, False), [], 0.5)
        self._history, self._send, self._say, self._changed = history, send, say, changed
        self._folder = history.path.parent / "kits"
        self._kits = {path.name: path for path in sorted(self._folder.glob(f"*{KIT_SUFFIX}"))}
        self._measured_ms: float | None = None
        self._busy = "Starting"
        self._guide: SoundCheck | None = None
        self._kit_name = ""
        self._learning: asyncio.Task[None] | None = None

    @property
    def round_trip_ms(self) -> float:
        return self.opened.driver_round_trip_ms if self._measured_ms is None else self._measured_ms

    def state(self) -> dict[str, Any]:
        opened = self.opened
        return {
            "busy": self._busy or ("Learning your kit" if self._learning else ""),
            "source": opened.source,
            "inputs": opened.inputs,
            "midi": opened.midi,
            "sensitivity": opened.sensitivity,
            "kits": list(self._kits),
            "kit": next((n for n, path in self._kits.items() if path == opened.choices.kit), None),
            "has_output": bool(opened.loop),
            "driver_ms": round(opened.driver_round_trip_ms, 1),
            "measured_ms": self._measured_ms and round(self._measured_ms, 1),
            "guide": self._guide_state(),
        }

    def adopt(self, opened: Opened) -> None:
        if self._guide:
            self._guide = None
            self._say("The input changed, so the calibration was given up. Start it again.")
        self.opened, self._busy = opened, ""
        if (kit := opened.choices.kit) and kit not in self._kits.values():
            self._kits[str(kit)] = kit
        self._measured_ms = self._history.round_trip_ms(opened.loop)

    def require_listening(self) -> None:
        if self._busy or self._guide:
            raise RtdrumsError(f"{self._busy or 'Calibrating'}. Wait for that to end.")
        if not self.opened.source:
            raise RtdrumsError("No input is open. Choose one under InputSetup.")

    def choose_input(self, name: str | None = None) -> None:
        """With no name, look for devices again."""
        if name is not None and name not in self.opened.inputs:
            raise unknown_choice("input", name, self.opened.inputs)
        self._choose(input=name or self.opened.choices.input)

    def choose_sensitivity(self, value: float) -> None:
        self._choose(sensitivity=in_range("The sensitivity", value, SENSITIVITY_RANGE))

    def choose_kit(self, name: str | None = None) -> None:
        if name is not None and name not in self._kits:
            raise unknown_choice("kit", name, self._kits)
        self._choose(kit=None if name is None else self._kits[name])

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

    async def calibrate(self, name: str = "", drums: list[str] | None = None) -> None:
        # The first import takes seconds, in which the pages must go on.
        await asyncio.to_thread(import_module, "rtdrums.kits.sound_check")
        from rtdrums.kits.sound_check import USUAL_DRUMS, SoundCheck

        self.require_listening()
        if self.opened.is_file or self._learning:
            raise RtdrumsError("Calibration needs a microphone, and one kit at a time.")
        chosen = [drum for drum in USUAL_DRUMS if drums is None or drum in drums]
        if not chosen:
            raise RtdrumsError("Tick at least one drum.")
        self._kit_name = typed_name(name)
        self._guide = SoundCheck(self.opened.rate_hz, chosen)

    def steer_guide(self, action: str) -> None:
        if action not in (actions := ("skip", "redo", "cancel")):
            raise unknown_choice("action", action, actions)
        if action == "cancel":
            self._guide = None
        elif self._guide:
            getattr(self._guide, action)()

    def hear(self, samples: Floats) -> None:
        if guide := self._guide:
            before = self._guide_state()
            guide.feed(samples)
            if guide.done:
                self._guide, self._learning = None, asyncio.create_task(self._learn(guide))
            if self._guide_state() != before:
                self._changed()

    async def close(self) -> None:
        if self._learning:
            await self._learning

    def _guide_state(self) -> dict[str, Any] | None:
        if not (guide := self._guide):
            return None
        return {
            "prompt": guide.prompt,
            "count": guide.count,
            "wanted": guide.wanted,
            "messages": guide.messages[-SHOWN_MESSAGES:],
        }

    async def _learn(self, guide: "SoundCheck") -> None:
        from rtdrums.kits.sound_check import save_kit

        path = new_kit_path(self._folder, self._kit_name)
        try:
            verdict = await asyncio.to_thread(save_kit, guide.takes, path)
            self._kits[path.name] = path
            self._choose(kit=path)
            self._say(f"Saved your kit as {path}. {verdict}")
        except RtdrumsError as error:
            self._say(str(error))
        finally:
            self._learning = None
            self._changed()

    def _choose(self, **changes: Any) -> None:
        self._busy = "Opening the input"
        self.opened = self.opened._replace(choices=self.opened.choices._replace(**changes))
        self._send(self.opened.choices)


def new_kit_path(folder: Path, name: str) -> Path:
    """A file in `folder` that is not there yet, whatever was typed."""
    stem = "-".join(re.findall(r"\w+", name))[:50] or "my-kit"
    if re.fullmatch(r"(?i)con|prn|aux|nul|(com|lpt)\d", stem):  # devices, on Windows
        stem += "-kit"
    paths = (folder / f"{stem}{f'-{n}' if n > 1 else ''}{KIT_SUFFIX}" for n in count(1))
    return next(path for path in paths if not path.exists())
