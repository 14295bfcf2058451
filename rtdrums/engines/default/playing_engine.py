"""The default engine on a stream: it reviews each stroke soon after, and learns the kit from it."""

import math
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

from rtdrums.dsp.arrays import Floats
from rtdrums.engines.default.corrections import Precedent, Precedents
from rtdrums.engines.default.kit_strokes import KeptStrokes, strokes_by_sound
from rtdrums.engines.default.learner import example_at, is_in_history, is_sure
from rtdrums.engines.default.model import DrumClass, LevelRange
from rtdrums.engines.default.playing_controls import PlayingControls, Said
from rtdrums.engines.default.readiness import Readiness
from rtdrums.engines.default.recent_audio import RecentAudio
from rtdrums.engines.default.reviewed_engine import ReviewedEngine
from rtdrums.engines.default.reviewer import ReviewedStroke, StreamReviewer
from rtdrums.engines.default.stroke_log import StrokeLog
from rtdrums.engines.default.velocity import Force, VelocityScale
from rtdrums.engines.default.verdicts import SAME_ATTACK_S, Verdict
from rtdrums.engines.kit import Kit
from rtdrums.engines.preset import Preset
from rtdrums.hits import Hit

# An instant that got no note is shown and remembered if it came this near to being a stroke.
NOTEWORTHY_LOGIT = -1.5
# This far behind the audio, the reviewer goes before the chores, and then even beside a live note.
STEPS_BEHIND, MOST_STEPS_BEHIND = 12, 24


