"""Tells how well a kit's sounds are told apart, on strokes that learning never heard."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from rtdrums.engines.default.knn_engine import KnnEngine
from rtdrums.engines.default.model import load_model
from rtdrums.engines.kit import IGNORE, KIT_RATE_HZ, Kit, KitSound, StrokeRun
from rtdrums.engines.preset import Preset
from rtdrums.hits import Hit, spoken_name
from rtdrums.kits.learning import GROOVES, WHOLE_FAMILIES, learn_classes
from rtdrums.kits.ringing import is_clean
from rtdrums.kits.strokes import cut_recording, runs_of, stroke_level_db

HELD_BACK_EVERY = 3
TOLERANCE_S = 0.05
FEWEST_TO_JUDGE, GOOD_SHARE = 6, 0.9
NOTHING = "nothing"
NOT_CLEAN = (
    "Other drums seem to ring under these strokes, so only sounds of your own are "
    "learnt from them. For a kit that helps, play each drum alone and let it ring."
)


@dataclass(frozen=True)
class Validation:
    """How many of the held-back strokes gave each (played, heard) pair."""

    outcomes: Counter[tuple[str, str]]

    def summary(self) -> str:
        errors = Counter({pair: n for pair, n in self.outcomes.items() if pair[0] != pair[1]})
        total, wrong = self.outcomes.total(), errors.total()
        text = f"{total - wrong} of {total} strokes that were held back came out right."
        if total < FEWEST_TO_JUDGE:
            return f"{text} That is too few to judge by: play more, with --add."
        if not errors:
            return f"{text} No two drums were confused."
        (played, heard), count = errors.most_common(1)[0]
        name, times = spoken_name(played), {1: "once", 2: "twice"}.get(count, f"{count} times")
        if heard == NOTHING:
            fault = f"The {name} was missed {times}."
            advice = "Leave more time between its strokes, or move the microphone nearer to it."
        elif played == IGNORE:
            fault = f"The sound to ignore set off the {spoken_name(heard)} {times}."
            advice = "More of it, with --add, helps."
        else:
            fault = f"The {name} set off the {spoken_name(heard)} {times}."
            advice = "More strokes of both, with --add, help."
        is_good = count == 1 and total - wrong >= GOOD_SHARE * total
        return f"{text} {fault} {'The kit is good to use.' if is_good else advice}"


def verdict_on(kit: Kit, preset: Preset) -> str:
    return try_kit(kit, preset).summary() if is_clean(kit) else NOT_CLEAN


def try_kit(kit: Kit, preset: Preset) -> Validation:
    """Plays the sound check as it was recorded, and judges the strokes that were held back."""
    model, splits = load_model(), [_split(sound) for sound in kit.sounds]
    taught = replace(kit, sounds=tuple(sound for sound, _ in splits))
    classes = learn_classes(taught, model, preset.decision, GROOVES // 2)
    engine, hits = KnnEngine(KIT_RATE_HZ, model.weights, classes, preset), list[Hit]()
    engine.on_refined = hits.append
    outcomes = Counter[tuple[str, str]]()
    for sound, held_back in splits:
        for run in held_back:
            hits.clear()
            engine.reset()
            engine.process(_after_lead_in(run))
            engine.flush()
            for attack in run.attacks:
                seconds = 1 + attack / KIT_RATE_HZ
                near = [hit for hit in hits if abs(hit.seconds - seconds) < TOLERANCE_S]
                outcomes[sound.name, _heard_as(sound, near)] += 1
    return Validation(outcomes)


def _after_lead_in(run: StrokeRun) -> np.ndarray:
    """A second that swells into the run's first sound, since a step would be an attack."""
    before = run.audio[: run.attacks[0] // 2 + 1]
    mirrored = np.pad(before, (KIT_RATE_HZ, 0), "reflect")[:KIT_RATE_HZ]
    return np.append(mirrored * np.linspace(0, 1, KIT_RATE_HZ, dtype=np.float32), run.audio)


def _heard_as(sound: KitSound, hits: Sequence[Hit]) -> str:
    """A wrong name if there was one."""
    heard = {hit.drum.family if sound.name in WHOLE_FAMILIES else hit.sound for hit in hits}
    return min(heard - {sound.name} or heard or {IGNORE if sound.name == IGNORE else NOTHING})


def _split(sound: KitSound) -> tuple[KitSound, list[StrokeRun]]:
    """The sound less some strokes, and its runs with only those strokes' attacks."""
    taught, held_back, count = [], [], 0
    for run in runs_of(sound):
        held = [at for n, at in enumerate(run.attacks, count) if n % HELD_BACK_EVERY == 1]
        others = [attack for attack in run.attacks if attack not in held]
        taught.append(cut_recording(sound.name, run.audio, others, held))
        held_back += [StrokeRun(run.audio, tuple(held))] * bool(held)
        count += len(run.attacks)
    strokes = sorted((stroke for take in taught for stroke in take.strokes), key=stroke_level_db)
    if not strokes:
        return sound, []
    runs = tuple(run for take in taught for run in take.runs)
    return replace(sound, strokes=tuple(strokes), runs=runs), held_back
