"""Tells the strokes in a recording of one sound from talk, bumps and the last drum's ring."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rtdrums.dsp.arrays import Floats
from rtdrums.engines.default.model import load_model, wait_ms_of
from rtdrums.engines.kit import IGNORE, KIT_RATE_HZ, KNOWN_SOUNDS
from rtdrums.hits import FAMILIES
from rtdrums.kits.attacks import HOP_FRAMES, find_attacks
from rtdrums.kits.encoding import HOP_MS, encode_audio
from rtdrums.kits.strokes import (
    BODY_FRAMES,
    TIMBRE_FRAMES,
    RecordedStrokes,
    cut_recording,
    distances_db,
    level_db,
    timbre_of,
)

# Anything this far under the loudest stroke is a pedal's squeak or a bump, not a soft stroke.
SOFTEST_DB, FAINTEST_STRAY_DB = -30.0, -40.0
ABOVE_NOISE_DB, SILENCE_DB = 14.0, -80.0
FRAMES_PER_MS = KIT_RATE_HZ / 1000
# The network hears this much before an onset, and may move the attack up to LATEST_MS later.
CONTEXT_FRAMES, LATEST_MS, NAMING_MS = KIT_RATE_HZ, 40.0, 35.0
PLACING_LOGIT, AGREEING_MS = -1.5, 3.0
# The logit that makes an onset a stroke, by how far it is from others. Syllables differ by 4 dB
# or more, and strokes on one drum by about 2.
APART_DB, DRUM_LOGITS, LONE_APART_DB = (1.0, 4.5), (-5.0, 0.5), 2.5
# A box or a cowbell may be no drum to the network, but unlike talk it repeats itself and dies away.
REPEATS_WITHIN_DB, LEAST_FALL_DB = 3.0, 3.0
SAME_SOUND_DB = 2.5
# A stray is this far from the other strokes, and this many times further than they are apart.
STRAY_DB, STRAY_RATIO, FEWEST_WITH_STRAYS = 7.0, 2.5, 4


class Onset(NamedTuple):
    frame: int
    level_db: float
    fall_db: float  # from its first 20 ms to 100 ms later
    timbre: Floats
    family_logits: Floats


def family_index(name: str) -> int:
    return FAMILIES.index(KNOWN_SOUNDS[name].drum.family)


def _heard_by_network(audio: Floats, near: int, name: str) -> tuple[int, Floats]:
    """Where the shipped network puts the attack, and how like each of `FAMILIES` it finds it."""
    classes, start = load_model().classes["accurate"], max(near - CONTEXT_FRAMES, 0)
    end = near + round((LATEST_MS + NAMING_MS) * FRAMES_PER_MS)
    heard = np.pad(audio[start:end], (0, max(end - len(audio), 0))).astype(np.float32)
    activations, _ = encode_audio(heard, load_model())
    first = max(len(activations) - round((LATEST_MS + NAMING_MS) / HOP_MS), 0)
    logits = activations[first:] @ np.array([c.neighbours.projection[0] for c in classes]).T
    family = int(logits.max(axis=0).argmax())
    # Where two sounds begin close together, the stroke is the one that was asked for.
    if name in KNOWN_SOUNDS and logits[:, family_index(name)].max() > 0:
        family = family_index(name)
    hop = int(logits[:, family].argmax())
    age_ms = wait_ms_of("accurate") + float(activations[first + hop] @ classes[family].age_ms)
    attack = start + round(float((first + hop + 1) * HOP_MS - age_ms) * FRAMES_PER_MS)
    return min(max(attack, 0), len(audio) - 1), logits.max(axis=0)


def describe_onset(audio: Floats, near: int, name: str = "") -> Onset:
    attack, logits = _heard_by_network(audio, near, name)
    # The waveform is the more exact, but may have caught a pedal's click before the stroke.
    if logits.max() < PLACING_LOGIT or abs(attack - near) < AGREEING_MS * FRAMES_PER_MS:
        attack = near
    start = np.pad(audio[attack : attack + TIMBRE_FRAMES], (0, TIMBRE_FRAMES))[:TIMBRE_FRAMES]
    start = start - start.mean()
    body_db = level_db(start[:BODY_FRAMES])
    fall_db = body_db - level_db(start[-BODY_FRAMES:])
    return Onset(attack, body_db, fall_db, timbre_of(start), logits)


def add_onset(
    onsets: list[Onset], audio: Floats, near: int, name: str, noise_db: float = -200
) -> None:
    """Unless it is lost in the room's noise, or is the last one again."""
    least_db = max(noise_db + ABOVE_NOISE_DB, SILENCE_DB)
    soon = audio[near : near + 3 * BODY_FRAMES]
    if level_db(soon - soon.mean()) > least_db - 5:  # spares the network a quiet room's onsets
        onset = describe_onset(audio, near, name)
        is_new = not onsets or onset.frame > onsets[-1].frame + 2 * BODY_FRAMES
        if is_new and onset.level_db > least_db:
            onsets.append(onset)


