"""The terminal's view of a session.

It shares the interpreter with the audio callback, so it is a few joined strings and no more.
"""

import os
import shutil
import sys
import time
from collections.abc import Sequence
from contextlib import nullcontext
from threading import Event
from typing import TextIO

from rtdrums.cli.keys import has_keyboard, key_presses
from rtdrums.cli.live_keys import KEYS_HELP, LiveKeys
from rtdrums.hits import FAMILIES, Hit
from rtdrums.live.session import Session, Status

REFRESH_S = 0.04
METER_FLOOR_DB, METER_FALL_DB = -60, 1.5
BAR_CELLS, BAR_FALL = 24, 0.8
UP_AND_CLEAR = "\x1b[{}F\x1b[J"


def bar(share: float, cells: int) -> str:
    return ("#" * round(cells * min(max(share, 0), 1))).ljust(cells, ".")


def latency_text(status: Status) -> str:
    """The engine's share is its target. Most strokes take less, and a few take more."""
    total_ms = status.input_latency_ms + status.engine_latency_ms
    parts = f"driver {status.input_latency_ms:.1f} + engine's target {status.engine_latency_ms:.0f}"
    sound = f", {status.output_latency_ms:.1f} more to sound" * bool(status.output_latency_ms)
    return f"{total_ms:.1f} ms ({parts}){sound}"


class Panel:
    """Rows that are redrawn in place, one for each drum, with messages scrolling above them."""

    def __init__(self, session: Session, terminal: TextIO, keys: LiveKeys | None = None) -> None:
        self._session, self._terminal, self._keys = session, terminal, keys
        self._glow = dict.fromkeys(FAMILIES, 0.0)
        self._labels = dict.fromkeys(FAMILIES, "")
        self._level_db, self._rows = float(METER_FLOOR_DB), 0
        if sys.platform == "win32":
            os.system("")  # which switches an old console to escape codes

    def show(self, hits: Sequence[Hit], notices: Sequence[str]) -> None:
        self._glow = {row: glow * BAR_FALL for row, glow in self._glow.items()}
        for hit in hits:
            note = self._session.note_of(hit)
            self._glow[hit.drum.family] = hit.velocity / 127
            self._labels[hit.drum.family] = f"{hit.sound}  note {note}  velocity {hit.velocity}"
        status = self._session.status()
        rows = [
            f"{self._heading(row)}{bar(glow, BAR_CELLS)}  {self._labels[row]}"
            for row, glow in self._glow.items()
        ]
        rows += ["", self._input_row(status), f"latency {latency_text(status)}"]
        if self._keys:
            rows.append(KEYS_HELP)
        # A row that wrapped would spoil the count of rows to go back up.
        width = shutil.get_terminal_size().columns - 1
        lines = [*notices, *(row[:width] for row in rows)]
        back = UP_AND_CLEAR.format(self._rows) if self._rows else ""
        self._terminal.write(back + "\n".join(lines) + "\n")
        self._terminal.flush()
        self._rows = len(rows)

    def _heading(self, family: str | None) -> str:
        """With keys: whether the row is chosen, its number, its name and its sensitivity."""
        if not (keys := self._keys):
            return f"{family or 'input':8}"
        number = (
            "0" if family is None else FAMILIES.index(family) + 1 if family in FAMILIES else " "
        )
        mark = ">" if family == keys.chosen else " "
        setting = "mute" if family and keys.is_muted(family) else f"{keys.sensitivity(family):.2f}"
        return f"{mark}{number} {family or 'all':7}{setting} "

    def _input_row(self, status: Status) -> str:
        is_on = status.state == "listening"
        self._level_db = max(status.level_db if is_on else -999, self._level_db - METER_FALL_DB)
        meter = bar(1 - self._level_db / METER_FLOOR_DB, BAR_CELLS)
        level = f"{self._level_db:.0f} dB" if is_on else status.state
        recording = "  RECORDING" * self._session.is_recording
        return f"{self._heading(None)}{meter}  {level}  {status.dropouts} dropouts{recording}"


class Log:
    """One line for each note, for a pipe or a file."""

    def __init__(self, session: Session) -> None:
        self._session = session

    def show(self, hits: Sequence[Hit], notices: Sequence[str]) -> None:
        for notice in notices:
            print(notice, file=sys.stderr, flush=True)
        for hit in hits:
            if not self._session.routing.is_muted(hit):
                note = self._session.note_of(hit)
                print(f"{hit.seconds:.3f}\t{hit.drum}\t{hit.velocity}\tnote {note}", flush=True)


def show_until(stop: Event, session: Session, with_keys: bool = False) -> None:
    """Keep the display going until `stop` is set or the file ends."""
    is_terminal = sys.stdout.isatty() and os.environ.get("TERM") != "dumb"
    keys = LiveKeys(session) if with_keys and is_terminal and has_keyboard() else None
    display = Panel(session, sys.stdout, keys) if is_terminal else Log(session)
    with key_presses() if keys else nullcontext(str) as next_key:
        while True:
            is_last = stop.is_set() or session.status().state == "finished"
            answers = (
                [line for key in iter(next_key, "") for line in keys.press(key)] if keys else []
            )
            display.show(session.take_hits(), answers + session.take_notices())
            if is_last:
                return
            time.sleep(session.until_lull_s(REFRESH_S))
