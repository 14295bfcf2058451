"""Answers the Kit page in the audio process, and keeps it and the memory up to date."""

import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from rtdrums.errors import RtdrumsError
from rtdrums.kits.library import KITS
from rtdrums.live.remembering import Memory
from rtdrums.live.session import Session
from rtdrums.live.settings import LiveSettings
from rtdrums.practice.history import data_folder
from rtdrums.web.faults import fault_notice
from rtdrums.web.kit_controls import KitControls
from rtdrums.web.link import KitPlaying, KitReply, KitRequest, KitSettings

VIEW_EVERY_S = 0.25


class KitLink:
    def __init__(
        self, send: Callable[[object], object], say: Callable[[str], object], memory: Memory | None
    ) -> None:
        self._send, self._say, self._memory = send, say, memory
        self._open: tuple[Session, KitControls] | None = None
        self._playing: dict[str, Any] = {}
        self._viewed_at = 0.0

    def adopt(self, session: Session | None) -> None:
        """After each opening, or with None after one that failed."""
        folder = data_folder() / KITS
        self._open = (session, KitControls(session, folder, self._say)) if session else None
        self._tell_settings()

    def release(self, settings: LiveSettings) -> LiveSettings:
        """Before the engine goes: `settings` with the kit that holds what the drummer taught it."""
        opened, self._open = self._open, None
        if not opened:
            return settings
        try:
            kept = opened[1].with_corrections_kept()
        except RtdrumsError as error:
            self._say(f"Your corrections could not be kept. {error}")
            return settings
        if self._memory:
            self._memory.keep(kept)
        return replace(settings, listening=kept.listening)

    def answer(self, request: KitRequest) -> None:
        try:
            if not self._open:
                raise RtdrumsError("No input is open. Choose one under Setup.")
            value = getattr(self._open[1], request.method)(*request.arguments)
            reply = KitReply(request.number, value)
        except Exception as error:  # nothing that the page asks for may stop the drums
            reply = KitReply(request.number, error=fault_notice(error))
        self._tell_settings()
        self.tell_playing(at_once=True)
        self._send(reply)

    def tell_playing(self, at_once: bool = False) -> None:
        if self._open and (at_once or time.monotonic() - self._viewed_at >= VIEW_EVERY_S):
            self._viewed_at = time.monotonic()
            if (view := self._open[1].playing_view()) != self._playing:
                self._playing = view
                self._send(KitPlaying(view))

    def _tell_settings(self) -> None:
        self._send(KitSettings(self._open and self._open[1].settings_view()))
        if self._open and self._memory:
            self._memory.keep(self._open[0].settings)
