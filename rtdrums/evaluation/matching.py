"""Pairs the hits that an engine found with the annotated ones."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from operator import attrgetter

import numpy as np
from mir_eval.util import match_events

from rtdrums.hits import FAMILIES, Hit

TOLERANCE_S = 0.05

#: An annotated hit and the one that was found for it.
Pair = tuple[Hit, Hit]
_seconds_of = attrgetter("seconds")


@dataclass(frozen=True)
class Comparison:
    """One recording's hits, matched one to one within each family."""

    pairs: list[Pair]
    misses: list[Hit]
    extras: list[Hit]
    #: Misses and extras that coincide: one drum taken for another.
    confusions: list[Pair]


def compare(
    truth: Iterable[Hit], found: Iterable[Hit], tolerance_s: float = TOLERANCE_S
) -> Comparison:
    """Hits of no family, such as a cowbell, are left out on both sides."""
    truth, found = sorted(truth, key=_seconds_of), sorted(found, key=_seconds_of)
    pairs: list[Pair] = []
    misses: list[Hit] = []
    extras: list[Hit] = []
    for family in FAMILIES:
        wanted = [hit for hit in truth if hit.drum.family == family]
        got = [hit for hit in found if hit.drum.family == family]
        matches = _match(wanted, got, tolerance_s)
        pairs += [(wanted[i], got[j]) for i, j in matches.items()]
        misses += [hit for i, hit in enumerate(wanted) if i not in matches]
        used = set(matches.values())
        extras += [hit for j, hit in enumerate(got) if j not in used]
    misses.sort(key=_seconds_of)
    extras.sort(key=_seconds_of)
    confusions = [(misses[i], extras[j]) for i, j in _match(misses, extras, tolerance_s).items()]
    return Comparison(pairs, misses, extras, confusions)


def _match(truth: Sequence[Hit], found: Sequence[Hit], tolerance_s: float) -> dict[int, int]:
    """The indexes of as many pairs as can be made, from two lists in time order."""
    if not (truth and found):
        return {}
    times = [np.array([hit.seconds for hit in hits]) for hits in (truth, found)]
    matches = np.array(match_events(*times, tolerance_s), int).reshape(-1, 2)
    # mir_eval may cross the pairs of a flam. Putting them in order keeps each within tolerance.
    return dict(np.sort(matches, axis=0).tolist())
