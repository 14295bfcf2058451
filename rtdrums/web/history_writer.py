"""Writes a run into the history while it is played, without holding up the page."""

import asyncio
import math
import sys
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import replace

from rtdrums.hits import Hit
from rtdrums.practice.history import History
from rtdrums.practice.marking import mark_run
from rtdrums.practice.runs import Marked, Run
from rtdrums.web.faults import fault_notice


class HistoryWriter:
    """A run with no strokes is never stored. What a save fails to write, the next one writes.

    At the end, the reviewer's hits take the place of the live ones, as far as it has come.
    """

    def __init__(self, history: History, run: Run, say: Callable[[str], object]) -> None:
        self.run_id: int | None = None
        self._history, self._run, self._say = history, run, say
        self._saved, self._complained = 0, False
        self._reviewed: list[Hit] = []
        self._reviewed_until_s, self._end_s = -math.inf, math.inf
        self._writer = ThreadPoolExecutor(1)
        self._loop = asyncio.get_running_loop()

    @property
    def awaits_review(self) -> bool:
        return -math.inf < self._reviewed_until_s < self._end_s

    def add(self, hit: Hit) -> None:
        self._run.hits.append(hit)

    def review(self, hits: Sequence[Hit], until_s: float) -> None:
        self._reviewed += hits
        self._reviewed_until_s = until_s

    def end_at(self, seconds: float) -> None:
        """What is played while the review catches up is not part of the run."""
        self._end_s = seconds

    def save(self) -> None:
        self._writer.submit(self._write)

    async def finish(self) -> Marked:
        try:
            return await self._loop.run_in_executor(self._writer, self._finish)
        finally:
            self._writer.shutdown(wait=False)

    def _write(self) -> None:
        new_hits = self._run.hits[self._saved :]
        with self._saving():
            if self.run_id is None and new_hits:
                self.run_id = self._history.add(replace(self._run, hits=new_hits))
            elif self.run_id is not None:
                self._history.extend(self.run_id, self._run, new_hits)
            self._saved += len(new_hits)

    def _finish(self) -> Marked:
        until_s = self._reviewed_until_s
        hits = [hit for hit in self._reviewed if hit.seconds < until_s]
        hits += [hit for hit in self._run.hits if hit.seconds >= until_s]
        run = replace(
            self._run,
            hits=[hit for hit in hits if hit.seconds <= self._end_s],
            duration_s=max(min(self._run.duration_s, self._end_s), 0),
        )
        self._complained = False  # a last failure loses the run, so it is told even if one was
        with self._saving():
            if self.run_id is None:
                self.run_id = self._history.add(run) if run.hits else None
            elif run.hits:
                self._history.rewrite(self.run_id, run)
            else:
                self._history.delete(self.run_id)
                self.run_id = None
        marked = mark_run(run)
        if self.run_id is not None and not self._complained:
            with self._saving():
                self._history.settle(self.run_id, marked)
        return marked

    @contextmanager
    def _saving(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:  # nobody waits for a save, so it would pass unseen
            if not self._complained:
                self._complained = True
                notice = f"The run was not saved. {fault_notice(error)}"
                print(notice, file=sys.stderr)
                self._loop.call_soon_threadsafe(self._say, notice)
