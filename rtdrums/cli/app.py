"""The `rtdrums` program. Each command's module has a `run`, and imports its work inside it."""

import sys
from collections.abc import Callable
from functools import wraps
from importlib import import_module
from typing import Annotated

import typer

from rtdrums.cli.progress import showing_warnings
from rtdrums.cli.waiting import compiling_shown
from rtdrums.errors import RtdrumsError

VERSION = "0.1.0"  # the build reads it from here
COMMANDS = (
    *("demo", "live", "transcribe", "calibrate", "practice"),
    *("render", "sounds", "evaluate", "devices", "doctor"),
)
OUT_OF_MEMORY = (
    "The computer ran out of memory. Close other programs, or use a shorter recording or a "
    "smaller sample kit."
)


def new_app() -> typer.Typer:
    app = typer.Typer(
        no_args_is_help=True,
        add_completion=False,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
    )
    version = typer.Option("--version", callback=_print_version, help="Show the version and exit.")

    @app.callback()
    def rtdrums(_: Annotated[bool, version] = False) -> None:
        """Live acoustic drums to MIDI with one microphone."""

    for name in COMMANDS:
        app.command(name)(_with_progress(import_module(f"rtdrums.cli.{name}").run))
    return app


def _print_version(is_asked: bool) -> None:
    if is_asked:
        print(f"rtdrums {VERSION}")
        raise typer.Exit


def _with_progress(run: Callable[..., None]) -> Callable[..., None]:
    @wraps(run)
    def command(**options: object) -> None:
        with compiling_shown():
            run(**options)

    return command


def _with_play_split(arguments: list[str]) -> list[str]:
    """typer has no option with an optional value, so `--play` is a flag before an argument."""
    return [
        part
        for argument in arguments
        for part in (argument.split("=", 1) if argument.startswith("--play=") else [argument])
    ]


def _with_wildcards_expanded(arguments: list[str]) -> list[str]:
    """typer would do this on Windows, but only if it read the arguments itself."""
    if not any("*" in argument or "?" in argument for argument in arguments):
        return arguments
    from rtdrums.devices.systems import system_rules

    return system_rules().expand_wildcards(arguments)


def main() -> None:
    try:
        with showing_warnings():
            new_app()(_with_wildcards_expanded(_with_play_split(sys.argv[1:])), prog_name="rtdrums")
    except (RtdrumsError, MemoryError) as error:
        message = OUT_OF_MEMORY if isinstance(error, MemoryError) else error
        print(f"rtdrums: {message}", file=sys.stderr)
        sys.exit(1)
