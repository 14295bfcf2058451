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
from rtdrums.practice.marking import mark_run
from rtdrums.practice.progress import standing
from rtdrums.practice.recounting import Recount, recounted
from rtdrums.practice.report.html import as_fragment
from rtdrums.practice.runs import Marked
from rtdrums.web.events import drawn_beats, drawn_marks
from rtdrums.web.pages import Pages
from rtdrums.web.routes import arguments_for, export_response, new_app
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
        run_id = history.add(marked.run) if marked.marks else None
        if run_id is not None:
            history.settle(run_id, marked)
        routes = _routes(marked, comparison, history, run_id)
        with stop_requests() as stop:
            server = Server(new_app(history, routes), listener, stop)
            server.announce(browser)
            asyncio.run(server.serve_until_stopped())


def _routes(
    marked: Marked, comparison: Path, history: History, run_id: int | None
) -> list[BaseRoute]:
    def marks(_: Request) -> Response:
        drawn = {"marks": drawn_marks(marked.marks), "lines": drawn_beats(marked.bars)}
        return JSONResponse({"duration_s": marked.run.duration_s, **drawn})

    def view(request: Request) -> Response:
        try:
            from_s, span_s = (float(request.query_params[key]) for key in ("from_s", "span_s"))
        except (KeyError, ValueError):
            raise RtdrumsError("Give from_s and span_s in seconds.") from None
        from_s = in_range("from_s", from_s, (0, marked.run.duration_s))
        return JSONResponse(pictures(comparison, from_s, in_range("span_s", span_s, SPAN_RANGE_S)))

    def summary(_: Request) -> Response:
        remark = standing(history.listing(), run_id) if run_id and marked.run.exercise else ""
        return HTMLResponse(as_fragment(marked, remark))

    async def recount(request: Request) -> Response:
        nonlocal marked
        run = recounted(marked, Recount(**await arguments_for(Recount, request)))
        marked = await asyncio.to_thread(mark_run, run)
        if run_id is not None:
            await asyncio.to_thread(history.rewrite, run_id, run)
        return Response(status_code=204)

    return [
        WebSocketRoute("/events", Pages(lambda: {"type": "take"}).serve),
        Route("/take", marks),
        Route("/take/view", view),
        Route("/take/audio.wav", lambda _: FileResponse(comparison, media_type="audio/wav")),
        Route("/take/summary", summary),
        Route("/take/count", recount, methods=["POST"]),
        Route("/take/export.{suffix}", lambda request: export_response(request, marked)),
    ]
