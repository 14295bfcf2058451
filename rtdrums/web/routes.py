"""The page's addresses. They serve this page alone, and are not an API."""

import asyncio
import inspect
import json
from collections.abc import Callable, Sequence
from dataclasses import asdict
from datetime import datetime
from pathlib import Path
from typing import Any

from starlette.applications import Starlette
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import HTMLResponse, JSONResponse, PlainTextResponse, Response
from starlette.routing import BaseRoute, Route, WebSocketRoute

from rtdrums.errors import RtdrumsError
from rtdrums.practice.exercises import MOST_MIDI_BYTES, exercise_from_file
from rtdrums.practice.history import History
from rtdrums.practice.marking import mark_run
from rtdrums.practice.progress import progress_of, standing
from rtdrums.practice.recounting import Recount, recounted
from rtdrums.practice.report.exports import EXPORTS
from rtdrums.practice.report.html import STYLE_FILES, as_fragment
from rtdrums.practice.runs import Marked
from rtdrums.web.exercise_routes import exercise_routes
from rtdrums.web.faults import fault_text
from rtdrums.web.kit_page import QUICK_COMMANDS
from rtdrums.web.practice_session import PracticeSession
from rtdrums.web.run_settings import LONGEST_NAME, typed_name

PAGE_FOLDER = Path(__file__).with_name("page")
# Not left to `mimetypes`, which on Windows can call a script plain text.
MEDIA_TYPES = {
    ".html": "text/html",
    ".css": "text/css",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
}
MOST_COMMAND_BYTES, HIGHEST_RUN_ID = 10_000, 2**63 - 1


def new_app(history: History, routes: Sequence[BaseRoute]) -> Starlette:
    """The page and the history, with the routes of a practice or a take."""
    # A request only ever picks from this table, so no path can lead out of it.
    own = [*PAGE_FOLDER.iterdir(), *STYLE_FILES]
    files = {path.name: path for path in own if path.suffix in MEDIA_TYPES}

    def page_file(request: Request) -> Response:
        if (path := files.get(request.path_params.get("name", "index.html"))) is None:
            raise HTTPException(404)
        return Response(path.read_bytes(), media_type=MEDIA_TYPES[path.suffix])

    def refuse(_: Request, error: Exception) -> Response:
        return PlainTextResponse(str(error), 400)

    def admit(_: Request, error: Exception) -> Response:
        """Starlette then raises the error again, and the server logs it."""
        return PlainTextResponse(fault_text(error), 500)

    pages = [Route("/", page_file), Route("/{name}", page_file)]
    every = [*routes, *_history_routes(history), *pages]
    return Starlette(routes=every, exception_handlers={RtdrumsError: refuse, Exception: admit})


def export_response(request: Request, marked: Marked) -> Response:
    if (suffix := request.path_params["suffix"]) not in EXPORTS:
        raise HTTPException(404)
    name = f"practice-{datetime.fromtimestamp(marked.run.started_at):%Y-%m-%d-%H%M%S}.{suffix}"
    saving = {"Content-Disposition": f'attachment; filename="{name}"'}
    media_type, write = EXPORTS[suffix]
    return Response(write(marked), headers=saving, media_type=media_type)


def _history_routes(history: History) -> list[BaseRoute]:
    def run_id(request: Request) -> int:
        return min(request.path_params["id"], HIGHEST_RUN_ID)

    def marked(request: Request) -> Marked:
        if (run := history.read(run_id(request))) is None:
            raise HTTPException(404, "That run has been deleted.")
        return mark_run(run)

    def summary(request: Request) -> Response:
        shown = marked(request)
        remark = standing(history.listing(), run_id(request)) if shown.run.exercise else ""
        return HTMLResponse(as_fragment(shown, remark))

    async def recount(request: Request) -> Response:
        changes = await arguments_for(Recount, request)
        run = await asyncio.to_thread(lambda: recounted(marked(request), Recount(**changes)))
        await asyncio.to_thread(history.rewrite, run_id(request), run)
        return Response(status_code=204)

    def listing(_: Request) -> Response:
        runs = history.listing()
        return JSONResponse({"runs": runs, "exercises": list(map(asdict, progress_of(runs)))})

    def delete(request: Request) -> Response:
        history.delete(run_id(request))
        return Response(status_code=204)

    return [
        Route("/runs", listing),
        Route("/runs/{id:int}", delete, methods=["DELETE"]),
        Route("/runs/{id:int}/summary", summary),
        Route("/runs/{id:int}/count", recount, methods=["POST"]),
        Route(
            "/runs/{id:int}/export.{suffix}", lambda asked: export_response(asked, marked(asked))
        ),
    ]


def practice_routes(practice: PracticeSession) -> list[BaseRoute]:
    plan, setup = practice.plan, practice.setup
    commands: dict[str, Callable[..., Any]] = {
        "start": practice.start,
        "stop": practice.stop,
        "tempo": practice.set_tempo,
        "dismiss": practice.dismiss,
        "click": plan.set_click,
        "mode": plan.set_mode,
        "bars": plan.set_bars,
        "ladder": plan.set_ladder,
        "count": practice.count_in,
        "input": setup.choose_input,
        "measure": setup.measure,
        "forget-latency": lambda: setup.measured(None),
        "calibrate": practice.sound_check.start,
        "guide": practice.sound_check.steer,
        **practice.kit.commands,
    }
    during_runs = ("start", "stop", "tempo", "count", "dismiss", *QUICK_COMMANDS)

    async def command(request: Request) -> Response:
        if (name := request.path_params["name"]) not in commands:
            raise HTTPException(404)
        arguments = await arguments_for(commands[name], request)
        if practice.history_writer and name not in during_runs:
            raise RtdrumsError("Stop the run first.")
        if inspect.isawaitable(outcome := commands[name](**arguments)):
            await outcome
        practice.tell_state()
        return Response(status_code=204)

    async def add_exercise(request: Request) -> Response:
        name = typed_name(request.query_params.get("name", "")[:LONGEST_NAME]) or "Exercise"
        content = await _body(request, MOST_MIDI_BYTES)
        plan.add_exercise(await asyncio.to_thread(exercise_from_file, name, content))
        practice.tell_state()
        return Response(status_code=204)

    return [
        WebSocketRoute("/events", practice.pages.serve),
        Route("/commands/{name}", command, methods=["POST"]),
        Route("/exercises", add_exercise, methods=["POST"]),
        practice.kit.route,
        *exercise_routes(lambda: (plan.exercise, plan.click)),
    ]


async def arguments_for(function: Callable[..., Any], request: Request) -> dict[str, Any]:
    """The request's JSON, if the function can be called with it."""
    try:
        arguments: dict[str, Any] = json.loads(await _body(request, MOST_COMMAND_BYTES) or b"{}")
        inspect.signature(function).bind(**arguments)
    except (TypeError, ValueError, RecursionError):
        raise RtdrumsError("That request was not understood. Reload the page.") from None
    return arguments


async def _body(request: Request, most_bytes: int) -> bytes:
    body = bytearray()
    async for chunk in request.stream():
        body += chunk
        if len(body) > most_bytes:
            raise HTTPException(
                413, f"That is over {most_bytes // 1000} kB. Choose a smaller file."
            )
    return bytes(body)
