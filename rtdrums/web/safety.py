"""Keeps the server to this computer, and to its own page."""

import os
import socket

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send
from starlette.websockets import WebSocketClose

from rtdrums.errors import RtdrumsError

LOOPBACK = "127.0.0.1"
PORTS_TO_TRY, HIGHEST_PORT = 50, 65535
HEADERS = {
    "Content-Security-Policy": "default-src 'self'; base-uri 'none'; frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}


def listen_on_loopback(first_port: int) -> socket.socket:
    """A listening socket on this port or the next free one. Port 0 is any free one."""
    last_port = min(first_port + PORTS_TO_TRY - 1, HIGHEST_PORT)
    for port in range(first_port, last_port + 1):
        # asyncio turns off Nagle's delay only for sockets that name their protocol.
        listener = socket.socket(socket.AF_INET, socket.SOCK_STREAM, socket.IPPROTO_TCP)
        try:
            if os.name == "posix":  # on Windows it would share a port that is in use
                listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            listener.bind((LOOPBACK, port))
            listener.listen()
            return listener
        except OSError:
            listener.close()
    raise RtdrumsError(f"No port from {first_port} to {last_port} is free. Try another --port.")


class OwnPageOnly:
    """Refuses another Host, which is DNS rebinding, and another Origin, which is another site."""

    def __init__(self, app: ASGIApp, port: int) -> None:
        self._app = app
        self._hosts = {f"{name}:{port}".removesuffix(":80") for name in (LOOPBACK, "localhost")}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(HEADERS)
            await send(message)

        if scope["type"] == "lifespan" or self._is_own(scope):
            await self._app(scope, receive, send_with_headers)
        elif scope["type"] == "websocket":
            await WebSocketClose()(scope, receive, send)
        else:
            await PlainTextResponse("Only rtdrums' own page may ask.", 403)(scope, receive, send)

    def _is_own(self, scope: Scope) -> bool:
        headers = Headers(scope=scope)
        host, origin = headers.get("host", "").lower(), headers.get("origin")
        only_reads = scope.get("method") in ("GET", "HEAD")
        return host in self._hosts and (origin == f"http://{host}" or (only_reads and not origin))
