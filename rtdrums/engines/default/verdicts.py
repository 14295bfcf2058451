"""Sets the reviewer's strokes beside the live notes, and gives one verdict on each instant."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rtdrums.dsp.arrays import Floats
from rtdrums.engines.default.knn_engine import SecondLook
from rtdrums.engines.default.layout import CYMBAL, TOM
from rtdrums.engines.default.model import DrumClass, Sound
from rtdrums.engines.default.reviewer import ReviewedStroke
from rtdrums.engines.default.velocity import Force
from rtdrums.hits import FAMILIES, Drum

# A live note this near to a reviewed stroke is of that stroke.
SAME_ATTACK_S = 0.02
# Nearer than this to a stroke of its class, a hop may rightly fire for that stroke.
CROWDED_S = 0.045
# What is believed of a class where the reviewer has no candidate, and of a sound of the drummer's
# own, which only the live path knows.
UNHEARD_LOGIT, OWN_LOGIT = -4.0, 4.0
DOUBTFUL_LOGIT = 0.5
# What a live note adds to the reviewer's logit, and what its absence takes away, for a class that
# was learnt from the drummer's sound check. A shipped class has nothing to add.
KIT_LOGITS = (2.0, -1.0)


@dataclass(eq=False, slots=True)
class Verdict:
    """One instant. The lists have an entry for each of the engine's classes."""

    seconds: float
    attacks_s: list[float]
    logits: list[float]
    sounds: list[Sound]
    forces: list[Force]
    looks: dict[int, SecondLook]  # the live notes, by class
    embedding: Floats | None  # of unit length; None where the reviewer heard nothing
    unclear: frozenset[int] = frozenset()  # the classes that this instant should not teach


class Verdicts:
    def __init__(self, classes: Sequence[DrumClass]) -> None:
        self._classes = classes
        self._families = [FAMILIES.index(c.name) if c.name in FAMILIES else None for c in classes]
        self.reset()

    def reset(self, origin_s: float = 0.0) -> None:
        """The reviewer's clock starts at this time of the stream."""
        self._origin_s = origin_s
        #: Without this, a tom or a cymbal at the very start is a ring that the stream cut into.
        self.starts_from_rest = False
        self._looks: list[SecondLook] = []
        self._struck_s = [-math.inf] * len(self._classes)

    def add_look(self, look: SecondLook) -> None:
        self._looks.append(look)
        if len(self._looks) > 1 and look.sent.seconds < self._looks[-2].sent.seconds:
            self._looks.sort(key=lambda look: look.sent.seconds)

    def give(self, strokes: list[ReviewedStroke], reviewed_until_s: float) -> list[Verdict]:
        """The verdicts on these strokes, and on the live notes that the reviewer has passed by."""
        verdicts = []
        for stroke in strokes:
            verdicts += self._on_unheard(float(stroke.seconds.min()))
            verdicts.append(self.on_stroke(stroke))
        return verdicts + self._on_unheard(reviewed_until_s) if self._looks else verdicts

    def on_stroke(self, stroke: ReviewedStroke) -> Verdict:
        times_s, logits = (stroke.seconds + self._origin_s).tolist(), stroke.logits.tolist()
        doubted = stroke.doubted
        for ringing in () if self.starts_from_rest else (TOM, CYMBAL):
            if times_s[ringing] < self._origin_s + SAME_ATTACK_S:
                logits[ringing] = min(logits[ringing], UNHEARD_LOGIT)
                doubted -= {ringing}
        forces = list(map(Force, stroke.velocity_guess.tolist(), stroke.level_db.tolist()))
        likeliest = logits.index(max(logits))
        verdict = self._blank(times_s[likeliest], forces[likeliest])
        verdict.embedding = stroke.embedding / (np.linalg.norm(stroke.embedding) + np.float32(1e-9))
        for index, family in enumerate(self._families):
            if family is not None:
                verdict.logits[index], verdict.forces[index] = logits[family], forces[family]
                verdict.sounds[index] = _in_kit(stroke.sounds[family], self._classes[index])
                if logits[family] > UNHEARD_LOGIT:
                    verdict.attacks_s[index] = times_s[family]
        return self._with_looks(verdict, doubted)

    def _on_unheard(self, before_s: float) -> list[Verdict]:
        verdicts = []
        before_s += self._origin_s - SAME_ATTACK_S
        while self._looks and (look := self._looks[0]).sent.seconds < before_s:
            verdicts.append(self._with_looks(self._blank(look.sent.seconds, look.force)))
        return verdicts

    def _blank(self, seconds: float, force: Force) -> Verdict:
        count, sounds = len(self._classes), [drum_class.sounds[0] for drum_class in self._classes]
        logits = [UNHEARD_LOGIT] * count
        return Verdict(seconds, [seconds] * count, logits, sounds, [force] * count, {}, None)

    def _with_looks(self, verdict: Verdict, doubted: frozenset[int] = frozenset()) -> Verdict:
        self._take_looks(verdict)
        has_own_sound = any(self._families[index] is None for index in verdict.looks)
        unclear = set()
        for index, drum_class in enumerate(self._classes):
            look, is_from_kit = verdict.looks.get(index), bool(drum_class.level_ranges)
            if self._families[index] is None:
                verdict.logits[index] = OWN_LOGIT if look else -OWN_LOGIT
                unclear.add(index)
            elif has_own_sound and not look:  # the reviewer takes a cowbell for something else
                verdict.logits[index] = min(verdict.logits[index], UNHEARD_LOGIT)
            elif is_from_kit:
                verdict.logits[index] += KIT_LOGITS[not look]
            if look:
                # A stream's first strokes have no sure one to vouch for them, but both paths agree.
                if self._families[index] in doubted:
                    verdict.logits[index] = max(verdict.logits[index], DOUBTFUL_LOGIT)
                verdict.attacks_s[index] = look.sent.seconds
                if is_from_kit or verdict.embedding is None:
                    hit = look.refined
                    verdict.sounds[index] = Sound(hit.drum, hit.variant, hit.own_note)
                    verdict.forces[index] = look.force
            if verdict.attacks_s[index] - self._struck_s[index] < CROWDED_S:
                unclear.add(index)
            if verdict.logits[index] > 0:
                self._struck_s[index] = verdict.attacks_s[index]
        if verdict.looks:
            verdict.seconds = min(look.sent.seconds for look in verdict.looks.values())
        # The reviewer doubts the first sound of a stream, which in a one-shot is all that there is.
        if self.starts_from_rest and verdict.seconds < SAME_ATTACK_S and max(verdict.logits) <= 0:
            for index in verdict.looks:
                verdict.logits[index] = DOUBTFUL_LOGIT
        verdict.unclear = frozenset(unclear)
        return verdict

    def _take_looks(self, verdict: Verdict) -> None:
        latest_s, place = max(verdict.attacks_s) + SAME_ATTACK_S, 0
        while place < len(self._looks) and (look := self._looks[place]).sent.seconds < latest_s:
            is_near = abs(look.sent.seconds - verdict.attacks_s[look.drum_class]) < SAME_ATTACK_S
            if is_near and look.drum_class not in verdict.looks:
                verdict.looks[look.drum_class] = self._looks.pop(place)
            else:
                place += 1


def _in_kit(sound: Sound, drum_class: DrumClass) -> Sound:
    """The kit's nearest sound. A drum that it lacks, such as a crash beside its ride, stays."""
    if sound.drum is not Drum.TOM or sound in drum_class.sounds:
        return sound
    return drum_class.sounds[-1 if sound.variant == "floor" else 0]
