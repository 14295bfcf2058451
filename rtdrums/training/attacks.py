"""Trains the scorer of `dsp/attack.py` on short grooves, from guesses that are off at random."""

from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import numpy as np
import torch
from numpy.random import Generator

from rtdrums.dsp import attack
from rtdrums.dsp.arrays import Floats
from rtdrums.dsp.attack_features import (
    CANDIDATES,
    FEATURES,
    STEP_MS,
    describe_candidates,
    new_excerpts,
)
from rtdrums.dsp.shaping import add_sound, biquads, retune, section
from rtdrums.engines.kit import ATTACK_FRAME
from rtdrums.hits import FAMILIES, Drum
from rtdrums.kits.patterns import Voice
from rtdrums.training.chance import RATE_HZ, gain_of, log_uniform, peak_of, pick, random_bells
from rtdrums.training.corpus import Corpus
from rtdrums.training.recording import in_room, room_noise

EXAMPLES, STEPS, BATCH = 80000, 16000, 64
SCENE_FRAMES, LEAD_IN_S = int(1.6 * RATE_HZ), 0.05
FRAMES_PER_MS = RATE_HZ / 1000
SLOW_DOUBT_MS = 4.0
# A guess is often drawn to another drum's attack, if that is this near.
DISTRACTING_MS = 6.0
TARGET_WIDTH_STEPS = 0.7


class AttackExample(NamedTuple):
    features: np.ndarray
    heard_candidates: int
    family: int
    doubt_ms: float
    attack_step: float


def train_attack_scorer(
    corpus: Corpus, output: Path, seed: int, examples: int = EXAMPLES, steps: int = STEPS
) -> None:
    stream = islice(_examples(np.random.default_rng(seed), corpus), examples)
    columns = [torch.from_numpy(np.array(column)) for column in zip(*stream, strict=True)]
    torch.manual_seed(seed)
    weights = {
        name: (0.12 * torch.randn(shape)).requires_grad_()
        for name, shape in attack.WEIGHT_SHAPES.items()
    }
    optimiser = torch.optim.AdamW(weights.values(), weight_decay=0.02)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, 0.012, total_steps=steps)
    for _ in range(steps):
        rows = torch.randint(examples, (BATCH,))
        optimiser.zero_grad()
        _loss(weights, *(column[rows] for column in columns)).backward()
        optimiser.step()
        schedule.step()
    arrays = {name: values.detach().numpy() for name, values in weights.items()}
    np.savez(output, allow_pickle=False, version=attack.SCORER_VERSION, seed=seed, **arrays)


