"""Passages of a kit as the shipped encoder hears them, hop by hop."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rtdrums.dsp.arrays import Floats
from rtdrums.dsp.compiling import new_records
from rtdrums.dsp.filterbank import hop_frames_at, new_filterbanks
from rtdrums.engines.default import layout
from rtdrums.engines.default.hop import HISTORY_HOPS, TRIGGER, listen, new_listener
from rtdrums.engines.default.model import Model
from rtdrums.engines.kit import KIT_RATE_HZ, KNOWN_SOUNDS, Kit
from rtdrums.kits.augmentation import Passage

HOP_MS = 1000 * hop_frames_at(KIT_RATE_HZ) / KIT_RATE_HZ
MEMORY_DISTRUST = 3.0
STROKE_HOPS = round(60 / HOP_MS)


@dataclass(frozen=True)
class EncodedPassages:
    """Their hops are laid end to end."""

    activations: Floats  # (hop, unit)
    peak_db: Floats
    is_recorded: np.ndarray  # for each hop: as it was played, and not in a groove that we made
    is_own_sound: np.ndarray  # for each hop: in a stroke that the shipped network has no name for
    played: np.ndarray  # of PLAYED
    attack_hops: np.ndarray  # for each of `played`
    class_names: np.ndarray  # likewise
    spread: Floats  # of each unit: the larger, the less its weight may change


def encode_passages(passages: Sequence[Passage], kit: Kit, model: Model) -> EncodedPassages:
    """Each starts cold, as a stream does."""
    lengths = [len(passage.audio) // hop_frames_at(KIT_RATE_HZ) for passage in passages]
    activations = np.empty((sum(lengths), layout.ACTIVATIONS), np.float32)
    peak_db, played, first = np.empty(sum(lengths), np.float32), [], 0
    for passage, length in zip(passages, lengths, strict=True):
        hops = slice(first, first + length)
        activations[hops], peak_db[hops] = encode_audio(passage.audio, model)
        played.append(passage.played.copy())
        played[-1]["seconds"] += first * HOP_MS / 1000
        first += length
    spread = activations[::15].std(axis=0)
    spread += 0.5 * spread.mean()
    # The memory of what came before says more about the passage than about the kit.
    spread[layout.REMEMBERED : layout.FIRST] *= MEMORY_DISTRUST
    is_recorded = np.repeat([passage.is_recorded for passage in passages], lengths)
    strokes, is_own_sound = np.concatenate(played), np.zeros(first, bool)
    attack_hops = np.minimum(1000 * strokes["seconds"] / HOP_MS, first - 1).astype(int)
    for hop, index in zip(attack_hops, strokes["sound"], strict=True):
        is_own_sound[hop : hop + STROKE_HOPS] |= kit.sounds[index].name not in KNOWN_SOUNDS
    names = np.array([sound.class_name for sound in kit.sounds])[strokes["sound"]]
    return EncodedPassages(
        activations, peak_db, is_recorded, is_own_sound, strokes, attack_hops, names, spread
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
