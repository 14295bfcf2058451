"""Close microphones on a file. `on_reviewed` gets the file's hits, late but in time order."""

import math
from bisect import insort
from collections.abc import Sequence

import numpy as np

from rtdrums.dsp.arrays import Floats
from rtdrums.dsp.filterbank import hop_frames_at
from rtdrums.engines.default.bleed import Standing
from rtdrums.engines.default.close_microphones import (
    LOOK_ALIKES,
    NEVER,
    OVERHEAD,
    CloseMicrophones,
    FirstHearings,
    biases_of,
    family_of,
)
from rtdrums.engines.default.knn_engine import SecondLook
from rtdrums.engines.default.model import DrumClass
from rtdrums.engines.default.reviewer import ReviewedStroke, TakeReviewer
from rtdrums.engines.default.take_velocities import TakeVelocities
from rtdrums.engines.default.velocity import Force
from rtdrums.engines.default.verdicts import Verdicts
from rtdrums.engines.interface import Engine
from rtdrums.engines.preset import Preset
from rtdrums.hits import FAMILIES, Hit

# A stroke's standing is its channel's best at these ages.
STANDING_S = (0.004, 0.016)
# By `Standing`. The reviewer misses little, but is sure of a tom on every tom's microphone.
REVIEW_BIASES = {
    "kick": (NEVER, -4, -4, -2, -1, -1, 0),
    "snare": (NEVER, -2, -1, 0, 0, 1, 1),
    "hihat": (NEVER, -1, -2, 0, 0, 0, 1),
    "tom": (NEVER, -9, -9, -9, -9, -4, 0),
    "cymbal": (NEVER, -0.5, -0.5, 0, 0, 0.5, 0.5),
}
# What a live note adds to the reviewer's logit.
LIVE_LOGITS = {"snare": 1.0, "hihat": 1.0, "tom": 3.0, "cymbal": 0.5}
# By then every live note of a reviewed moment has had its second look.
SETTLED_S = 0.3


class CloseTake(Engine):
    """For `live` and `fastest`: the notes that playing would have sent, after their second look."""

    refines = reviews = True

    def __init__(self, live: CloseMicrophones, preset: Preset) -> None:
        self._live, self._preset, self.latency_ms = live, preset, live.latency_ms
        live.on_tied_look, live.on_refined = self._take_look, self._pass_on_refined
        self.reset()

    def reset(self) -> None:
        self._live.reset()
        self._velocities = TakeVelocities(self._preset)

    def process(self, block: Floats) -> list[Hit]:
        return self._live.process(block)

    def flush(self) -> list[Hit]:
        hits = self._live.flush()
        self._finish()
        self._pass_on(self._velocities.flush())
        return hits

    def _take_look(self, tie: str, look: SecondLook) -> None:
        self._pass_on(self._velocities.add(look.refined, look.force))

    def _finish(self) -> None:
        """Give `_velocities` whatever is still held."""

    def _pass_on_refined(self, hit: Hit) -> None:
        if self.on_refined:
            self.on_refined(hit)

    def _pass_on(self, hits: list[Hit]) -> None:
        if self.on_reviewed:
            for hit in hits:
                self.on_reviewed(hit)


class ReviewedCloseTake(CloseTake):
    """For `accurate`: each tie has a reviewer, swayed by the channel's standing."""

    def __init__(self, live: CloseMicrophones, preset: Preset, rate_hz: int) -> None:
        self._rate_hz = rate_hz
        self._reviews = {
            tie: _TieReview(tie, classes, preset, rate_hz)
            for tie, classes in live.classes.items()
            if classes
        }
        live.on_standings = self._note_standings
        super().__init__(live, preset)

    def reset(self) -> None:
        super().reset()
        for review in self._reviews.values():
            review.reset()
        self._hearings, self._frames = FirstHearings(self._reviews), 0
        self._held: list[tuple[Hit, Force, str]] = []

    def process(self, block: Floats) -> list[Hit]:
        hits = self._live.process(block)
        self._frames += len(block)
        settled_s = self._frames / self._rate_hz - SETTLED_S
        for tie, review in self._reviews.items():
            review.hear(block[:, self._live.columns[tie][0]])
            self._hold(tie, review.struck(settled_s))
        self._release(min(review.judged_until_s for review in self._reviews.values()))
        return hits

    def _note_standings(self, standings: list[int]) -> None:
        for tie, standing in zip(self._live.columns, standings, strict=True):
            if review := self._reviews.get(tie):
                review.standings.append(standing)

    def _take_look(self, tie: str, look: SecondLook) -> None:
        self._reviews[tie].verdicts.add_look(
            look if tie == OVERHEAD else look._replace(drum_class=0)
        )

    def _finish(self) -> None:
        for tie, review in self._reviews.items():
            review.end()
            self._hold(tie, review.struck(math.inf))
        self._release(math.inf)

    def _hold(self, tie: str, struck: list[tuple[Hit, Force]]) -> None:
        for hit, force in struck:
            insort(self._held, (hit, force, tie), key=lambda held: held[0].seconds)

    def _release(self, until_s: float) -> None:
        while self._held and self._held[0][0].seconds < until_s - SETTLED_S:
            hit, force, tie = self._held.pop(0)
            if self._hearings.admits(tie, hit):
                self._pass_on(self._velocities.add(hit, force))


