"""The default engine on a file. `on_reviewed` gets the file's hits, late but in time order."""

import math
from collections.abc import Sequence

from rtdrums.dsp.arrays import Floats
from rtdrums.engines.default.knn_engine import SecondLook
from rtdrums.engines.default.model import DrumClass
from rtdrums.engines.default.playing_engine import PlayingEngine
from rtdrums.engines.default.reviewed_engine import ReviewedEngine
from rtdrums.engines.default.reviewer import TakeReviewer
from rtdrums.engines.default.take_velocities import TakeVelocities
from rtdrums.engines.default.verdicts import SAME_ATTACK_S, Verdict
from rtdrums.engines.interface import Engine
from rtdrums.engines.kit import Kit
from rtdrums.engines.preset import Preset
from rtdrums.hits import FAMILIES, Hit

# Long enough for the second look at a stroke with which the file opens.
OPENING_STEPS = 2


class ReviewedTake(ReviewedEngine):
    """For `accurate`: the reviewer's verdicts, which draw on the strokes before and after."""

    step_hops = 64

    def __init__(
        self,
        rate_hz: int,
        weights: dict[str, Floats],
        classes: Sequence[DrumClass],
        preset: Preset,
        microphones: int = 1,
        kit: Kit | None = None,
    ) -> None:
        kit, reviewer = kit or Kit(()), TakeReviewer(rate_hz)
        super().__init__(rate_hz, weights, classes, preset, microphones, kit, reviewer, learn=False)
        self._has_kit = any(c.level_ranges or c.name not in FAMILIES for c in classes)
        self.reset()

    def reset(self) -> None:
        super().reset()
        self._velocities = TakeVelocities(self._preset)

    def _hear_live(self, block: Floats) -> list[Hit]:
        """Without a kit, the live path knows better only of a stroke at the very start."""
        is_needed = self._has_kit or self._frames <= OPENING_STEPS * self._step_frames
        return super()._hear_live(block) if is_needed else []

    def _take_look(self, look: SecondLook) -> None:
        if self._has_kit or look.sent.seconds < SAME_ATTACK_S:
            super()._take_look(look)

    def _end_step(self, mono: Floats) -> None:
        strokes = self._reviewer.process(mono)
        self._judge(self._verdicts.give(strokes, self._reviewer.reviewed_until_s))

    def _end_stream(self, mono: Floats) -> None:
        strokes = self._reviewer.process(mono) + self._reviewer.flush()
        self._judge(self._verdicts.give(strokes, math.inf))
        _pass_on(self._velocities.flush(), self)

    def _judge(self, verdicts: list[Verdict]) -> None:
        for verdict in verdicts:
            for hit, force in self._struck(verdict, self._precedents.belief(verdict)).values():
                _pass_on(self._velocities.add(hit, force), self)


class PlayedTake(Engine):
    """For `live` and `fastest`: the notes that playing would have sent, after their second look."""

    refines = reviews = True

    def __init__(self, playing: PlayingEngine, preset: Preset) -> None:
        self._playing, self._preset, self.latency_ms = playing, preset, playing.latency_ms
        self._velocities = TakeVelocities(preset)
        playing.on_second_look = self._take_look

    def process(self, block: Floats) -> list[Hit]:
        return self._playing.process(block)

    def flush(self) -> list[Hit]:
        hits = self._playing.flush()
        _pass_on(self._velocities.flush(), self)
        return hits

    def reset(self) -> None:
        self._playing.reset()
        self._velocities = TakeVelocities(self._preset)

    def _take_look(self, look: SecondLook) -> None:
        _pass_on(self._velocities.add(look.refined, look.force), self)
        if self.on_refined:
            self.on_refined(look.refined)


def _pass_on(hits: list[Hit], engine: Engine) -> None:
    if engine.on_reviewed:
        for hit in hits:
            engine.on_reviewed(hit)
