"""A recording as a run of practice."""

import hashlib
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from rtdrums.engines.listening import Listening
from rtdrums.errors import RtdrumsError
from rtdrums.formats.audio.reader import Samples, open_audio
from rtdrums.practice.runs import Run
from rtdrums.transcriber import Stream, wanted_blocks


def run_of_take(path: Path, listening: Listening, asked: Run) -> Run:
    """The run that was `asked` for, named after the file and dated by its last change."""
    name, digest = path.name.encode(errors="replace").decode(), hashlib.sha256()
    with open_audio(path) as audio:
        run = replace(asked, name=name, started_at=path.stat().st_mtime)

        def counted_blocks() -> Iterator[Samples]:
            for block in wanted_blocks(audio, listening):
                run.duration_s += len(block) / audio.rate_hz
                digest.update(block.tobytes())
                yield block

        run.hits = list(Stream(listening, audio.rate_hz).hits(counted_blocks()))
    if (downbeat_s := run.counting.downbeat_s) and downbeat_s > run.duration_s:
        raise RtdrumsError(
            f"The downbeat is at {downbeat_s:g} s, but {name} is only {run.duration_s:.1f} s long. "
            "Give the time of a beat 1 within it."
        )
    run.audio_digest = digest.hexdigest()
    return run