class _TieReview:
    def __init__(
        self, tie: str, classes: Sequence[DrumClass], preset: Preset, rate_hz: int
    ) -> None:
        self._tie, self._preset, self._biases = tie, preset, biases_of(tie, REVIEW_BIASES)
        self._classes = classes if tie == OVERHEAD else classes[:1]
        self._reviewer, self.verdicts = TakeReviewer(rate_hz), Verdicts(self._classes)
        self._hop_s = hop_frames_at(rate_hz) / rate_hz

    def reset(self) -> None:
        self._reviewer.reset()
        self.verdicts.reset()
        self.standings, self._first_hop, self.judged_until_s = bytearray(), 0, 0.0
        self._strokes: list[ReviewedStroke] = []
        self._reviewed_until_s = 0.0

    def hear(self, samples: Floats) -> None:
        self._strokes += self._reviewer.process(samples)
        self._reviewed_until_s = self._reviewer.reviewed_until_s

    def end(self) -> None:
        self._strokes += self._reviewer.flush()
        self._reviewed_until_s = math.inf

    def struck(self, settled_s: float) -> list[tuple[Hit, Force]]:
        """The hits that can be judged by now. They do not have their velocities yet."""
        count = sum(stroke.seconds.max() < settled_s for stroke in self._strokes)
        ready, self._strokes = self._strokes[:count], self._strokes[count:]
        waiting_s = [float(stroke.seconds.min()) for stroke in self._strokes[:1]]
        self.judged_until_s = min(self._reviewed_until_s, settled_s, *waiting_s)
        struck = []
        for verdict in self.verdicts.give(list(map(self._swayed, ready)), self.judged_until_s):
            for index, drum_class in enumerate(self._classes):
                logit = verdict.logits[index] + self._preset.logit_bias_of(drum_class.name)
                logit += LIVE_LOGITS.get(family_of(self._tie), 0) * (index in verdict.looks)
                if logit > 0:
                    drum, variant, own_note = verdict.sounds[index]
                    confidence = 1 / (1 + math.exp(-logit))
                    hit = Hit(verdict.attacks_s[index], drum, 0, confidence, variant, own_note)
                    struck.append((hit, verdict.forces[index]))
        self._forget_standings()
        return struck

    def _swayed(self, stroke: ReviewedStroke) -> ReviewedStroke:
        if self._tie == OVERHEAD:
            return stroke
        logits, seconds = stroke.logits.copy(), stroke.seconds.copy()
        family = family_of(self._tie)
        own, *look_alikes = map(FAMILIES.index, (family, *LOOK_ALIKES.get(family, ())))
        logits[own] += self._biases[self._standing_at(seconds[own])].own
        for other in look_alikes:
            logit = logits[other] + self._biases[self._standing_at(seconds[other])].look_alikes
            if logit > max(logits[own], 0):
                logits[own], seconds[own] = logit, seconds[other]
        return stroke._replace(logits=logits, seconds=seconds)

    def _standing_at(self, seconds: np.floating) -> int:
        first, last = (
            int((seconds + age_s) / self._hop_s) - self._first_hop for age_s in STANDING_S
        )
        return max(self.standings[max(first, 0) : max(last + 1, 0)], default=Standing.UNCLEAR)

    def _forget_standings(self) -> None:
        if self.judged_until_s < math.inf:
            hops = max(int((self.judged_until_s - SETTLED_S) / self._hop_s) - self._first_hop, 0)
            del self.standings[:hops]
            self._first_hop += hops