def strokes_among(onsets: Sequence[Onset], name: str) -> list[Onset]:
    """A sound to ignore may be anything, talk included."""
    kept = list(onsets) if name == IGNORE else _struck(onsets)
    loudest_db = max((onset.level_db for onset in kept), default=0.0)
    kept = [onset for onset in kept if onset.level_db > loudest_db + SOFTEST_DB]
    if name == IGNORE or len(kept) < FEWEST_WITH_STRAYS:
        return kept
    apart_db = _apart_db(kept)
    limit_db = max(STRAY_DB, STRAY_RATIO * float(np.median(apart_db)))
    return [onset for onset, db in zip(kept, apart_db, strict=True) if db < limit_db]


def _struck(onsets: Sequence[Onset]) -> list[Onset]:
    sure = [
        onset.timbre
        for onset, apart_db in zip(onsets, _apart_db(onsets), strict=True)
        if onset.family_logits.max() > np.interp(apart_db, APART_DB, DRUM_LOGITS)
        or (apart_db < REPEATS_WITHIN_DB and onset.fall_db > LEAST_FALL_DB)
    ]
    # A crash in its own wash neither dies away nor wakes the network, but is like the one before.
    return [o for o in onsets if sure and distances_db([o.timbre], sure).min() < SAME_SOUND_DB]


def _apart_db(onsets: Sequence[Onset]) -> Floats:
    """How far each is from the second most like it."""
    if len(onsets) < 2:
        return np.full(len(onsets), LONE_APART_DB, np.float32)
    timbres = [onset.timbre for onset in onsets]
    return np.sort(distances_db(timbres, timbres), axis=1)[:, min(2, len(onsets) - 1)]


def cut_onsets(name: str, audio: Floats, onsets: Sequence[Onset]) -> RecordedStrokes:
    if not (strokes := strokes_among(onsets, name)):
        return RecordedStrokes(name, [])
    attacks = [stroke.frame for stroke in strokes]
    audible_db = max(stroke.level_db for stroke in strokes) + FAINTEST_STRAY_DB
    strays = [o.frame for o in onsets if o.frame not in attacks and o.level_db > audible_db]
    return cut_recording(name, audio, attacks, strays)


def find_strokes(name: str, audio: Floats) -> RecordedStrokes:
    """The strokes of a whole recording at `KIT_RATE_HZ`."""
    onsets: list[Onset] = []
    for attack in find_attacks(audio) if len(audio) > 2 * BODY_FRAMES else ():
        # A recording that starts in a ring or in noise seems to start with an attack.
        if attack > 2 * HOP_FRAMES or _dies_away(audio):
            add_onset(onsets, audio, attack, name)
    return cut_onsets(name, audio, onsets)


def _dies_away(audio: Floats) -> bool:
    later = audio[3 * BODY_FRAMES : 15 * BODY_FRAMES]
    quietest_db = min(map(level_db, np.array_split(later, 6))) if len(later) > 6 else 0
    return level_db(audio[:BODY_FRAMES]) > quietest_db + 6
