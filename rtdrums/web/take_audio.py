"""A take and its transcription as one file for the page to play, and pictures of the take."""

import base64
from collections.abc import Iterator, Sequence
from itertools import tee
from pathlib import Path
from typing import Any

import numpy as np
import soundfile
import soxr

from rtdrums.dsp.arrays import Floats
from rtdrums.errors import RtdrumsError
from rtdrums.formats.audio.reader import open_audio
from rtdrums.hits import Hit
from rtdrums.sampler.rendering import play_hits
from rtdrums.sampler.sampler import Sampler
from rtdrums.sampler.settings import SamplerSettings

RATE_HZ, PEAK = 44100, 0.9
COLUMNS, ROWS, WINDOW_FRAMES = 1200, 128, 1024
RANGE_HZ, RANGE_DB = (50, 16000), 70


def write_comparison(take: Path, hits: Sequence[Hit], path: Path) -> None:
    """The take, brought up to a usual level, is on the left and the hits are on the right."""
    peak = max(float(np.abs(block).max(initial=1e-9)) for block in _mono_blocks(take))
    originals, paces = tee(_mono_blocks(take))
    played = play_hits(hits, Sampler(SamplerSettings(), RATE_HZ), RATE_HZ, paces)
    try:
        with soundfile.SoundFile(path, "w", RATE_HZ, 2, "PCM_16") as file:
            for original, samples in zip(originals, played, strict=False):
                file.write(np.column_stack([original * (PEAK / peak), samples.mean(axis=1)]))
    except (soundfile.SoundFileError, AssertionError) as error:  # it asserts on a short write
        raise RtdrumsError(f"Cannot write {path}: {error}. Make room, or use --json.") from None


def _mono_blocks(take: Path) -> Iterator[Floats]:
    with open_audio(take) as audio:
        resampler = soxr.ResampleStream(audio.rate_hz, RATE_HZ, 1)
        yield from (resampler.resample_chunk(block) for block in audio.mono_blocks())
        yield resampler.resample_chunk(np.zeros(0, np.float32), last=True)


def pictures(path: Path, from_s: float, span_s: float) -> dict[str, Any]:
    """A span of the take: each column's peak, and a spectrogram of bytes with high rows first."""
    first, count = round(from_s * RATE_HZ) - WINDOW_FRAMES // 2, round(span_s * RATE_HZ)
    before = max(-first, 0)
    read, _ = soundfile.read(path, count + WINDOW_FRAMES - before, max(first, 0), fill_value=0)
    audio = np.pad(read[:, 0], (before, 0))
    starts = np.arange(COLUMNS) * count // COLUMNS
    peaks = np.maximum.reduceat(np.abs(audio[WINDOW_FRAMES // 2 :][:count]), starts)
    windows = audio[starts[:, None] + np.arange(WINDOW_FRAMES)] * np.hanning(WINDOW_FRAMES)
    rows_hz = np.geomspace(RANGE_HZ[1], RANGE_HZ[0], ROWS)
    bins, shares = np.divmod(rows_hz * WINDOW_FRAMES / RATE_HZ, 1)
    sizes = np.abs(np.fft.rfft(windows)) / (WINDOW_FRAMES / 4)
    rows = sizes[:, bins.astype(int)] * (1 - shares) + sizes[:, bins.astype(int) + 1] * shares
    # Tilted up by 3 dB an octave, or cymbals would hardly show beside a kick.
    levels_db = 20 * np.log10(rows * np.sqrt(rows_hz / 200) + 1e-9)
    levels = np.clip(255 * (1 + levels_db / RANGE_DB), 0, 255).astype(np.uint8)
    return {
        "peaks": peaks.round(3).tolist(),
        "spectrogram": base64.b64encode(levels.T.tobytes()).decode(),
        "range_hz": RANGE_HZ,
    }
