"""The server's side of the Kit page: it checks each wish, and passes it to the audio process."""

import asyncio
from collections.abc import Callable
from itertools import count
from pathlib import Path
from typing import Any

from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route

from rtdrums.errors import RtdrumsError, unknown_choice
from rtdrums.kits.library import forget_kit, saved_kits
from rtdrums.web.link import KitPlaying, KitReply, KitRequest, KitSettings
from rtdrums.web.pages import Event
from rtdrums.web.run_settings import typed_name

#: These may be used in the middle of a practice run, since they take no time.
QUICK_COMMANDS = ("correct", "undo", "pad", "sensitivity")
STOPPED = "rtdrums has stopped. Start it again."


def _of_type(value: Any, *kinds: type | None) -> Any:
    if not any(value is None if kind is None else type(value) is kind for kind in kinds):
        raise RtdrumsError("That request was not understood. Reload the page.")
    return value


class KitPage:
    def __init__(
        self,
        folder: Path,
        send: Callable[[object], object],
        say: Callable[[str], object],
        tell: Callable[[Event], object],
        changed: Callable[[], object],
    ) -> None:
        self.folder, self._send, self._say = folder, send, say
        self._tell, self._changed = tell, changed
        self._settings: dict[str, Any] | None = None
        self._playing: dict[str, Any] | None = None
        self._elsewhere: dict[str, Path] = {}  # kits from outside the folder
        self._numbers = count()
        self._waiting: dict[int, asyncio.Future[KitReply]] = {}
        self._busy, self._is_closed = "", False
        self.commands: dict[str, Callable[..., Any]] = {
            "correct": self.correct,
            "undo": lambda: self._ask("undo"),
            "pad": self.set_pad,
            "sensitivity": lambda value: self._ask("set_sensitivity", value),
            "map": lambda name: self._ask("set_map", _of_type(name, str)),
            "sounds": lambda name: self._ask("set_sounds", _of_type(name, str, None)),
            "ports": lambda: self._ask("find_ports"),
            "midi": lambda port, channel: self._ask("set_midi", _of_type(port, str, None), channel),
            "osc": lambda address: self._ask("set_osc", _of_type(address, str, None)),
            "kit": self.choose,
            "save-kit": self.save,
            "forget-kit": self.forget,
        }
        self.route = Route("/strokes/{id:int}.wav", self._stroke_wav)

    def state(self) -> dict[str, Any]:
        kits = self._kits()
        return {
            "settings": self._settings,
            "playing": self._playing,
            "kits": list(kits),
            "kit": next((name for name, path in kits.items() if path == self._in_use), None),
            "busy": self._busy,
        }

    def receive(self, message: KitReply | KitSettings | KitPlaying) -> None:
        if isinstance(message, KitReply):
            if (future := self._waiting.pop(message.number, None)) and not future.done():
                future.set_result(message)
        elif isinstance(message, KitPlaying):
            self._playing = message.view
            self._tell({"type": "kit", "playing": message.view})
        else:
            self._settings = message.view
            if (path := self._in_use) and path not in self._kits().values():
                self._elsewhere[str(path)] = path
            self._changed()

    def close(self) -> None:
        self._is_closed = True
        for number in list(self._waiting):
            self.receive(KitReply(number, error=STOPPED))

    async def correct(self, stroke: int, sound: str, as_well: bool = False) -> None:
        await self._ask("correct", _of_type(stroke, int), _of_type(sound, str), as_well is True)

    async def set_pad(self, sound: str, field: str, value: object = None) -> None:
        value = _of_type(value, bool, int, float, None)
        await self._ask("set_pad", _of_type(sound, str), _of_type(field, str), value)

    async def choose(self, name: str | None = None) -> None:
        await self.use(None if name is None else self._path_of(name))

    async def use(self, path: Path | None) -> None:
        self._busy = "Learning your kit" if path else ""
        self._changed()
        try:
            if path:
                await asyncio.to_thread(_learn, path, self.decision)
            await self._ask("choose_kit", path)
        finally:
            self._busy = ""
            self._changed()

    async def save(self, name: str = "") -> None:
        path = await self._ask("save_kit", typed_name(name))
        await self.use(path)
        self._say(f"Saved the kit {path.stem}.")

    async def forget(self, name: str) -> None:
        if (path := self._path_of(name)) == self._in_use:
            await self._ask("choose_kit", None, False)
        kept = self._elsewhere.pop(name, None) or forget_kit(path)
        self._say(f"Forgot the kit {path.stem}. Its file is in the folder {kept.parent.name}.")

    @property
    def decision(self) -> str:
        return str(self._settings["decision"]) if self._settings else "live"

    @property
    def _in_use(self) -> Path | None:
        return Path(self._settings["kit"]) if self._settings and self._settings["kit"] else None

    def _kits(self) -> dict[str, Path]:
        return saved_kits(self.folder) | self._elsewhere

    def _path_of(self, name: str) -> Path:
        if _of_type(name, str) not in (kits := self._kits()):
            raise unknown_choice("kit", name, kits)
        return kits[name]

    async def _stroke_wav(self, request: Request) -> Response:
        wav = await self._ask("stroke_wav", request.path_params["id"])
        return Response(wav, media_type="audio/wav")

    async def _ask(self, method: str, *arguments: object) -> Any:
        if self._is_closed:
            raise RtdrumsError(STOPPED)
        number, future = next(self._numbers), asyncio.get_running_loop().create_future()
        self._waiting[number] = future
        self._send(KitRequest(number, method, arguments))
        reply: KitReply = await future
        if reply.error:
            raise RtdrumsError(reply.error)
        return reply.value


def _learn(path: Path, decision: str) -> None:
    """Fills the cache here, where the work cannot hold up the audio."""
    from rtdrums.kits.cache import classes_of_kit
    from rtdrums.kits.kit_file import read_kit

    classes_of_kit(read_kit(path), decision)
