"""Makes a kit out of recorded strokes, and refuses strokes that could not teach one."""

from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import soxr

from rtdrums.dsp.arrays import Floats
from rtdrums.engines.kit import (
    IGNORE,
    KIT_RATE_HZ,
    MOST_SOUNDS,
    MOST_STROKES,
    Kit,
    KitSound,
    pitch_hz,
)
from rtdrums.engines.microphones import parse_microphones, require_channels
from rtdrums.errors import RtdrumsError
from rtdrums.formats.audio.reader import AUDIO_SUFFIXES, open_audio
from rtdrums.kits.names import sound_name
from rtdrums.kits.strokes import band_levels_db, cut_strokes, find_attacks, stroke_level_db

FEWEST_STROKES = 3
LONGEST_RECORDING_S = 600
SAME_TOM_OCTAVES = 0.08
# When two names are one sound, about half of the strokes are most like one with the other name.
SAME_SOUND_SHARE = 0.4
TIMBRE_FRAMES = KIT_RATE_HZ // 25


class RecordedStrokes(NamedTuple):
    """The strokes of one recording."""

    name: str
    strokes: Sequence[Floats]


def read_takes(
    folder: Path, own_notes: Mapping[str, int], channel: str | None = None
) -> list[RecordedStrokes]:
    """Cut up each recording in a folder, which is named after its drum."""
    if not folder.is_dir():
        raise RtdrumsError(f"{folder} is not a folder. Give one with files such as kick.wav.")
    paths = [
        path
        for path in sorted(folder.iterdir())
        if path.suffix.lower() in AUDIO_SUFFIXES and not path.name.startswith(".")
    ]
    if not paths:
        raise RtdrumsError(f"{folder} has no recordings. Add files such as kick.wav and snare.wav.")
    takes = []
    for path in paths:
        try:
            name = sound_name(path.stem, own_notes)
        except RtdrumsError as error:
            raise RtdrumsError(f"{path}: {error}") from None
        audio = _read(path, channel)
        strokes = cut_strokes(audio, find_attacks(audio)) if len(audio) else []
        if not strokes:
            raise RtdrumsError(f"{path} is silent or has no clear strokes. Record it again.")
        takes.append(RecordedStrokes(name, strokes))
    return takes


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


def assemble_kit(
    takes: Sequence[RecordedStrokes], own_notes: Mapping[str, int], base: Kit | None = None
) -> Kit:
    """A kit of the takes' strokes, and of those that `base` already has."""
    earlier = base.sounds if base else ()
    notes = {sound.name: sound.note for sound in earlier} | dict(own_notes)
    strokes: dict[str, list[Floats]] = {}
    for take in _with_toms_in_order(
        [*(RecordedStrokes(s.name, s.strokes) for s in earlier), *takes]
    ):
        known = strokes.setdefault(take.name, [])
        known += [new for new in take.strokes if not any(_is_copy(new, old) for old in known)]
    for name, found in strokes.items():
        if max(len(found), sum(len(t.strokes) for t in takes if t.name == name)) < FEWEST_STROKES:
            raise RtdrumsError(
                f"Too few strokes of {name}: heard {len(found)}. "
                f"Play at least {FEWEST_STROKES}, and better 8, from soft to loud."
            )
    if not set(strokes) - {IGNORE}:
        raise RtdrumsError("No drum was played. Play at least one.")
    if len(strokes) > MOST_SOUNDS:
        raise RtdrumsError(
            f"A kit holds up to {MOST_SOUNDS} sounds, not {len(strokes)}. Drop some."
        )
    kit = Kit(tuple(KitSound(n, _soft_to_loud(s), notes.get(n)) for n, s in strokes.items()))
    if twins := find_twins([RecordedStrokes(sound.name, sound.strokes) for sound in kit.sounds]):
        raise RtdrumsError(f"{twins} are the same sound. Record one again, or leave one out.")
    return kit


def _is_copy(stroke: Floats, other: Floats) -> bool:
    return len(stroke) == len(other) and np.allclose(stroke, other, atol=1e-4 * np.abs(other).max())


def _soft_to_loud(strokes: list[Floats]) -> tuple[Floats, ...]:
    ordered = sorted(strokes, key=stroke_level_db)
    kept = np.linspace(0, len(ordered) - 1, min(len(ordered), MOST_STROKES))
    return tuple(ordered[round(place)] for place in kept)


def _with_toms_in_order(takes: list[RecordedStrokes]) -> list[RecordedStrokes]:
    """Name takes such as "tom 1" and "tom 2" by pitch, together with any named toms."""
    toms = [take for take in takes if take.name.partition("_")[0] == "tom" and take.strokes]
    if not any(take.name == "tom" for take in toms):
        return takes
    octaves = np.log2([np.median([pitch_hz(stroke) for stroke in take.strokes]) for take in toms])
    order = np.argsort(-octaves)
    places = np.append(0, np.cumsum(-np.diff(octaves[order]) > SAME_TOM_OCTAVES))
    names = ["tom_high", *["tom_mid"] * (places[-1] - 1), "tom_floor"] if places[-1] else ["tom"]
    renamed = {id(toms[index]): names[place] for index, place in zip(order, places, strict=True)}
    return [take._replace(name=renamed.get(id(take), take.name)) for take in takes]


def find_twins(takes: Sequence[RecordedStrokes]) -> str:
    """Two names that were given the same sound, as "A and B", or "" if there are none."""
    names = [take.name for take in takes for _ in take.strokes]
    timbres = np.array([_timbre(stroke) for take in takes for stroke in take.strokes])
    crossings: Counter[frozenset[str]] = Counter()
    for index, timbre in enumerate(timbres):
        distances = np.linalg.norm(timbres - timbre, axis=1)
        distances[index] = np.inf
        crossings[frozenset((names[index], names[int(distances.argmin())]))] += 1
    for pair, count in crossings.items():
        if len(pair) == 2 and count > SAME_SOUND_SHARE * sum(map(names.count, pair)):
            return " and ".join(sorted(pair))
    return ""


def _timbre(stroke: Floats) -> Floats:
    """The shape of a stroke's spectrum and its decay, whatever its level."""
    start = np.pad(stroke, (0, 3 * TIMBRE_FRAMES))[: 3 * TIMBRE_FRAMES]
    levels = np.array([part.mean(axis=0) for part in np.array_split(band_levels_db(start), 3)])
    levels = np.maximum(levels, levels.max() - 60).ravel()
    shape: Floats = levels - levels.mean()
    return shape
