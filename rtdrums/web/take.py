"""Serves the page for a recording."""

import asyncio
from pathlib import Path
from tempfile import TemporaryDirectory

from starlette.requests import Request
from starlette.responses import FileResponse, HTMLResponse, JSONResponse, Response
from starlette.routing import BaseRoute, Route, WebSocketRoute

from rtdrums.errors import RtdrumsError
from rtdrums.formats.presets import in_range
from rtdrums.live.stopping import stop_requests
from rtdrums.practice.history import History
from rtdrums.practice.report.html import as_fragment
from rtdrums.practice.runs import Marked
from rtdrums.web.events import drawn_marks
from rtdrums.web.pages import Pages
from rtdrums.web.routes import export_response, new_app
from rtdrums.web.safety import listen_on_loopback
from rtdrums.web.server import Server
from rtdrums.web.take_audio import pictures, write_comparison

SPAN_RANGE_S = (1, 32)


def serve_take(take: Path, marked: Marked, port: int, browser: bool) -> None:
    """Add the take to the history, and serve it until Ctrl-C."""
    history = History()
    with TemporaryDirectory(prefix="rtdrums-") as folder, listen_on_loopback(port) as listener:
        comparison = Path(folder, "comparison.wav")
        write_comparison(take, marked.run.hits, comparison)
        if marked.marks:
            history.settle(history.add(marked.run), marked)
        with stop_requests() as stop:
            server = Server(new_app(history, _routes(marked, comparison)), listener, stop)
            server.announce(browser)
            asyncio.run(server.serve_until_stopped())


def _routes(marked: Marked, comparison: Path) -> list[BaseRoute]:
    def marks(_: Request) -> Response:
        beats_s = marked.grid.beats_s.round(4).tolist() if marked.grid else []
        drawn = {"marks": drawn_marks(marked.marks), "beats_s": beats_s}
        return JSONResponse({"duration_s": marked.run.duration_s, **drawn})

    def view(request: Request) -> Response:
        try:
            from_s, span_s = (float(request.query_params[key]) for key in ("from_s", "span_s"))
        except (KeyError, ValueError):
            raise RtdrumsError("Give from_s and span_s in seconds.") from None
        from_s = in_range("from_s", from_s, (0, marked.run.duration_s))
        return JSONResponse(pictures(comparison, from_s, in_range("span_s", span_s, SPAN_RANGE_S)))

    return [
        WebSocketRoute("/events", Pages(lambda: {"type": "take"}).serve),
        Route("/take", marks),
        Route("/take/view", view),
        Route("/take/audio.wav", lambda _: FileResponse(comparison, media_type="audio/wav")),
        Route("/take/summary", lambda _: HTMLResponse(as_fragment(marked))),
        Route("/take/export.{suffix}", lambda request: export_response(request, marked)),
    ]
