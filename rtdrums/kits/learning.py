"""Turns a kit's strokes into the engine's drum classes. The encoder itself is never retrained."""

from dataclasses import dataclass, replace

import numpy as np
import scipy.linalg
import scipy.optimize
import scipy.special

from rtdrums.dsp import gate
from rtdrums.dsp.arrays import Floats
from rtdrums.dsp.compiling import new_records
from rtdrums.dsp.filterbank import hop_frames_at, new_filterbanks
from rtdrums.engines.default import layout
from rtdrums.engines.default.hard_examples import (
    BLOCK_HOPS,
    axes_around,
    hard_examples,
    near_the_boundary,
)
from rtdrums.engines.default.hop import HISTORY_HOPS, TRIGGER, listen, new_listener
from rtdrums.engines.default.model import (
    DrumClass,
    LevelRange,
    Model,
    Sound,
    embedding_of,
    wait_ms_of,
)
from rtdrums.engines.default.neighbours import MOST_NEIGHBOURS, Neighbours
from rtdrums.engines.kit import IGNORE, KIT_RATE_HZ, Kit
from rtdrums.hits import Drum
from rtdrums.kits.augmentation import PASSAGE_S, rehearse
from rtdrums.kits.strokes import stroke_level_db

REHEARSALS = 24
HOP_MS = 1000 * hop_frames_at(KIT_RATE_HZ) / KIT_RATE_HZ
# How firmly a fitted row of weights is held to the shipped one, against the kit's evidence.
DIRECTION_STIFFNESS, READOUT_STIFFNESS = 100.0, 300.0
# Each round picks the hops that the last round's direction found hardest.
ROUNDS = 3
MOST_ROWS = 2500
DESCRIBED_MS = 130.0
MEMORY_DISTRUST = 3.0
# Of the strokes that fall together with another, the faintest cannot be heard. Teaching them
# would only teach the class to fire on the other drum.
BURIED_SHARE = 0.18


@dataclass(frozen=True)
class _Heard:
    """A rehearsal as the encoder heard it."""

    activations: Floats  # (hop, unit)
    peak_db: Floats
    played: np.ndarray
    spread: Floats  # of each unit: the larger, the less its weight may change


def learn_kit(
    kit: Kit, model: Model, head: str, rehearsals: int = REHEARSALS
) -> tuple[DrumClass, ...]:
    rng = np.random.default_rng(0)
    heard = _hear_rehearsals(rng, kit, model, rehearsals)
    shipped = {drum_class.name: drum_class for drum_class in model.classes[head]}
    names = dict.fromkeys(sound.class_name for sound in kit.sounds if sound.name != IGNORE)
    return tuple(_learn_class(rng, kit, heard, head, name, shipped.get(name)) for name in names)


def _hear_rehearsals(rng: np.random.Generator, kit: Kit, model: Model, count: int) -> _Heard:
    """Each rehearsal starts cold, as a stream does. Their hops are laid end to end."""
    hops = int(2 * PASSAGE_S * KIT_RATE_HZ) // hop_frames_at(KIT_RATE_HZ)
    activations = np.empty((count, hops, layout.ACTIVATIONS), np.float32)
    peak_db, played = np.empty((count, hops), np.float32), []
    for number in range(count):
        rehearsal = rehearse(rng, kit, number)
        activations[number], peak_db[number] = encode_audio(rehearsal.audio, model)
        rehearsal.played["seconds"] += number * hops * HOP_MS / 1000
        played.append(rehearsal.played)
    spread = activations[:, ::15].std(axis=(0, 1))
    spread += 0.5 * spread.mean()
    # The memory of what came before says more about the rehearsal than about the kit.
    spread[layout.REMEMBERED : layout.FIRST] *= MEMORY_DISTRUST
    return _Heard(
        activations.reshape(count * hops, -1), peak_db.ravel(), np.concatenate(played), spread
    )


