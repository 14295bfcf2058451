"""What the engine has learned: the encoder's weights and, for each drum class, how to tell it."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from rtdrums.dsp import gate
from rtdrums.dsp.arrays import Floats
from rtdrums.engines.default import layout
from rtdrums.engines.default.encoder import LAYERS
from rtdrums.engines.default.neighbours import Neighbours
from rtdrums.errors import RtdrumsError
from rtdrums.hits import FAMILIES, TOM_VARIANTS, Drum, Hit

MODEL_VERSION = 1
SHIPPED_MODEL = Path(__file__).parents[2] / "assets" / "model.npz"

ZONE_OF_CLASS = (gate.LOW, gate.MID, gate.HIGH, gate.LOW, gate.HIGH)
# Logits for closed, pedal and open, which undo how much rarer open strokes are in training.
HIHAT_BIASES = (0.0, 0.0, 1.6)
HIGH_TOM_ABOVE_HZ, FLOOR_TOM_BELOW_HZ = 125.0, 94.0


class Sound(NamedTuple):
    """The fields of a `Hit` that say what was struck."""

    drum: Drum
    variant: str = ""
    own_note: int | None = None

    @property
    def name(self) -> str:
        return _name_of(self.drum, self.variant)

    @property
    def class_name(self) -> str:
        return self.drum.family if self.own_note is None else self.variant


@cache
def _name_of(drum: Drum, variant: str) -> str:
    return Hit(0, drum, variant=variant).sound


def sound_of(hit: Hit) -> Sound:
    return Sound(hit.drum, hit.variant, hit.own_note)


class LevelRange(NamedTuple):
    softest_db: float
    loudest_db: float


@dataclass(frozen=True)
class DrumClass:
    """One KNN, and rows of weights on the activations that describe the strokes it finds."""

    name: str
    zone: int
    neighbours: Neighbours
    age_ms: Floats
    velocity: Floats
    level_db: Floats  # from the broadband peak
    sounds: tuple[Sound, ...]
    sound_scores: Floats  # a row for each sound; the highest wins
    level_ranges: tuple[LevelRange, ...] = ()  # for each sound, where a kit measured them


@dataclass(frozen=True)
class Model:
    weights: dict[str, Floats]
    classes: dict[str, tuple[DrumClass, ...]]  # by head


def wait_ms_of(head: str) -> float:
    return layout.SECOND_STAGE_WAIT_MS if head == "accurate" else 0.0


def embedding_of(head: str) -> slice:
    start = layout.SECOND if head == "accurate" else layout.FIRST
    return slice(start, start + layout.EMBEDDING)


def on_activations(weights: Floats, embedding: slice) -> Floats:
    """Widen rows of (an embedding's weights, then a bias) to rows over all the activations."""
    rows = np.zeros((*weights.shape[:-1], layout.ACTIVATIONS), np.float32)
    rows[..., embedding], rows[..., layout.ONE] = weights[..., :-1], weights[..., -1]
    return rows


@cache
def load_model(path: Path = SHIPPED_MODEL) -> Model:
    with np.load(path) as saved:
        if saved["version"] != MODEL_VERSION:
            raise RtdrumsError(f"{path} is a model for another version of rtdrums. Train it again.")
        arrays = {name: saved[name].astype(np.float32) for name in saved}
    weights = {name: array for name, array in arrays.items() if name.split(".")[0] in LAYERS}
    classes = {
        head: tuple(_drum_class(arrays, head, index) for index in range(layout.CLASSES))
        for head in layout.HEADS
    }
    return Model(weights, classes)


def _drum_class(arrays: dict[str, Floats], head: str, index: int) -> DrumClass:
    details = on_activations(arrays["details"], embedding_of("accurate"))
    one = np.zeros(layout.ACTIVATIONS, np.float32)
    one[layout.ONE] = 1
    key = f"{head}.{FAMILIES[index]}"
    projection = on_activations(arrays[f"{key}.projection"], embedding_of(head))
    scores = _sound_scores(details, one)[index]
    age = details[(layout.LATE_AGE if head == "accurate" else layout.AGE) + index]
    return DrumClass(
        name=FAMILIES[index],
        zone=ZONE_OF_CLASS[index],
        neighbours=Neighbours(projection, arrays[f"{key}.points"], arrays[f"{key}.is_hit"]),
        age_ms=age * layout.AGE_SCALE_MS,
        velocity=details[layout.VELOCITY + index] * layout.VELOCITY_SCALE + 64 * one,
        level_db=details[layout.LEVEL + index] * layout.LEVEL_SCALE_DB
        - layout.LEVEL_OFFSET_DB * one,
        sounds=tuple(scores),
        sound_scores=np.array(list(scores.values()), np.float32),
    )


def _sound_scores(details: Floats, one: Floats) -> list[dict[Sound, Floats]]:
    hihats = map(Sound, (Drum.HIHAT_CLOSED, Drum.HIHAT_PEDAL, Drum.HIHAT_OPEN))
    hihat_scores = details[layout.HIHAT_KIND : layout.CRASH] + np.outer(HIHAT_BIASES, one)
    toms = [Sound(Drum.TOM, variant) for variant in TOM_VARIANTS]
    octaves = (
        details[layout.TOM_PITCH] * layout.TOM_PITCH_SCALE + np.log2(layout.TOM_PITCH_HZ) * one
    )
    tom_scores = (
        octaves - np.log2(HIGH_TOM_ABOVE_HZ) * one,
        0 * one,
        np.log2(FLOOR_TOM_BELOW_HZ) * one - octaves,
    )
    return [
        {Sound(Drum.KICK): 0 * one},
        {Sound(Drum.SNARE): 0 * one, Sound(Drum.SIDESTICK): details[layout.SIDESTICK]},
        dict(zip(hihats, hihat_scores, strict=True)),
        dict(zip(toms, tom_scores, strict=True)),
        {Sound(Drum.RIDE): 0 * one, Sound(Drum.CRASH): details[layout.CRASH]},
    ]
