"""Notices when a drummer played the wrong drum: two that are swapped, or one under two names."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from rtdrums.dsp.arrays import Floats
from rtdrums.engines.default.reviewer.memories import TakeReviewer
from rtdrums.engines.kit import KIT_RATE_HZ, KNOWN_SOUNDS, pitch_hz
from rtdrums.kits.screening import describe_onset, family_index
from rtdrums.kits.strokes import RecordedStrokes, distances_db, runs_of, timbre_of

# Two takes of one sound are hardly further from each other than each one's own strokes are.
SAME_SOUND_DB = 1.0
JUDGED_STROKES, LEAD_FRAMES, NEAR_S, SUREST_LOGIT = 5, KIT_RATE_HZ // 5, 0.05, 8.0
# How much better a take must fit another name than its own before it is questioned.
CLEAR_LOGITS, CLEAR_OCTAVES = 2.0, 0.15
TOMS_HIGH_TO_LOW = ("tom_high", "tom_mid", "tom_floor")


class Impression:
    """What one take sounds like."""

    def __init__(self, take: RecordedStrokes) -> None:
        self.take, self.name = take, take.name
        self.timbres = [timbre_of(stroke) for stroke in take.strokes]

    @cached_property
    def _family_logits(self) -> Floats:
        """The mean of the live network's opinion and the reviewer's, which err differently."""
        reviewer, opinions = TakeReviewer(KIT_RATE_HZ), list[Floats]()
        for run in reversed(runs_of(self.take)):
            if len(opinions) >= JUDGED_STROKES:
                break
            reviewer.reset()
            audio = np.pad(run.audio, (LEAD_FRAMES, 0))
            reviewed = reviewer.process(audio) + reviewer.flush()
            for attack in run.attacks[-JUDGED_STROKES:]:
                seconds = (LEAD_FRAMES + attack) / KIT_RATE_HZ
                near = [r.logits for r in reviewed if abs(r.seconds.mean() - seconds) < NEAR_S]
                live = describe_onset(run.audio, attack).family_logits
                both = [live, np.max(near, axis=0) if near else live]
                opinions.append(np.clip(both, -SUREST_LOGIT, SUREST_LOGIT).mean(axis=0))
        logits: Floats = np.median(opinions, axis=0)
        return logits

    @cached_property
    def octaves(self) -> float:
        return float(np.log2(np.median([pitch_hz(stroke) for stroke in self.take.strokes])))

    @cached_property
    def spread_db(self) -> float:
        """From a stroke to the nearest other one."""
        distances = np.sort(distances_db(self.timbres, self.timbres), axis=1)
        return float(np.median(distances[:, min(1, len(distances) - 1)]))

    def logits_for(self, other_name: str) -> float:
        """Over those for its own name. A sound of the drummer's own may be like anything."""
        if not {self.name, other_name} <= KNOWN_SOUNDS.keys():
            return 0.0
        own, other = (self._family_logits[family_index(name)] for name in (self.name, other_name))
        return float(other - own)

    def is_more_like(self, other_name: str) -> bool:
        return self.logits_for(other_name) > CLEAR_LOGITS

    def distance_db(self, other: "Impression") -> float:
        return float(np.median(distances_db(self.timbres, other.timbres).min(axis=1)))


def find_twin(new: Impression, earlier: Sequence[Impression]) -> Impression | None:
    """The earlier take, if there is one, that is the same sound under another name."""
    for take in earlier:
        between_db = (new.distance_db(take) + take.distance_db(new)) / 2
        within_db = (new.spread_db + take.spread_db) / 2
        if between_db < within_db + SAME_SOUND_DB:
            return take
    return None


def find_swapped(new: Impression, earlier: Sequence[Impression]) -> Impression | None:
    """The earlier take, if there is one, that should seemingly trade names with the new one.

    Neither may be clearly right, since a lone misfit is just what a sound check teaches.
    """
    for take in earlier:
        if take.name in TOMS_HIGH_TO_LOW and new.name in TOMS_HIGH_TO_LOW:
            higher, lower = sorted((take, new), key=lambda tom: TOMS_HIGH_TO_LOW.index(tom.name))
            if lower.octaves > higher.octaves + CLEAR_OCTAVES:
                return take
        else:
            both = new.logits_for(take.name), take.logits_for(new.name)
            if sum(both) > 2 * CLEAR_LOGITS and min(both) > -CLEAR_LOGITS / 2:
                return take
    return None
