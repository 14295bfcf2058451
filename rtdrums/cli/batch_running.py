"""Transcribes recordings side by side. Threads will do, since the kernels release the GIL."""

import os
import sys
import threading
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from rtdrums.cli.batch_planning import Job
from rtdrums.engines.listening import Listening
from rtdrums.errors import RtdrumsError
from rtdrums.formats.audio.reader import Samples, open_audio
from rtdrums.formats.hit_files import write_hits, write_rows
from rtdrums.formats.midi import MidiStyle
from rtdrums.hits import Hit
from rtdrums.kits.selection import Selection
from rtdrums.rhythm.quantising import Quantising
from rtdrums.transcriber import Stream, wanted_blocks

# Beyond this the threads mostly wait for the GIL.
MOST_THREADS = 4

#: Told the share of one recording that has been done since its last call.
Advance = Callable[[float], object]


class Result(NamedTuple):
    job: Job
    hits: int = 0
    remark: str = ""
    error: str = ""


@dataclass(frozen=True)
class Batch:
    listening: Listening
    file_format: str
    style: MidiStyle
    timing: Quantising
    selection: Selection
    _stopping: threading.Event = field(default_factory=threading.Event, init=False)

    def run(self, jobs: Sequence[Job], advance: Advance) -> Generator[Result]:
        """The results in the order of the jobs. Closing this drops the unfinished ones."""
        with ThreadPoolExecutor(min(os.cpu_count() or 1, MOST_THREADS)) as pool:
            try:
                yield from pool.map(lambda job: self._attempt(job, advance), jobs)
            finally:
                self._stopping.set()
                pool.shutdown(cancel_futures=True)

    def _attempt(self, job: Job, advance: Advance) -> Result:
        done = 0.0

        def watched(blocks: Iterable[Samples], frames: int) -> Iterator[Samples]:
            nonlocal done
            for block in blocks:
                if self._stopping.is_set():
                    raise CancelledError
                share = min(len(block) / frames, 1 - done) if frames else 0
                done += share
                advance(share)
                yield block

        try:
            with open_audio(job.recording) as audio:
                blocks = watched(wanted_blocks(audio, self.listening), audio.frames)
                return self._write(job, Stream(self.listening, audio.rate_hz).hits(blocks))
        except RtdrumsError as error:
            is_named = any(str(path) in str(error) for path in job if path)
            return Result(job, error=str(error) if is_named else f"{job.recording}: {error}")
        finally:
            advance(1 - done)

    def _write(self, job: Job, hits: Iterable[Hit]) -> Result:
        # The tempo is found from all the drums, before any are left out.
        laid, written = self.timing.lay_out(hits), 0

        def selected() -> Iterator[Hit]:
            nonlocal written
            for hit in laid.hits:
                if hit in self.selection:
                    written += 1
                    yield hit

        if job.output is None:
            write_rows(sys.stdout, selected(), self.file_format, self.style.note_map)
        else:
            style = replace(self.style, timeline=laid.timeline)
            write_hits(job.output, selected(), self.file_format, style)
        return Result(job, written, laid.remark)
