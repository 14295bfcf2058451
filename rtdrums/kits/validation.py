"""Tells how well a kit's sounds can be told apart, on strokes that learning never heard."""

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from rtdrums.dsp.arrays import Floats
from rtdrums.dsp.shaping import add_sound
from rtdrums.engines.default.knn_engine import KnnEngine
from rtdrums.engines.default.model import load_model
from rtdrums.engines.kit import ATTACK_FRAME, IGNORE, KIT_RATE_HZ, Kit, KitSound
from rtdrums.engines.preset import Preset
from rtdrums.hits import Hit
from rtdrums.kits.learning import REHEARSALS, learn_kit

HELD_BACK_EVERY = 4
# Each held-back stroke is played this often, each time over the ring of a different one.
REPEATS = 3
GAP_S, TOLERANCE_S = 0.4, 0.04
NOTHING = "nothing"


@dataclass(frozen=True)
class Validation:
    """How often each (played, heard) pair came up."""

    outcomes: Counter[tuple[str, str]]
    strokes: int

    def summary(self) -> str:
        right = sum(count for (played, heard), count in self.outcomes.items() if played == heard)
        share = right / self.outcomes.total()
        text = f"{share:.0%} right on {self.strokes} strokes that were held back."
        errors = Counter({pair: n for pair, n in self.outcomes.items() if pair[0] != pair[1]})
        if not errors:
            return f"{text} No two drums were confused."
        (played, heard), _ = errors.most_common(1)[0]
        if heard == NOTHING:
            return f"{text} Most often missed: {played}. Move the microphone nearer to it."
        return (
            f"{text} Most confused: {played} and {heard}. More strokes of both, with --add, help."
        )


def try_kit(kit: Kit, preset: Preset) -> Validation:
    model = load_model()
    taught = Kit(tuple(replace(sound, strokes=_split(sound)[0]) for sound in kit.sounds))
    held_back = [(sound.name, stroke) for sound in kit.sounds for stroke in _split(sound)[1]]
    rng = np.random.default_rng(0)
    order = [held_back[i] for _ in range(REPEATS) for i in rng.permutation(len(held_back))]
    audio = np.zeros(int((len(order) + 2) * GAP_S * KIT_RATE_HZ), np.float32)
    for place, (_, stroke) in enumerate(order, 1):
        add_sound(audio, stroke, int(place * GAP_S * KIT_RATE_HZ) - ATTACK_FRAME, 1.0, len(audio))

    hits: list[Hit] = []
    classes = learn_kit(taught, model, preset.decision, REHEARSALS // 2)
    engine = KnnEngine(KIT_RATE_HZ, model.weights, classes, preset)
    engine.on_refined = hits.append
    engine.process(audio)
    engine.flush()

    names, outcomes = {sound.name for sound in kit.sounds}, Counter[tuple[str, str]]()
    for place, (played, _) in enumerate(order, 1):
        near = [hit for hit in hits if abs(hit.seconds - place * GAP_S) < TOLERANCE_S]
        heard = {hit.sound if hit.sound in names else hit.drum.family for hit in near}
        silence = IGNORE if played == IGNORE else NOTHING
        outcomes[played, min(heard - {played} or heard or {silence})] += 1
    return Validation(outcomes, len(held_back))


def _split(sound: KitSound) -> tuple[tuple[Floats, ...], tuple[Floats, ...]]:
    """The strokes to learn from and those to hold back. A lone stroke has to serve as both."""
    held_back = sound.strokes[1::HELD_BACK_EVERY]
    taught = tuple(s for index, s in enumerate(sound.strokes) if index % HELD_BACK_EVERY != 1)
    return taught, held_back or taught
