"""A recording as a run of practice."""

from collections.abc import Iterator
from pathlib import Path

from rtdrums.engines.listening import Listening
from rtdrums.formats.audio.reader import Samples, open_audio
from rtdrums.practice.exercises import Exercise
from rtdrums.practice.runs import Run
from rtdrums.transcriber import Stream, wanted_blocks


def run_of_take(
    path: Path, listening: Listening, bpm: float | None = None, exercise: Exercise | None = None
) -> Run:
    """It is named after the file, and dated by the file's last change."""
    name = path.name.encode(errors="replace").decode()
    with open_audio(path) as audio:
        run = Run(name, None, exercise, bpm, path.stat().st_mtime)

        def counted_blocks() -> Iterator[Samples]:
            for block in wanted_blocks(audio, listening):
                run.duration_s += len(block) / audio.rate_hz
                yield block

        run.hits = list(Stream(listening, audio.rate_hz).hits(counted_blocks()))
    return run
