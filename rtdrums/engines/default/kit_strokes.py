"""Carries what was learnt to the next stream as audio, which outlives a change of model."""

from collections import Counter, deque
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from rtdrums.dsp.arrays import Floats
from rtdrums.engines.default.corrections import MOST_CORRECTIONS, Belief, Precedent, Word
from rtdrums.engines.default.knn_engine import KnnEngine
from rtdrums.engines.default.learner import Example, example_at
from rtdrums.engines.default.model import DrumClass
from rtdrums.engines.default.recent_audio import RecentAudio
from rtdrums.engines.default.reviewer import StreamReviewer
from rtdrums.engines.default.verdicts import Verdict, Verdicts
from rtdrums.engines.kit import (
    KIT_RATE_HZ,
    KNOWN_SOUNDS,
    PLAYED_FRAMES,
    PLAYED_LEAD_FRAMES,
    Kit,
    PlayedStroke,
    checked_strokes,
)
from rtdrums.engines.preset import Preset

LEAD_S, LENGTH_S = PLAYED_LEAD_FRAMES / KIT_RATE_HZ, PLAYED_FRAMES / KIT_RATE_HZ
# A kind is a set of sounds that were struck together.
MOST_KINDS, STROKES_OF_EACH_KIND = 28, 5
CHECKED_OF_EACH_SOUND = 4
SAVED_LOGIT = 4.0
HEARD_FRAMES = PLAYED_LEAD_FRAMES + KIT_RATE_HZ // 10
NEAR_S = 0.03
# Fresh memory is slow to write to, so the callback copies this much of a stroke at a time.
PIECE_FRAMES = 12288


class SavedExample(NamedTuple):
    verdict: Verdict
    belief: Belief
    example: Example


def saved_examples(
    kit: Kit, weights: dict[str, Floats], classes: Sequence[DrumClass], preset: Preset
) -> list[SavedExample]:
    """The kit's strokes from playing, as today's live encoder hears them."""
    if not kit.played:
        return []
    engine, examples = KnnEngine(KIT_RATE_HZ, weights, classes, preset), []
    corrected_names = {name for one in kit.played if one.is_corrected for name in one.names}
    for number, stroke in enumerate(kit.played):
        engine.process(_padded(stroke.audio, HEARD_FRAMES))
        word, seconds = _word_of(stroke, classes), number * HEARD_FRAMES / KIT_RATE_HZ + LEAD_S
        size = np.inf if stroke.is_corrected else SAVED_LOGIT
        logits = [size if sound else -size for sound in word.values()]
        sounds = [word[index] or drum_class.sounds[0] for index, drum_class in enumerate(classes)]
        verdict = Verdict(seconds, [seconds] * len(classes), logits, sounds, [], {}, None)
        # A sure stroke may owe its name to a correction, and must then pass it on too.
        told = [index for index, sound in word.items() if sound and sound.name in corrected_names]
        belief = Belief(logits, sounds, frozenset(word if stroke.is_corrected else told))
        examples.append(SavedExample(verdict, belief, example_at(engine, verdict)))
    return examples


def saved_precedents(kit: Kit, classes: Sequence[DrumClass]) -> list[Precedent]:
    """The sound check's strokes and the corrected ones, as today's reviewer hears them."""
    checked = checked_strokes(kit, CHECKED_OF_EACH_SOUND)
    strokes = checked + [stroke for stroke in kit.played if stroke.is_corrected]
    if not strokes:
        return []
    reviewer, verdicts = StreamReviewer(KIT_RATE_HZ), Verdicts(classes)
    heard = [found for s in strokes for found in reviewer.process(_padded(s.audio, PLAYED_FRAMES))]
    heard += reviewer.flush()
    precedents = []
    for number, stroke in enumerate(strokes):
        attack_s = number * LENGTH_S + LEAD_S
        near = [found for found in heard if abs(np.median(found.seconds) - attack_s) < NEAR_S]
        if near:
            verdict = verdicts.on_stroke(max(near, key=lambda found: found.logits.max()))
            precedents.append(Precedent(verdict, _word_of(stroke, classes), number >= len(checked)))
    return precedents


