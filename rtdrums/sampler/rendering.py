"""Drum replacement for files: each sample starts on the attack of the stroke that it replaces."""

from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np
import soundfile

from rtdrums.dsp.arrays import Floats
from rtdrums.engines.listening import Listening
from rtdrums.errors import RtdrumsError, unknown_choice
from rtdrums.formats.atomic import atomic_path, require_not_input
from rtdrums.formats.audio.reader import open_audio
from rtdrums.hits import Hit
from rtdrums.kits.selection import parse_selection
from rtdrums.sampler.sampler import Sampler
from rtdrums.sampler.settings import SamplerSettings
from rtdrums.transcriber import stream_hits

FORMATS = {".wav": "WAV", ".flac": "FLAC", ".aif": "AIFF", ".aiff": "AIFF"}
TAIL_BLOCK_FRAMES = 4096
LONGEST_WAV_FRAMES = 2**32 // 6 - 2**24


def replace_drums(
    take: Path, output: Path, listening: Listening, settings: SamplerSettings, only: str | None
) -> tuple[int, Sequence[str]]:
    """Returns the number of strokes, and remarks on the sample kit."""
    if output.suffix.lower() not in FORMATS:
        raise unknown_choice("audio suffix", output.suffix, FORMATS)
    require_not_input([output], [take])
    wanted = parse_selection(only, listening.kit)
    with open_audio(take) as audio:
        sampler = Sampler(settings, audio.rate_hz, listening.kit)
    hits = [hit for hit in stream_hits(take, listening) if hit in wanted]
    _write(take, hits, sampler, output)
    return len(hits), sampler.remarks


def _write(take: Path, hits: Sequence[Hit], sampler: Sampler, output: Path) -> None:
    """Stereo at the take's rate, until the take and the last sound have both ended."""
    with open_audio(take) as audio, atomic_path(output) as draft:
        kind = FORMATS[output.suffix.lower()]
        if kind == "WAV" and audio.frames > LONGEST_WAV_FRAMES:
            kind = "RF64"
        try:
            with soundfile.SoundFile(draft, "w", audio.rate_hz, 2, "PCM_24", format=kind) as file:
                for block in play_hits(hits, sampler, audio.rate_hz, audio.mono_blocks()):
                    file.write(block)
        except (soundfile.SoundFileError, AssertionError) as error:  # it asserts on a short write
            raise RtdrumsError(f"Cannot write {output}: {error}. Is the disk full?") from None


def play_hits(
    hits: Sequence[Hit], sampler: Sampler, rate_hz: int, dry_blocks: Iterable[Floats] = ()
) -> Iterator[Floats]:
    """Stereo blocks, for as long as there is dry sound, a hit to come or a voice ringing."""
    waiting = deque(sorted(hits, key=lambda hit: hit.seconds))
    blocks, first_frame = iter(dry_blocks), 0
    while (dry := next(blocks, None)) is not None or waiting or not sampler.is_silent:
        dry = np.zeros(TAIL_BLOCK_FRAMES, np.float32) if dry is None else np.ascontiguousarray(dry)
        out, done = np.empty((len(dry), 2), np.float32), 0
        while waiting and (at := round(waiting[0].seconds * rate_hz) - first_frame) < len(dry):
            sampler.play(out[done:at], dry[done:at])
            sampler.trigger(waiting.popleft())
            done = at
        sampler.play(out[done:], dry[done:])
        first_frame += len(dry)
        yield out