def encode_audio(audio: Floats, model: Model) -> tuple[Floats, Floats]:
    """The activations and the broadband peak on every hop of audio at `KIT_RATE_HZ`."""
    listener, hop_frames = new_listener(KIT_RATE_HZ, model.weights), hop_frames_at(KIT_RATE_HZ)
    state = (listener.base, new_filterbanks(KIT_RATE_HZ), new_records(TRIGGER, 1)[:0])
    arrays, samples = [np.asarray(part) for part in state], audio[None]
    hops = len(audio) // hop_frames
    activations, peak_db = np.empty((hops, layout.ACTIVATIONS), "f4"), np.empty(hops, "f4")
    for first in range(0, hops, HISTORY_HOPS):
        last = min(first + HISTORY_HOPS, hops)
        listen(arrays[0], arrays[1], arrays[2], samples, first * hop_frames, last * hop_frames)
        rows = np.arange(first + 1, last + 1) % HISTORY_HOPS
        activations[first:last] = listener.history[rows]
        peak_db[first:last] = listener.peak_history_db[rows]
    return activations, peak_db


def _learn_class(
    rng: np.random.Generator,
    kit: Kit,
    heard: _Heard,
    head: str,
    name: str,
    shipped: DrumClass | None,
) -> DrumClass:
    members = [index for index, sound in enumerate(kit.sounds) if sound.class_name == name]
    played = heard.played[np.isin(heard.played["sound"], members)]
    stage_age_ms, _ = _ages_ms(played, len(heard.peak_db), wait_ms_of(head))
    age_ms, latest = _ages_ms(played, len(heard.peak_db), 0)
    blank = np.zeros(layout.ACTIVATIONS, np.float32)

    timed = rng.permutation(np.flatnonzero(stage_age_ms < 14))[:MOST_ROWS]
    (age,) = _fit_rows(heard, timed, [stage_age_ms[timed]], [shipped.age_ms if shipped else blank])

    # A live note reads the first hops, so they are drawn more often.
    order = np.argsort(
        rng.random(len(age_ms)) * np.where(age_ms < 12, 1, 4) + 9 * (age_ms > DESCRIBED_MS)
    )
    hops = order[: min(MOST_ROWS, np.count_nonzero(age_ms <= DESCRIBED_MS))]
    strokes = played[latest[hops]]
    velocity, level_db, *scores = _fit_rows(
        heard,
        hops,
        [strokes["velocity"], strokes["level_db"] - heard.peak_db[hops]]
        + [strokes["sound"] == member for member in members],
        ([shipped.velocity, shipped.level_db] if shipped else [blank] * 2) + [blank] * len(members),
    )
    levels_db = [[stroke_level_db(s) for s in kit.sounds[member].strokes] for member in members]
    learned = DrumClass(
        name=name,
        zone=shipped.zone if shipped else gate.MID,
        neighbours=_pick_neighbours(rng, heard, stage_age_ms, head, shipped),
        age_ms=age,
        velocity=velocity,
        level_db=level_db,
        sounds=tuple(kit.sounds[member].sound for member in members),
        sound_scores=np.array(scores),
        level_ranges=tuple(LevelRange(min(levels), max(levels)) for levels in levels_db),
    )
    if shipped and learned.sounds == (Sound(Drum.HIHAT),):  # not said which, so the model tells
        ranges = learned.level_ranges * len(shipped.sounds)
        return replace(
            learned, sounds=shipped.sounds, sound_scores=shipped.sound_scores, level_ranges=ranges
        )
    return learned


def _ages_ms(played: np.ndarray, hops: int, wait_ms: float) -> tuple[Floats, np.ndarray]:
    """On each hop, the age less `wait_ms` of the latest stroke that old, and that stroke's row."""
    attacks_ms, now_ms = np.append(-1e6, 1000 * played["seconds"]), np.arange(1, hops + 1) * HOP_MS
    latest = np.searchsorted(attacks_ms, now_ms - wait_ms) - 1
    return (now_ms - wait_ms - attacks_ms[latest]).astype(np.float32), latest - 1


def _fit_rows(
    heard: _Heard, hops: np.ndarray, targets: list[Floats], priors: list[Floats]
) -> Floats:
    """Ridge regression that departs from the prior rows only as far as the kit shows it should."""
    rows, activations = np.array(priors, np.float32), heard.activations[hops]
    if len(hops):
        errors = np.array(targets, np.float32).T - activations @ rows.T
        mean = activations.mean(axis=0)
        scaled = (activations - mean) / heard.spread
        gram = scaled.T @ scaled + READOUT_STIFFNESS * np.eye(len(mean), dtype=np.float32)
        change = (
            scipy.linalg.cho_solve(scipy.linalg.cho_factor(gram), scaled.T @ errors).T
            / heard.spread
        )
        change[:, layout.ONE] = errors.mean(axis=0) - change @ mean
        rows += change
    return rows


