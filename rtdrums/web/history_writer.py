"""Writes a run into the history while it is played, without holding up the page."""

import asyncio
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

from rtdrums.errors import RtdrumsError
from rtdrums.hits import Hit
from rtdrums.practice.history import History
from rtdrums.practice.runs import Marked, Run, mark_run


class HistoryWriter:
    """A run with no strokes is never stored. What a save fails to write, the next one writes."""

    def __init__(self, history: History, run: Run, say: Callable[[str], object]) -> None:
        self.run_id: int | None = None
        self._history, self._run, self._say = history, run, say
        self._saved, self._complained = 0, False
        self._writer = ThreadPoolExecutor(1)
        self._loop = asyncio.get_running_loop()

    def add(self, hit: Hit) -> None:
        self._run.hits.append(hit)

    def save(self) -> None:
        self._writer.submit(self._write)

    async def finish(self) -> Marked:
        try:
            return await self._loop.run_in_executor(self._writer, self._finish)
        finally:
            self._writer.shutdown(wait=False)

    def _write(self) -> None:
        new_hits = self._run.hits[self._saved :]
        try:
            if self.run_id is None and new_hits:
                self.run_id = self._history.add(replace(self._run, hits=new_hits))
            elif self.run_id is not None:
                self._history.extend(self.run_id, self._run, new_hits)
            self._saved += len(new_hits)
        except RtdrumsError as error:
            self._complain(error)

    def _finish(self) -> Marked:
        self._write()
        marked = mark_run(self._run)
        try:
            if self.run_id is not None:
                self._history.settle(self.run_id, marked)
        except RtdrumsError as error:
            self._complain(error)
        return marked

    def _complain(self, error: RtdrumsError) -> None:
        if not self._complained:
            self._complained = True
            self._loop.call_soon_threadsafe(self._say, str(error))
