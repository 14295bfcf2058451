"""The guided sound check on the Kit page."""

import asyncio
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rtdrums.dsp.arrays import Floats
from rtdrums.engines.kit import USUAL_DRUMS
from rtdrums.engines.preset import Preset
from rtdrums.errors import RtdrumsError, unknown_choice
from rtdrums.kits.library import new_kit_path
from rtdrums.web.faults import fault_notice
from rtdrums.web.input_setup import InputSetup
from rtdrums.web.kit_page import KitPage
from rtdrums.web.run_settings import typed_name

if TYPE_CHECKING:
    from rtdrums.kits.sound_check import SoundCheck

SHOWN_MESSAGES = 3
ACTIONS = ("skip", "redo", "swapped", "not-swapped", "finish", "cancel")


class KitSoundCheck:
    def __init__(
        self,
        setup: InputSetup,
        kit: KitPage,
        say: Callable[[str], object],
        changed: Callable[[], object],
    ) -> None:
        self._setup, self._kit, self._say, self._changed = setup, kit, say, changed
        self._check: SoundCheck | None = None
        self._name = ""
        self._learning: asyncio.Task[None] | None = None
        self._is_closing = False

    def state(self) -> dict[str, Any] | None:
        if not (check := self._check):
            return {"prompt": "Learning your kit…", "messages": []} if self._learning else None
        return {
            "prompt": check.prompt,
            "count": check.count,
            "wanted": check.wanted,
            "is_question": check.question is not None,
            "messages": check.messages[-SHOWN_MESSAGES:],
        }

    def require_idle(self) -> None:
        if self._check:
            raise RtdrumsError("The sound check is on. Finish it on the Kit page first.")

    async def start(self, name: str = "", drums: list[str] | None = None) -> None:
        self._setup.require_listening()
        self.require_idle()
        if self._setup.opened.is_file or self._learning:
            raise RtdrumsError("A sound check needs a microphone, and one kit at a time.")
        ticked = drums if isinstance(drums, list) else USUAL_DRUMS
        if not (chosen := [drum for drum in USUAL_DRUMS if drum in ticked]):
            raise RtdrumsError("Tick at least one drum.")
        self._name = typed_name(name)
        # Loading it takes seconds, in which the pages must go on.
        self._check = await asyncio.to_thread(_new_check, self._setup.opened.rate_hz, chosen)

    def steer(self, action: str) -> None:
        if action not in ACTIONS:
            raise unknown_choice("action", action, ACTIONS)
        if action == "cancel" or not (check := self._check):
            self._check = None
            return
        if action in ("swapped", "not-swapped"):
            check.answer(action == "swapped")
        elif action != "finish":
            getattr(check, action)()
        if action == "finish" or check.done:
            self.finish()

    def hear(self, samples: Floats) -> None:
        if check := self._check:
            before = self.state()
            check.feed(samples)
            if check.done:
                self.finish()
            if self.state() != before:
                self._changed()

    def finish(self) -> None:
        """Save what was heard, however the sound check came to end."""
        if check := self._check:
            check.stop()
            self._check, self._learning = None, asyncio.create_task(self._learn(check))

    async def close(self) -> None:
        self._is_closing = True
        self.finish()
        if self._learning:
            await self._learning

    async def _learn(self, check: "SoundCheck") -> None:
        from rtdrums.kits.saving import learn_and_judge

        try:
            path = await asyncio.to_thread(self._save, check)
            if not self._is_closing:
                preset = Preset(self._kit.decision)
                verdict = await asyncio.to_thread(learn_and_judge, path, preset)
                await self._kit.use(path)
                self._say(f"Saved the kit {path.stem}. {verdict}")
        except RtdrumsError as error:
            self._say(str(error))
        except Exception as error:  # nobody else awaits this task
            self._say(fault_notice(error))
        finally:
            self._learning = None
            self._changed()

    def _save(self, check: "SoundCheck") -> Path:
        from rtdrums.kits.assembly import assemble_kit
        from rtdrums.kits.kit_file import write_kit

        path = new_kit_path(self._kit.folder, self._name)
        write_kit(assemble_kit(check.takes, {}), path)
        return path


def _new_check(rate_hz: int, drums: list[str]) -> "SoundCheck":
    from rtdrums.kits.sound_check import SoundCheck

    return SoundCheck(rate_hz, drums)
