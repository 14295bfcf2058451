"""A sound check from a folder, in which each recording is named after its drum."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
import soxr

from rtdrums.dsp.arrays import Floats
from rtdrums.engines.kit import KIT_RATE_HZ
from rtdrums.engines.microphones import parse_microphones, require_channels
from rtdrums.errors import RtdrumsError
from rtdrums.formats.audio.reader import AUDIO_SUFFIXES, open_audio
from rtdrums.kits.names import sound_name
from rtdrums.kits.screening import find_strokes
from rtdrums.kits.strokes import RecordedStrokes

LONGEST_RECORDING_S = 600


def read_takes(
    folder: Path, own_notes: Mapping[str, int], channel: str | None = None
) -> list[RecordedStrokes]:
    """One take for each recording, even if no stroke is heard in it."""
    if not folder.is_dir():
        raise RtdrumsError(f"{folder} is not a folder. Give one with files such as kick.wav.")
    paths = [
        path
        for path in sorted(folder.iterdir())
        if path.suffix.lower() in AUDIO_SUFFIXES and not path.name.startswith(".")
    ]
    if not paths:
        raise RtdrumsError(f"{folder} has no recordings. Add files such as kick.wav and snare.wav.")
    names = {path: _name_of(path, own_notes) for path in paths}
    return [find_strokes(name, _read(path, channel)) for path, name in names.items()]


def _name_of(path: Path, own_notes: Mapping[str, int]) -> str:
    try:
        return sound_name(path.stem, own_notes)
    except RtdrumsError as error:
        raise RtdrumsError(f"{path}: {error}") from None


def kit_column(channel: str) -> int:
    """A kit is learned from the first microphone in the list that hears all of it."""
    for microphone in parse_microphones(channel):
        if not microphone.close_to:
            return microphone.channel - 1
    raise RtdrumsError("Every channel is tied to one drum. Calibrate with the overhead's channel.")


def _read(path: Path, channel: str | None) -> Floats:
    with open_audio(path) as audio:
        if audio.frames > LONGEST_RECORDING_S * audio.rate_hz:
            raise RtdrumsError(
                f"{path} is over {LONGEST_RECORDING_S} s long. Cut out a few strokes."
            )
        if channel is None:
            blocks = list(audio.mono_blocks())
        else:
            require_channels(parse_microphones(channel), audio.channels, str(path))
            blocks = [block[:, kit_column(channel)] for block in audio.blocks()]
        samples = np.nan_to_num(
            np.concatenate([np.zeros(0, np.float32), *blocks]), posinf=0, neginf=0
        )
        resampled: Floats = soxr.resample(samples, audio.rate_hz, KIT_RATE_HZ)
    return resampled