def strokes_by_sound(kit: Kit) -> Mapping[str, int]:
    counts = Counter({sound.sound.name: len(sound.strokes) for sound in kit.sounds})
    counts.update(name for stroke in kit.played for name in stroke.names)
    return counts


def _padded(audio: Floats, frames: int) -> Floats:
    return np.pad(audio[:frames], (0, max(frames - len(audio), 0)))


def _word_of(stroke: PlayedStroke, classes: Sequence[DrumClass]) -> Word:
    own = {sound.name: sound for drum_class in classes for sound in drum_class.sounds}
    sounds = (own.get(name) or KNOWN_SOUNDS.get(name) for name in stroke.names)
    struck = {sound.class_name: sound for sound in sounds if sound}
    return {index: struck.get(drum_class.name) for index, drum_class in enumerate(classes)}


def names_in(belief: Belief) -> tuple[str, ...]:
    return tuple(belief.sounds[i].name for i, logit in enumerate(belief.logits) if logit > 0)


class KeptStrokes:
    """The audio of a few sure strokes of each kind, for the kit's file."""

    def __init__(self, audio: RecentAudio) -> None:
        self._audio = audio
        self._waiting: deque[tuple[Verdict, tuple[str, ...]]] = deque()
        self._kinds: dict[tuple[str, ...], deque[tuple[Verdict, Floats]]] = {}
        self._copy, self._copied_frames = np.zeros(0, np.float32), 0

    def offer(self, verdict: Verdict, belief: Belief) -> None:
        """Once a kind has its few, only a stroke that the live notes got wrong is worth a place."""
        names = names_in(belief)
        struck = {index for index, logit in enumerate(belief.logits) if logit > 0}
        has_room = bool(names) and len(self._kinds.get(names, ())) < STROKES_OF_EACH_KIND
        if has_room or struck != verdict.looks.keys():
            self._waiting.append((verdict, names))

    def step(self, now_s: float) -> bool:
        """Copy a piece of a stroke that has been heard to its end. False if there is none."""
        if not self._waiting or self._waiting[0][0].seconds + LENGTH_S - LEAD_S > now_s:
            return False
        rate_hz, start = self._audio.rate_hz, self._copied_frames
        if not start:
            self._copy = np.empty(round(LENGTH_S * rate_hz), np.float32)
        first = round((self._waiting[0][0].seconds - LEAD_S) * rate_hz)
        self._audio.fill(self._copy[start : start + PIECE_FRAMES], first + start)
        self._copied_frames += PIECE_FRAMES
        if self._copied_frames >= len(self._copy):
            self._copied_frames = 0
            self._keep(*self._waiting.popleft())
        return True

    def _keep(self, verdict: Verdict, names: tuple[str, ...]) -> None:
        kind = self._kinds.pop(names, None) or deque(maxlen=STROKES_OF_EACH_KIND)
        kind.append((verdict, self._copy))
        self._kinds[names] = kind
        if len(self._kinds) > MOST_KINDS:  # a drum alone says more than a rare mixture does
            del self._kinds[max(self._kinds, key=len)]

    def strokes(self) -> list[tuple[Verdict, tuple[str, ...], Floats]]:
        kinds = list(self._kinds.items())
        return [(verdict, names, audio) for names, kind in kinds for verdict, audio in list(kind)]


def still_wanted(
    saved: Sequence[PlayedStroke], newer: Sequence[PlayedStroke]
) -> tuple[PlayedStroke, ...]:
    """Those of a kit's strokes that newer ones of their kind have not displaced."""
    counts = Counter(None if stroke.is_corrected else stroke.names for stroke in newer)
    sure_left = MOST_KINDS * STROKES_OF_EACH_KIND - (len(newer) - counts[None])
    wanted = []
    for stroke in reversed(saved):
        kind = None if stroke.is_corrected else stroke.names
        counts[kind] += 1
        if stroke.is_corrected and counts[kind] <= MOST_CORRECTIONS:
            wanted.append(stroke)
        elif not stroke.is_corrected and counts[kind] <= STROKES_OF_EACH_KIND and sure_left > 0:
            wanted.append(stroke)
            sure_left -= 1
    return tuple(reversed(wanted))
