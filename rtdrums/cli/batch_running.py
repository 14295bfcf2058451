"""Transcribes recordings side by side. Threads will do, since the kernels release the GIL."""

import os
import sys
import threading
from collections import Counter
from collections.abc import Generator, Iterable, Iterator, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from rtdrums.cli.batch_planning import Job
from rtdrums.engines.listening import Listening
from rtdrums.errors import RtdrumsError
from rtdrums.formats.audio.no_hits import why_no_hits
from rtdrums.formats.audio.reader import Advance, open_audio, with_progress
from rtdrums.formats.hit_files import write_hits, write_rows
from rtdrums.formats.midi import MidiStyle
from rtdrums.formats.reading import warn
from rtdrums.formats.waveform_plot import Waveform, save_waveform_plot
from rtdrums.hits import Hit
from rtdrums.kits.selection import Selection
from rtdrums.rhythm.quantising import Quantising
from rtdrums.transcriber import Stream, wanted_blocks

# Beyond this the threads mostly wait for the GIL.
MOST_THREADS = 4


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
    track: int | None = None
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

        def advance_unless_stopped(share: float) -> None:
            nonlocal done
            if self._stopping.is_set():
                raise CancelledError
            done += share
            advance(share)

        try:
            return self._transcribe(job, advance_unless_stopped)
        except RtdrumsError as error:
            is_named = any(str(path) in str(error) for path in job if path)
            return Result(job, error=str(error) if is_named else f"{job.recording}: {error}")
        except MemoryError:
            remedy = "Close other programs, or cut it into shorter parts."
            return Result(job, error=f"{job.recording} needs more memory than is free. {remedy}")
        finally:
            advance(1 - done)

    def _transcribe(self, job: Job, advance: Advance) -> Result:
        with open_audio(job.recording, self.track) as audio:
            blocks = with_progress(wanted_blocks(audio, self.listening), audio.frames, advance)
            stream = Stream(self.listening, audio.rate_hz)
            if job.plot is None:
                return self._write(job, stream.hits(blocks))
            waveform = Waveform(audio.rate_hz)
            hits = list(stream.hits(waveform.gathered_from(blocks)))
        result = self._write(job, hits)
        shown = [hit for hit in hits if hit in self.selection]
        save_waveform_plot(job.plot, job.recording.name, waveform, shown)
        return result

    def _write(self, job: Job, hits: Iterable[Hit]) -> Result:
        is_kept: Counter[bool] = Counter()

        def selected(hits: Iterable[Hit]) -> Iterator[Hit]:
            for hit in hits:
                is_kept[wanted := hit in self.selection] += 1
                if wanted:
                    yield hit

        remark = ""
        if job.output is None:
            write_rows(sys.stdout, selected(hits), self.file_format, self.style.note_map)
        elif self.file_format == "musicxml":
            from rtdrums.rhythm.notating import write_musicxml

            remark = write_musicxml(job.output, selected(hits), job.recording.stem, self.timing)
        else:
            # The tempo is found from all the drums, before any are left out.
            laid = self.timing.lay_out(hits)
            style, remark = replace(self.style, timeline=laid.timeline), laid.remark
            write_hits(job.output, selected(laid.hits), self.file_format, style)
        if not is_kept[True]:
            warn(why_no_hits(job.recording, self.track, self.listening.channel, is_kept[False]))
        return Result(job, is_kept[True], remark)
