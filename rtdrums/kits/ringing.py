"""Tells whether other drums rang under a sound check, which would teach the wrong thing.

Such strokes differ from each other far more than those of one drum played alone.
"""

from dataclasses import replace

import numpy as np

from rtdrums.engines.kit import KNOWN_SOUNDS, Kit, KitSound
from rtdrums.kits.strokes import distances_db, timbre_of

# Eight clean strokes from soft to loud are 1 to 2 dB from the nearest. Fewer lie further apart.
MOST_APART_DB, USUAL_STROKES, FEWNESS_POWER = 2.5, 8, 0.4


def is_clean(kit: Kit) -> bool:
    drums = [s for s in kit.sounds if s.name in KNOWN_SOUNDS and len(s.strokes) > 1]
    return not drums or bool(np.median([_apart_db(drum) for drum in drums]) < MOST_APART_DB)


def trusted_part(kit: Kit) -> Kit:
    """The drummer's own sounds always stay, since nothing else knows them."""
    if is_clean(kit):
        return kit
    return replace(kit, sounds=tuple(s for s in kit.sounds if s.name not in KNOWN_SOUNDS))


def _apart_db(sound: KitSound) -> float:
    timbres = [timbre_of(stroke) for stroke in sound.strokes]
    nearest_db = np.sort(distances_db(timbres, timbres), axis=1)[:, 1]
    return float(np.median(nearest_db) * min(len(timbres) / USUAL_STROKES, 1) ** FEWNESS_POWER)
