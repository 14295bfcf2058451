"""The `rtdrums` program. Each command's module has a `run`, and imports its work inside it."""

import sys
from importlib import import_module

import typer

from rtdrums.errors import RtdrumsError

COMMANDS = (
    *("demo", "live", "transcribe", "calibrate", "practice"),
    *("render", "evaluate", "devices", "doctor"),
)


def new_app() -> typer.Typer:
    app = typer.Typer(
        no_args_is_help=True,
        add_completion=False,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
    )

    @app.callback()
    def rtdrums() -> None:
        """Live acoustic drums to MIDI with one microphone."""

    for name in COMMANDS:
        app.command(name)(import_module(f"rtdrums.cli.{name}").run)
    return app


def _with_play_split(arguments: list[str]) -> list[str]:
    """typer has no option with an optional value, so `--play` is a flag before an argument."""
    return [
        part
        for argument in arguments
        for part in (argument.split("=", 1) if argument.startswith("--play=") else [argument])
    ]


def main() -> None:
    try:
        new_app()(_with_play_split(sys.argv[1:]), prog_name="rtdrums")
    except RtdrumsError as error:
        print(f"rtdrums: {error}", file=sys.stderr)
        sys.exit(1)