class PlayingEngine(ReviewedEngine):
    """A step does one short job: a live note, or else a chore, or else a piece of the review."""

    step_hops = 1
    controls: PlayingControls

    def __init__(
        self,
        rate_hz: int,
        weights: dict[str, Floats],
        classes: Sequence[DrumClass],
        preset: Preset,
        microphones: int = 1,
        kit: Kit | None = None,
        learn: bool = True,
    ) -> None:
        kit, reviewer = kit or Kit(()), StreamReviewer(rate_hz)
        super().__init__(rate_hz, weights, classes, preset, microphones, kit, reviewer, learn)
        self._audio = RecentAudio(rate_hz, self._step_frames)
        self._kit_strokes = strokes_by_sound(kit)
        self._log = StrokeLog({})
        self.controls = PlayingControls(classes, preset, kit, self._audio, self._skip_to)
        self.reset()

    def reset(self) -> None:
        super().reset()
        self._log, self._kept = (
            StrokeLog(self._kit_strokes, self._log.next_number),
            KeptStrokes(self._audio),
        )
        self._said: tuple[Said, ...] = ()
        self._distrusted_s: tuple[tuple[float, float], ...] = ()
        self._to_revise: deque[Verdict] = deque()
        self._scales: dict[tuple[str, LevelRange | None], VelocityScale] = {}
        self._readiness = Readiness(self._classes)
        self._set_readiness()
        self.controls.start(self._log, self._kept)

    def _skip_to(self, frames: int) -> None:
        super()._skip_to(frames)
        self._chores: deque[Callable[[], None]] = deque()
        self._unreviewed_from = self._audio.frames = frames - frames % self._step_frames
        self.controls.reviewed_until_s = self._origin_s

    def process(self, block: Floats) -> list[Hit]:
        if self.controls.preset is not self._preset:
            self._preset = self.controls.preset
            self._live.set_preset(self._preset)
        if self.controls.said is not self._said:
            self._take_corrections(self.controls.said)
        if self.controls.distrusted_s is not self._distrusted_s:
            self._distrusted_s = self.controls.distrusted_s
            self._revise_all()
        return super().process(block)

    def _end_step(self, mono: Floats) -> None:
        self._audio.write(self._frames - len(mono), mono)
        was_busy, self._live.was_busy = self._live.was_busy, False
        frames_behind = self._frames - self._unreviewed_from
        if frames_behind < MOST_STEPS_BEHIND * self._step_frames and was_busy:
            return
        may_wait = frames_behind < STEPS_BEHIND * self._step_frames
        if not ((may_wait and self._do_a_chore()) or self._review_some()):
            self._do_a_chore()

    def _review_some(self) -> bool:
        """Do a job of the reviewer's, or give it a frame. False if it must wait for audio."""
        reviewer = self._reviewer
        if reviewer.jobs:
            self._chores += [partial(self._give, [one], 0) for one in reviewer.jobs.popleft()()]
            return True
        if self._frames - self._unreviewed_from < reviewer.wanted_samples:
            return False
        audio = self._audio.since(self._unreviewed_from, reviewer.wanted_samples)
        self._unreviewed_from += reviewer.hear(audio)
        self._set_readiness()
        if not self._chores:
            self._give([], reviewer.reviewed_until_s)
        if not self._chores:
            until_s = max(reviewer.reviewed_until_s - SAME_ATTACK_S, 0)
            self.controls.reviewed_until_s = self._origin_s + until_s
        return True

    def _set_readiness(self) -> None:
        if self._learns:
            self._live.set_logit_biases(self._readiness.logit_biases(self._frames / self._rate_hz))

    def _end_stream(self, mono: Floats) -> None:
        self._audio.write(self._frames - len(mono), mono)
        strokes = self._reviewer.process(mono[:0])
        while len(audio := self._audio.since(self._unreviewed_from, self._frames)):
            self._unreviewed_from += len(audio)
            strokes += self._reviewer.process(audio)
        self._chores.append(partial(self._give, strokes + self._reviewer.flush(), math.inf))
        while self._chores:
            self._chores.popleft()()
        self.controls.reviewed_until_s = self._frames / self._rate_hz

    def _do_a_chore(self) -> bool:
        """False if there is none."""
        now_s = self._frames / self._rate_hz
        if self._chores:
            self._chores.popleft()()
        elif old := self._log.pop_old(now_s):
            self._learner.retire(old)
        elif not (self._learner.step() or self._kept.step(now_s)):
            if not self._to_revise:
                return False
            self._revise(self._to_revise.popleft())
        return True

    def _do_next(self, chores: list[Callable[[], None]]) -> None:
        """Before any chore of a later stroke."""
        self._chores.extendleft(reversed(chores))

    def _give(self, strokes: list[ReviewedStroke], reviewed_until_s: float) -> None:
        if verdicts := self._verdicts.give(strokes, reviewed_until_s):
            self._do_next([partial(self._judge, verdict) for verdict in verdicts])

    def _judge(self, verdict: Verdict) -> None:
        belief = self._precedents.belief(verdict)
        self._readiness.note(verdict.seconds, belief)
        hits = {
            index: replace(hit, velocity=self._velocity(index, hit, force))
            for index, (hit, force) in self._struck(verdict, belief).items()
        }
        likeliest = belief.logits.index(max(belief.logits))
        if verdict.looks or belief.logits[likeliest] > NOTEWORTHY_LOGIT:
            guess = min(max(round(verdict.forces[likeliest].guess), 1), 127)
            velocities = {index: hit.velocity for index, hit in hits.items()} or {likeliest: guess}
            show = partial(self._log.add, verdict, belief, velocities)
            self._do_next([show, partial(self._remember, verdict)])
        if self.on_reviewed:
            for hit in hits.values():
                self.on_reviewed(hit)

    def _remember(self, verdict: Verdict) -> None:
        belief = self._precedents.belief(verdict)
        if is_in_history(self._live, verdict, self._frames / self._rate_hz):
            self._learner.admit(verdict, example_at(self._live, verdict))
            self._learner.teach(verdict, belief, self._trusts(verdict))
        if self._trusts(verdict) and is_sure(belief):
            self._kept.offer(verdict, belief)

    def _trusts(self, verdict: Verdict) -> bool:
        return self._learns and self.controls.is_trusted(verdict)

    def _velocity(self, index: int, hit: Hit, force: Force) -> int:
        guess, level_db, measured = force
        if (scale := self._scales.get((hit.sound, measured))) is None:
            scale = self._scales[hit.sound, measured] = VelocityScale(measured)
        scale.learn(guess, level_db)
        curve = self._preset.velocity_curve_of(self._classes[index].name)
        return scale.velocity(guess, level_db, curve)

    def _take_corrections(self, said: tuple[Said, ...]) -> None:
        """The corrected strokes change at once, and those like them in the next second or two."""
        changed = [one.entry.verdict for one in set(said) ^ set(self._said)]
        self._said = said
        words = {one.entry.verdict: one.word for one in said}
        new = [Precedent(verdict, word) for verdict, word in words.items()]
        self._precedents = self.controls.precedents = Precedents(self._saved_precedents + new)
        for verdict in sorted(changed, key=lambda verdict: verdict.seconds):
            self._revise(verdict)
        self._revise_all()

    def _revise_all(self) -> None:
        self._to_revise = deque(v for v in self._learner.verdicts() if v.forces)

    def _revise(self, verdict: Verdict) -> None:
        belief = self._precedents.belief(verdict)
        self._learner.teach(verdict, belief, self._trusts(verdict))
        self._log.revise(verdict, belief, self._precedents.word_on(verdict))
