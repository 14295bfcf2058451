"""Sends events to the open pages. One that falls behind loses events, and delays no other."""

import asyncio
import json
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from starlette.websockets import WebSocket, WebSocketDisconnect

LONGEST_BACKLOG = 200

Event = dict[str, Any]


class Pages:
    """`state` makes the event that brings a new or lagging page up to date."""

    def __init__(self, state: Callable[[], Event]) -> None:
        self._state = state
        self._backlogs: set[asyncio.Queue[str]] = set()

    def tell(self, event: Event) -> None:
        text = json.dumps(event)
        for backlog in self._backlogs:
            if backlog.full():
                while not backlog.empty():
                    backlog.get_nowait()
                backlog.put_nowait(json.dumps(self._state()))
            backlog.put_nowait(text)

    async def serve(self, page: WebSocket) -> None:
        await page.accept()
        backlog: asyncio.Queue[str] = asyncio.Queue(LONGEST_BACKLOG)
        backlog.put_nowait(json.dumps(self._state()))
        self._backlogs.add(backlog)
        sender = asyncio.create_task(_send_all(backlog, page))
        try:
            while (await page.receive())["type"] != "websocket.disconnect":
                pass
        finally:
            self._backlogs.discard(backlog)
            sender.cancel()


async def _send_all(backlog: asyncio.Queue[str], page: WebSocket) -> None:
    with suppress(WebSocketDisconnect, RuntimeError):  # the latter once the page has closed
        while True:
            await page.send_text(await backlog.get())
