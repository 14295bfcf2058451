"""Turns a kit's strokes into the engine's drum classes. The encoder itself is never retrained."""

from dataclasses import replace

import numpy as np
from numpy.random import Generator

from rtdrums.dsp import gate
from rtdrums.dsp.arrays import Floats
from rtdrums.engines.default import layout
from rtdrums.engines.default.model import DrumClass, LevelRange, Model, wait_ms_of
from rtdrums.engines.kit import IGNORE, Kit
from rtdrums.kits.augmentation import groove_passage, recorded_passage
from rtdrums.kits.directions import adapted_neighbours, need_of, own_neighbours
from rtdrums.kits.encoding import HOP_MS, EncodedPassages, encode_passages
from rtdrums.kits.regression import fit_readouts
from rtdrums.kits.ringing import trusted_part
from rtdrums.kits.stand_ins import stand_ins_for
from rtdrums.kits.strokes import stroke_level_db

GROOVES, VARIATIONS = 12, 3
MOST_ROWS = 2500
TIMED_MS, LIVE_MS, DESCRIBED_MS = 14.0, 12.0, 130.0
# With these names the drummer has not said which of the family's sounds it is.
WHOLE_FAMILIES = ("hihat", "tom")
_BLANK = np.zeros(layout.ACTIVATIONS, np.float32)


def learn_kit(kit: Kit, model: Model, head: str) -> tuple[DrumClass, ...]:
    """The shipped classes in their order, and then the drummer's own sounds."""
    classes = learn_classes(trusted_part(kit), model, head, GROOVES)
    names = {sound.class_name for sound in kit.sounds}
    return tuple(c for c in classes if c.name in names or not kit.is_exclusive)


def learn_classes(kit: Kit, model: Model, head: str, grooves: int) -> tuple[DrumClass, ...]:
    """As `learn_kit`, but every stroke is trusted and no family is left out."""
    if not kit.sounds:
        return model.classes[head]
    rng = np.random.default_rng(0)
    passages = [
        recorded_passage(rng, kit, index, varied=variation > 0)
        for index in range(len(kit.sounds))
        for variation in range(VARIATIONS)
    ]
    whole = replace(kit, sounds=kit.sounds + stand_ins_for(kit))
    passages += [groove_passage(rng, whole, number) for number in range(grooves)]
    heard = encode_passages(passages, whole, model)
    shipped = {drum_class.name: drum_class for drum_class in model.classes[head]}
    names = dict.fromkeys([*shipped, *(s.class_name for s in kit.sounds if s.name != IGNORE)])
    # One class's errors show that the kit is strange, where another's few strokes may not.
    need = max(need_of(heard, _stage_ages_ms(heard, n, head), head, shipped[n]) for n in shipped)
    return tuple(_learn_class(rng, kit, heard, head, n, shipped.get(n), need) for n in names)


def _stage_ages_ms(heard: EncodedPassages, class_name: str, head: str) -> Floats:
    played = heard.played[heard.class_names == class_name]
    return _ages_ms(played, len(heard.peak_db), wait_ms_of(head))[0]


def _learn_class(
    rng: Generator,
    kit: Kit,
    heard: EncodedPassages,
    head: str,
    name: str,
    shipped: DrumClass | None,
    need: float,
) -> DrumClass:
    members = [index for index, sound in enumerate(kit.sounds) if sound.class_name == name]
    age_ms = _stage_ages_ms(heard, name, head)
    timed = rng.permutation(np.flatnonzero(age_ms < TIMED_MS))[:MOST_ROWS]
    (age,) = fit_readouts(heard, timed, [age_ms[timed]], [shipped.age_ms if shipped else _BLANK])
    if shipped is None:
        neighbours = own_neighbours(rng, heard, age_ms, head)
        learned = DrumClass(name, gate.MID, neighbours, age, _BLANK, _BLANK, (), _BLANK)
    elif need:
        learned = replace(
            shipped,
            neighbours=adapted_neighbours(rng, heard, age_ms, head, shipped, need),
            age_ms=shipped.age_ms + need * (age - shipped.age_ms),
        )
    else:
        learned = shipped
    return _with_sounds(rng, kit, heard, members, learned) if members else learned


def _with_sounds(
    rng: Generator, kit: Kit, heard: EncodedPassages, members: list[int], drum_class: DrumClass
) -> DrumClass:
    """Fit the rows that say which sound was struck, and how hard."""
    played = heard.played[np.isin(heard.played["sound"], members)]
    age_ms, latest = _ages_ms(played, len(heard.peak_db), 0)
    described = np.flatnonzero(age_ms <= DESCRIBED_MS)
    # A live note reads the first hops, so they are drawn more often.
    chances = rng.random(len(described)) * np.where(age_ms[described] < LIVE_MS, 1, 4)
    hops = described[np.argsort(chances)[:MOST_ROWS]]
    strokes, sounds = played[latest[hops]], [kit.sounds[member] for member in members]
    velocity, level_db, *scores = fit_readouts(
        heard,
        hops,
        [strokes["velocity"], strokes["level_db"] - heard.peak_db[hops]]
        + [strokes["sound"] == member for member in members],
        [drum_class.velocity, drum_class.level_db] + [_BLANK] * len(members),
    )
    levels_db = [[stroke_level_db(stroke) for stroke in sound.strokes] for sound in sounds]
    ranges = tuple(LevelRange(min(levels), max(levels)) for levels in levels_db)
    fitted = replace(drum_class, velocity=velocity, level_db=level_db)
    if len(sounds) == 1 and sounds[0].name in WHOLE_FAMILIES:
        return replace(fitted, level_ranges=ranges * len(fitted.sounds))
    names = tuple(sound.sound for sound in sounds)
    return replace(fitted, sounds=names, sound_scores=np.array(scores), level_ranges=ranges)


def _ages_ms(played: np.ndarray, hops: int, wait_ms: float) -> tuple[Floats, np.ndarray]:
    """On each hop, the age less `wait_ms` of the latest stroke that old, and that stroke's row."""
    attacks_ms, now_ms = np.append(-1e6, 1000 * played["seconds"]), np.arange(1, hops + 1) * HOP_MS
    latest = np.searchsorted(attacks_ms, now_ms - wait_ms) - 1
    return (now_ms - wait_ms - attacks_ms[latest]).astype(np.float32), latest - 1
