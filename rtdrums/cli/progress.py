"""A progress bar for commands that work through files, and lines that are safe to print."""

import logging
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TextIO

from rtdrums.formats.reading import LOGGER


def say(line: str, stream: TextIO) -> None:
    """Print a line that may hold a file's name, which may hold anything."""
    shown = "".join(c if c.isprintable() else ascii(c)[1:-1] for c in line)
    encoding = getattr(stream, "encoding", None) or "utf-8"
    print(shown.encode(encoding, "backslashreplace").decode(encoding), file=stream)


def complain(message: str) -> None:
    say(f"rtdrums: {message}", sys.stderr)


class _WarningLines(logging.Handler):
    """A file that is opened twice warns twice, so each line is shown only once."""

    def __init__(self) -> None:
        super().__init__()
        self._shown: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        if (message := record.getMessage()) not in self._shown:
            self._shown.add(message)
            complain(message)


@contextmanager
def showing_warnings() -> Iterator[None]:
    LOGGER.addHandler(lines := _WarningLines())
    try:
        yield
    finally:
        LOGGER.removeHandler(lines)


@contextmanager
def progress_bar(title: str, total: float, shown: bool = True) -> Iterator[Callable[[float], None]]:
    """Gives a function that advances the bar. It is drawn only on a terminal."""
    if not (shown and sys.stderr.isatty()):
        yield lambda amount: None
        return
    from rich.console import Console
    from rich.progress import Progress

    # rich sends what it redirects to its own stream, which is right only for the same terminal.
    console = Console(stderr=True, markup=False, emoji=False, highlight=False, soft_wrap=True)
    with Progress(console=console, transient=True, redirect_stdout=sys.stdout.isatty()) as bar:
        task = bar.add_task(title, total=total)
        yield lambda amount: bar.advance(task, amount)
