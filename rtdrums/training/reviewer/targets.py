"""What the reviewer should say of a scene, and the loss for saying otherwise."""

from collections.abc import Iterator, Sequence
from itertools import islice

import numpy as np
import torch
from numpy.random import Generator
from torch import Tensor
from torch.nn import functional

from rtdrums.dsp.arrays import Floats
from rtdrums.engines.default import layout as live
from rtdrums.engines.default.reviewer import layout
from rtdrums.engines.default.reviewer.spectra import FRAMES_PER_S
from rtdrums.kits.patterns import CLASS_OF_VOICE, Voice
from rtdrums.training.examples import Analysis, features_of, level_offset_db
from rtdrums.training.precision import quickest_precision
from rtdrums.training.reviewer.network import Network, Outputs
from rtdrums.training.store import SceneStore

BATCH_SCENES, SCENE_FRAMES = 8, 1196
# A candidate answers for the strokes this near it, unless another is nearer.
REACH_FRAMES = 2.5
FACTS = ("offset_frames", "velocity", "level_db", "voice", "pitch_hz")


def batch_losses(
    network: Network, store: SceneStore, scenes: Sequence[int], first_step: int
) -> Iterator[dict[str, Tensor]]:
    rng = np.random.default_rng([store.seed, first_step, 2])
    source = store.shuffled(rng, scenes, "reviewer")
    is_stream = torch.arange(BATCH_SCENES) % 2 == 0
    while True:
        examples = [example_of(scene, rng) for scene in islice(source, BATCH_SCENES)]
        batch = {
            name: torch.from_numpy(np.stack([example[name][:SCENE_FRAMES] for example in examples]))
            for name in examples[0]
        }
        with quickest_precision():
            outputs = network(batch["features"], batch["loudest_db"], is_stream)
        yield losses(outputs, batch)


def example_of(analysis: Analysis, rng: Generator | None = None) -> dict[str, Floats]:
    """The inputs, and for each step and class the `FACTS` of the nearest stroke."""
    features, peak_db, loudest_db = features_of(analysis, rng)
    steps = np.arange(len(features))
    facts = np.zeros((len(steps), live.CLASSES, len(FACTS)), "f4")
    facts[..., 0] = len(steps)
    classes = CLASS_OF_VOICE[analysis.strokes["voice"].astype(int)]
    reference_db = peak_db[np.maximum(steps - layout.LAG_FRAMES + layout.FEATURES_TAP, 0)]
    for drum_class in np.unique(classes):
        strokes = analysis.strokes[classes == drum_class]
        attacks = strokes["seconds"] * FRAMES_PER_S + 1 + layout.LAG_FRAMES
        nearest = np.searchsorted((attacks[1:] + attacks[:-1]) / 2, steps)
        own, offset_db = strokes[nearest], level_offset_db(analysis, strokes, drum_class)
        level_db = own["gain_db"] + offset_db - reference_db
        facts[:, drum_class] = np.column_stack(
            [attacks[nearest] - steps, own["velocity"], level_db, own["voice"], own["pitch_hz"]]
        )
    return {"features": features, "loudest_db": loudest_db, "facts": facts}


def losses(outputs: Outputs, batch: dict[str, Tensor]) -> dict[str, Tensor]:
    """Each stage's loss and the details', per second."""
    near = (1.5 - batch["facts"][..., 0].abs()).clamp(0, 1)
    near = torch.cat([near, near.amax(-1, keepdim=True)], -1)
    frames = functional.binary_cross_entropy_with_logits(
        outputs.frame_logits, near, reduction="sum"
    )

    scenes, steps = torch.arange(len(near))[:, None], outputs.steps
    facts = batch["facts"][scenes, steps.clamp(max=near.shape[1] - 1)]
    distance, attack = facts[..., 0].abs(), steps[..., None] + facts[..., 0]
    rival = torch.minimum(*((attack - steps.roll(by, 1)[..., None]).abs() for by in (1, -1)))
    in_reach = (distance <= REACH_FRAMES) & outputs.is_candidate[..., None]
    # Of two candidates for one stroke the farther is free, as it will name the same attack.
    is_judged = outputs.is_candidate[..., None] & ~(in_reach & (rival < distance))
    strokes = functional.binary_cross_entropy_with_logits(
        outputs.values[..., : live.CLASSES], in_reach.float(), is_judged.float(), reduction="sum"
    )
    details = _detail_loss(outputs.values, facts, in_reach.float())
    seconds = near.shape[:2].numel() / FRAMES_PER_S
    terms = {"frames": 0.4 * frames, "strokes": strokes, "details": 0.4 * details}
    return {name: term / seconds for name, term in terms.items()}


def _detail_loss(values: Tensor, facts: Tensor, weight: Tensor) -> Tensor:
    offset_frames, velocity, level_db, voice, pitch_hz = facts.unbind(-1)

    def error_of(start: int, target: Tensor) -> Tensor:
        return values[..., start : start + target.shape[-1]] - target

    def regress(error: Tensor, weights: Tensor) -> Tensor:
        size = functional.smooth_l1_loss(error, torch.zeros_like(error), reduction="none", beta=0.2)
        return (size * weights).sum()

    def choose(index: int, drum_class: int, chosen: Voice) -> Tensor:
        target = (voice[..., drum_class] == chosen).float()
        return functional.binary_cross_entropy_with_logits(
            values[..., index], target, weight[..., drum_class], reduction="sum"
        )

    hihat = functional.cross_entropy(
        values[..., layout.HIHAT_KIND : layout.CRASH].flatten(0, 1),
        (voice[..., live.HIHAT].long() - Voice.HIHAT_CLOSED).clamp(0, 2).flatten(),
        reduction="none",
    )
    tom = slice(live.TOM, live.TOM + 1)
    octaves = torch.log2(pitch_hz[..., tom].clamp(min=1) / live.TOM_PITCH_HZ)
    # Velocity comes from a drum's strokes against each other, so an error they share matters less.
    level = error_of(layout.LEVEL, (level_db + live.LEVEL_OFFSET_DB) / live.LEVEL_SCALE_DB)
    shared = (level * weight).sum(1, keepdim=True) / (weight.sum(1, keepdim=True) + 1)
    return (
        regress(error_of(layout.OFFSET, offset_frames), weight)
        + regress(error_of(layout.VELOCITY, (velocity - 64) / live.VELOCITY_SCALE), 0.5 * weight)
        + regress(level - 0.7 * shared, weight)
        + regress(error_of(layout.TOM_PITCH, octaves / live.TOM_PITCH_SCALE), weight[..., tom])
        + choose(layout.SIDESTICK, live.SNARE, Voice.SIDESTICK)
        + choose(layout.CRASH, live.CYMBAL, Voice.CRASH)
        + (hihat * weight[..., live.HIHAT].flatten()).sum()
    )
