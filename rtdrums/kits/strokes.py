"""Cuts the strokes out of a recording of one sound, and measures them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy.spatial.distance

from rtdrums.dsp.arrays import Floats
from rtdrums.engines.kit import ATTACK_FRAME, KIT_RATE_HZ, KitSound, StrokeRun
from rtdrums.kits.attacks import HOP_FRAMES, band_powers

LONGEST_S = 2.0
BODY_FRAMES, TIMBRE_FRAMES = KIT_RATE_HZ // 50, 3 * KIT_RATE_HZ // 25
TIMBRE_RANGE_DB = 60.0
# A run keeps this much before its first stroke and after each, and no more of a long pause.
RUN_LEAD_FRAMES, RUN_RING_FRAMES = 2 * KIT_RATE_HZ // 5, KIT_RATE_HZ
CLEARANCE_FRAMES, REST_FRAMES = KIT_RATE_HZ // 50, KIT_RATE_HZ // 10


class RecordedStrokes(NamedTuple):
    """The strokes of one recording."""

    name: str
    strokes: Sequence[Floats]
    runs: Sequence[StrokeRun] = ()


def runs_of(sound: RecordedStrokes | KitSound) -> Sequence[StrokeRun]:
    """A kit of version 1 kept none, so each of its strokes stands alone in silence."""
    attack = (REST_FRAMES + ATTACK_FRAME,)
    return sound.runs or [StrokeRun(np.pad(cut, REST_FRAMES), attack) for cut in sound.strokes]


def level_db(samples: Floats) -> float:
    return float(10 * np.log10(np.mean(np.square(samples, dtype=float)) + 1e-20))


def stroke_level_db(stroke: Floats) -> float:
    return level_db(stroke[ATTACK_FRAME : ATTACK_FRAME + BODY_FRAMES])


def timbre_of(stroke: Floats) -> Floats:
    """The shape of a stroke's spectrum and of its decay in dB, whatever its level."""
    powers = band_powers(np.pad(stroke[:TIMBRE_FRAMES], (256, TIMBRE_FRAMES))[:TIMBRE_FRAMES])
    thirds = np.array([part.mean(axis=0) for part in np.array_split(powers, 3)])
    levels_db = 10 * np.log10(np.add.reduceat(thirds, range(0, thirds.shape[1], 2), 1) + 1e-14)
    levels_db = np.maximum(levels_db, levels_db.max() - TIMBRE_RANGE_DB).ravel()
    shape: Floats = levels_db - levels_db.mean()
    return shape


def distances_db(timbres: Sequence[Floats], others: Sequence[Floats]) -> Floats:
    """The root mean square difference of each timbre from each of the others."""
    distances: Floats = scipy.spatial.distance.cdist(timbres, others) / np.sqrt(len(others[0]))
    return distances


def cut_recording(
    name: str, audio: Floats, attacks: Sequence[int], strays: Sequence[int] = ()
) -> RecordedStrokes:
    """Whatever begins at `strays` is left out, so that all that remains has a name."""
    audio = (audio - np.median(audio)).astype(np.float32)
    every = np.array(sorted([*attacks, *strays, len(audio) + HOP_FRAMES]))
    ends = every[np.searchsorted(every, attacks, "right")].tolist()
    cuts = [_cut_stroke(audio, attack, end) for attack, end in zip(attacks, ends, strict=True)]
    runs, first = [], 0
    for last, (attack, end) in enumerate(zip(attacks, ends, strict=True)):
        if end in attacks and end - attack < RUN_RING_FRAMES + RUN_LEAD_FRAMES:
            continue
        earlier = [at + 4 * CLEARANCE_FRAMES for at in every if at < attacks[first]]
        start = min(max(0, attacks[first] - RUN_LEAD_FRAMES, *earlier), attacks[first])
        stop = min(attack + RUN_RING_FRAMES, max(end - CLEARANCE_FRAMES, attack + 1))
        places = tuple(int(at - start) for at in attacks[first : last + 1])
        if stop - start > 2 * BODY_FRAMES:
            runs.append(StrokeRun(audio[start:stop], places))
        first = last + 1
    return RecordedStrokes(name, [cut for cut in cuts if len(cut) > 2 * BODY_FRAMES], runs)


def _cut_stroke(audio: Floats, attack: int, end: int) -> Floats:
    """Faded at both ends, with its attack at `ATTACK_FRAME`."""
    stop = min(end - HOP_FRAMES - ATTACK_FRAME, attack + int(LONGEST_S * KIT_RATE_HZ))
    stroke = np.pad(audio[max(attack - ATTACK_FRAME, 0) : stop], (max(ATTACK_FRAME - attack, 0), 0))
    if len(stroke) > 2 * BODY_FRAMES:
        fade_frames = len(stroke) // 3
        stroke[: ATTACK_FRAME - 16] *= np.linspace(0, 1, ATTACK_FRAME - 16)
        stroke[-fade_frames:] *= np.linspace(1, 0, fade_frames) ** 2
    return stroke
