"""A reviewer that says what a test tells it to, so that the test does not rest on its weights."""

from collections import deque

import numpy as np
from drumming import RATE_HZ

from rtdrums import Drum, Transcriber
from rtdrums.engines.default import playing_engine, take_engines
from rtdrums.engines.default.model import Sound, sound_of
from rtdrums.engines.default.reviewer import ReviewedStroke
from rtdrums.hits import FAMILIES
from rtdrums.transcriber import controls_of

DELAY_S = 0.3
USUAL = (Drum.KICK, Drum.SNARE, Drum.HIHAT_CLOSED, Drum.TOM, Drum.RIDE)


class ScriptedReviewer:
    """Strokes of one family get one embedding, so they all sound alike."""

    wanted_samples = RATE_HZ // 100

    def __init__(self, hits, logit):
        self._strokes = []
        for seconds in sorted({hit.seconds for hit in hits}):
            logits, sounds = np.full(5, -6, np.float32), [Sound(drum) for drum in USUAL]
            for hit in (hit for hit in hits if hit.seconds == seconds):
                family = FAMILIES.index(hit.drum.family)
                logits[family], sounds[family] = logit, sound_of(hit)
            forces = np.full(5, 100, np.float32), np.zeros(5, np.float32)
            embedding = (logits > -6).astype(np.float32)
            stroke = ReviewedStroke(np.full(5, seconds), logits, tuple(sounds), *forces, embedding)
            self._strokes.append(stroke)
        self.reset()

    def reset(self):
        self._frames, self._given, self.reviewed_until_s = 0, 0, 0.0
        self.jobs = deque()

    def hear(self, block):
        """As with the real one, a stroke is not reviewed until its job has been done."""
        until_s = self.reviewed_until_s
        if strokes := self.process(block):
            self.jobs.append(lambda: strokes)
            self.reviewed_until_s = until_s
        return len(block)

    def process(self, block):
        self._frames += len(block)
        self.reviewed_until_s, first = max(self._frames / RATE_HZ - DELAY_S, 0), self._given
        for stroke in self._strokes[first:]:
            if stroke.seconds[0] >= self.reviewed_until_s:
                break
            self._given += 1
        waiting = self.jobs.popleft()() if self.jobs else []
        return waiting + self._strokes[first : self._given]

    def flush(self):
        return self.process(np.zeros(round(DELAY_S * RATE_HZ)))


def script_reviewer(monkeypatch, hits, logit=6):
    """Engines made from now on take these hits for the reviewer's."""
    for module, name in ((playing_engine, "StreamReviewer"), (take_engines, "TakeReviewer")):
        monkeypatch.setattr(module, name, lambda rate_hz: ScriptedReviewer(hits, logit))


class Player:
    """Plays a recording to an engine a part at a time, and keeps all that comes out."""

    def __init__(self, samples, **options):
        self.sent, self.refined, self.reviewed = [], [], []
        self._samples, self._frames = samples, 0
        self.engine = Transcriber(
            RATE_HZ, on_refined=self.refined.append, on_reviewed=self.reviewed.append, **options
        )
        self.controls = controls_of(self.engine)

    def play_until(self, seconds):
        part = self._samples[self._frames : round(seconds * RATE_HZ)]
        self._frames += len(part)
        self.sent += self.engine.process(part)
        return self

    def finish(self):
        self.play_until(len(self._samples) / RATE_HZ)
        self.sent += self.engine.flush()
        return self


def sounds_between(hits, start_s, end_s=np.inf):
    return [hit.sound for hit in hits if start_s - 0.02 < hit.seconds < end_s - 0.02]