def _pick_neighbours(
    rng: np.random.Generator, heard: _Heard, age_ms: Floats, head: str, shipped: DrumClass | None
) -> Neighbours:
    prior = shipped.neighbours.projection[0] if shipped else np.zeros(layout.ACTIVATIONS, "f4")
    # With no direction yet, start from the hops about 5 ms into each stroke, against all others.
    logits = heard.activations @ prior if shipped else -np.minimum(np.abs(age_ms - 5), 2.9)
    # A hidden hi-hat or cymbal is worth guessing, since it so often is there.
    is_metal = shipped is not None and shipped.zone == gate.HIGH
    crowded = _crowded_hops(heard, head) & (not is_metal)
    direction, misses = prior, np.zeros(0, int)
    for _ in range(ROUNDS):
        hits, near_misses = hard_examples(logits, age_ms, HOP_MS, head)
        covered = hits[crowded[hits]]
        buried = covered[np.argsort(logits[covered])[: int(BURIED_SHARE * len(covered))]]
        hits = np.setdiff1d(hits, buried)
        hardest = np.argsort(-logits[near_misses] + 1e-3 * rng.random(len(near_misses)))
        misses = np.union1d(misses, near_misses[hardest[: MOST_ROWS // 2]])
        hops, is_hit = np.append(hits, misses), np.arange(len(hits) + len(misses)) < len(hits)
        direction = _fit_direction(heard, hops, is_hit, prior, stiff=shipped is not None)
        logits = heard.activations @ direction

    chosen = near_the_boundary(rng, logits[hops], MOST_NEIGHBOURS // 2)
    activations, is_hit = heard.activations[hops[chosen]], is_hit[chosen]
    if not shipped:
        projection = axes_around(direction, activations, embedding_of(head))
        return Neighbours(projection, activations @ projection.T, is_hit)
    # As many shipped neighbours stay, to vote on sounds that the rehearsal never made.
    projection = np.vstack([direction, shipped.neighbours.projection[1:]])
    kept = slice(len(chosen))
    return Neighbours(
        projection,
        np.vstack([activations @ projection.T, shipped.neighbours.points[kept]]),
        np.append(is_hit, shipped.neighbours.is_hit[kept]),
    )


def _crowded_hops(heard: _Heard, head: str) -> np.ndarray:
    """Where the head has more than one fresh stroke to decide."""
    attack_hops = (1000 * heard.played["seconds"] + wait_ms_of(head)) / HOP_MS
    hops = np.arange(len(heard.peak_db))
    strokes = np.searchsorted(attack_hops, hops + 2) - np.searchsorted(
        attack_hops, hops - BLOCK_HOPS
    )
    crowded: np.ndarray = strokes > 1
    return crowded


def _fit_direction(
    heard: _Heard, hops: np.ndarray, is_hit: np.ndarray, prior: Floats, stiff: bool
) -> Floats:
    """Logistic regression, held near the prior direction."""
    activations = heard.activations[hops]
    mean, start = activations.mean(axis=0), activations @ prior
    scaled, signs = (activations - mean) / heard.spread, np.where(is_hit, 1, -1).astype(np.float32)
    scaled[:, layout.ONE] = 10  # leaves the bias all but free
    stiffness = DIRECTION_STIFFNESS * (1 if stiff else 0.1)

    def loss(change: np.ndarray) -> tuple[float, np.ndarray]:
        margins = signs * (start + scaled @ change.astype(np.float32))
        gradient = -(signs * scipy.special.expit(-margins)) @ scaled + stiffness * change
        return np.logaddexp(0, -margins).sum(
            dtype=float
        ) + stiffness * change @ change / 2, gradient

    best = scipy.optimize.minimize(
        loss, np.zeros(len(prior)), jac=True, method="L-BFGS-B", options={"maxiter": 30}
    ).x
    change = best / heard.spread
    change[layout.ONE] = 0
    change[layout.ONE] = 10 * best[layout.ONE] - change @ mean
    direction: Floats = (prior + change).astype(np.float32)
    return direction