def _loss(
    weights: dict[str, torch.Tensor],
    features: torch.Tensor,
    counts: torch.Tensor,
    families: torch.Tensor,
    doubts_ms: torch.Tensor,
    attack_steps: torch.Tensor,
) -> torch.Tensor:
    places, reach = torch.arange(CANDIDATES), max(attack.NEIGHBOURS)
    is_heard = places < counts[:, None]
    hidden = (features.float() @ weights["first"] + weights["first_bias"][families, None]).relu()
    hidden = torch.nn.functional.pad(hidden * is_heard[..., None], (0, 0, reach, reach))
    neighbours = [hidden[:, reach + offset :][:, :CANDIDATES] for offset in attack.NEIGHBOURS]
    sums = torch.cat(neighbours, -1) @ weights["second"] + weights["second_bias"][families, None]
    scores = (sums.relu() * weights["last"][families, None]).sum(-1)
    distances = (places - CANDIDATES // 2) * STEP_MS / doubts_ms[:, None]
    scores = (scores - attack.PRIOR_POWER * distances.square().log1p()).where(is_heard, -1e4)
    targets = -0.5 * ((places - attack_steps[:, None]) / TARGET_WIDTH_STEPS).square()
    return torch.nn.functional.cross_entropy(scores, targets.where(is_heard, -1e9).softmax(1))


def _examples(rng: Generator, corpus: Corpus) -> Iterator[AttackExample]:
    excerpt = new_excerpts(RATE_HZ)[0]
    step = int(excerpt["step_frames"])
    while True:
        audio, strokes = _scene(rng, corpus)
        frames = np.array([frame for frame, _ in strokes])
        for frame, family in strokes:
            near = frames[abs(frames - frame) < DISTRACTING_MS * FRAMES_PER_MS]
            if rng.random() < 0.25:
                doubt_ms, wait_ms = SLOW_DOUBT_MS, 30.0
                guess = frame + rng.normal(0, 3) * FRAMES_PER_MS
            else:
                doubt_ms, wait_ms = attack.USUAL_DOUBT_MS, pick(rng, [*rng.uniform(2, 9, 4), 22])
                drawn = rng.uniform(0.5, 1) * (rng.choice(near) - frame)
                guess = frame + drawn + 0.9 * rng.standard_t(3) * FRAMES_PER_MS
            first = round(guess) - CANDIDATES // 2 * step
            heard = min(round(guess + wait_ms * FRAMES_PER_MS), len(audio))
            count = describe_candidates(excerpt, audio, first, heard)
            if 0 <= (frame - first) / step < count - 1:
                features = np.zeros((CANDIDATES, FEATURES), np.float16)
                features[:count] = excerpt["features"][:count]
                yield AttackExample(features, count, family, doubt_ms, (frame - first) / step)


def _scene(rng: Generator, corpus: Corpus) -> tuple[Floats, list[tuple[int, int]]]:
    """The audio, and each stroke's frame and family."""
    groove = pick(rng, corpus.grooves)
    notes_s = groove.notes[:, 0] * groove.beat_s
    notes_s = notes_s - rng.choice(notes_s) + LEAD_IN_S + rng.normal(0, 0.002, len(notes_s))
    wanted = (notes_s > -0.5) & (notes_s < SCENE_FRAMES / RATE_HZ - LEAD_IN_S)
    mix, strokes = np.zeros(SCENE_FRAMES, np.float32), []
    for voice in np.unique(groove.notes[wanted, 1]):
        name = Voice(int(voice)).name.lower()
        drum = Drum.TOM if name.startswith("tom") or rng.random() < 0.05 else Drum(name)
        layers = pick(rng, pick(rng, list(corpus.instruments[drum].values()))).layers
        speed = log_uniform(rng, 0.85, 1.2)
        level = gain_of(rng.normal(-6 * (drum.family in ("hihat", "cymbal")), 4))
        level *= pick(rng, [-1, 1])
        sounds: dict[int, Floats] = {}
        played = wanted & (groove.notes[:, 1] == voice)
        for seconds, velocity in zip(notes_s[played], groove.notes[played, 2], strict=True):
            layer = int(velocity / 128 * len(layers))
            if layer not in sounds:
                sounds[layer] = retune(layers[layer][:SCENE_FRAMES], speed)
            frame, gain = round(seconds * RATE_HZ), level * (velocity / 127) ** 1.5
            add_sound(mix, sounds[layer], frame - round(ATTACK_FRAME / speed), gain, SCENE_FRAMES)
            if frame > 0:
                strokes.append((frame, FAMILIES.index(drum.family)))
    return _recorded(rng, mix, corpus), strokes


def _recorded(rng: Generator, mix: Floats, corpus: Corpus) -> Floats:
    """Nothing here may delay the sound, or the attacks would no longer be known."""
    if rng.random() < 0.6:
        mix = in_room(rng, mix, corpus.rooms, rng.uniform(-18, 4))
    rows = random_bells(rng, 2, 4)
    if rng.random() < 0.3:
        rows.append(section("highpass", log_uniform(rng, 40, 250), RATE_HZ))
    if rng.random() < 0.15:
        rows += 2 * [section("lowpass", log_uniform(rng, 6000, 16000), RATE_HZ)]
    hiss = room_noise(rng, len(mix)) * np.float32(peak_of(mix) * gain_of(rng.uniform(-100, -45)))
    return biquads(mix + hiss, np.array(rows))
