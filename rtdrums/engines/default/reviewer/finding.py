"""The first stage: convolutions over the frames, whose peaks are the candidate strokes."""

import math

import numpy as np

from rtdrums.dsp.arrays import Floats, Record
from rtdrums.dsp.compiling import kernel
from rtdrums.dsp.dense import apply_dense, rectify
from rtdrums.dsp.features import PHASE_BANDS, feature_state, update_features
from rtdrums.engines.default.layout import CLASSES
from rtdrums.engines.default.reviewer.layout import (
    ANY_STROKE,
    DESCRIPTION,
    DILATIONS,
    FEATURES,
    FEATURES_TAP,
    LAG_FRAMES,
    LEAST_CANDIDATE_LOGIT,
    LOUDNESS_FRAMES,
    TAPS,
    UNITS,
    WIDTH,
)
from rtdrums.engines.default.reviewer.spectra import BANDS, READING, read_frame

KEPT_STEPS = 32
LAST_TAP = max(TAPS)
LAST_LAYER = len(DILATIONS)

CANDIDATE = np.dtype(
    [
        ("state", "f4", (WIDTH,)),
        ("keys", "f4", (WIDTH,)),
        ("values", "f4", (WIDTH,)),
        ("units", "f4", (UNITS,)),
        ("first_logits", "f4", (CLASSES,)),
        ("loudness_db", "f4"),
        ("peak_db", "f4"),
        ("frame", "i8"),
    ],
    align=True,
)
# The rings are indexed by step. A step reads one frame, and judges the one `LAG_FRAMES` before.
FINDER = np.dtype(
    [
        ("units", "f4", (LAST_LAYER + 1, KEPT_STEPS, UNITS)),
        ("features", "f4", (KEPT_STEPS, FEATURES)),
        ("logits", "f4", (KEPT_STEPS, CLASSES + 1)),
        ("loudest_db", "f4", (KEPT_STEPS,)),
        ("peak_db", "f4", (KEPT_STEPS,)),
        ("taps", "f4", (3 * UNITS,)),
        ("description", "f4", (DESCRIPTION,)),
        ("reading", READING),
        ("followers", feature_state(BANDS)),
        ("steps", "i8"),
    ],
    align=True,
)


@kernel
def take_step(finder: Record, network: Record, long: np.ndarray, shorts: np.ndarray) -> bool:
    """Take one frame's spectra. True if the last tap of a candidate has now been heard."""
    step = finder.steps
    row = step % KEPT_STEPS
    read_frame(finder.reading, long, shorts)
    for band in range(PHASE_BANDS):
        finder.followers.unsteadiness[band] = finder.reading.unsteadiness[band]
    update_features(finder.followers, finder.reading.level_db)
    copy(finder.followers.values, finder.features[row])
    finder.loudest_db[row] = finder.reading.level_db.max()
    finder.peak_db[row] = finder.followers.peak_db
    _convolve(finder, network, step)
    finder.steps += 1
    return step - LAST_TAP >= LAG_FRAMES and _is_peak(finder.logits, step - LAST_TAP)


@kernel
def copy(source: Floats, target: Floats) -> None:
    """Unlike a slice assignment, this never allocates."""
    for index in range(len(source)):
        target[index] = source[index]


@kernel
def _convolve(finder: Record, network: Record, step: int) -> None:
    row = step % KEPT_STEPS
    apply_dense(network.input, finder.features[row])
    rectify(network.input.sums, finder.units[0, row])
    for index, gap in enumerate(DILATIONS):
        for tap in range(3):
            earlier = finder.units[index, (step - (2 - tap) * gap) % KEPT_STEPS]
            copy(earlier, finder.taps[tap * UNITS :])
        layer = network.convolutions[index]
        apply_dense(layer, finder.taps)
        for unit in range(UNITS):
            layer.sums[unit] += finder.taps[UNITS + unit]
        rectify(layer.sums, finder.units[index + 1, row])
    apply_dense(network.frame_head, finder.units[LAST_LAYER, row])
    copy(network.frame_head.sums, finder.logits[row])


@kernel
def _is_peak(logits: Floats, step: int) -> bool:
    logit = logits[step % KEPT_STEPS, ANY_STROKE]
    rose = logit > logits[(step - 1) % KEPT_STEPS, ANY_STROKE]
    falls = logit >= logits[(step + 1) % KEPT_STEPS, ANY_STROKE]
    return logit > LEAST_CANDIDATE_LOGIT and rose and falls


@kernel
def describe(finder: Record, candidate: Record) -> None:
    """Fill `finder.description` for the candidate that `take_step` has just announced."""
    step = finder.steps - 1 - LAST_TAP
    frame = candidate.frame = step - LAG_FRAMES
    for index, tap in enumerate(TAPS):
        units = finder.units[LAST_LAYER, (step + tap) % KEPT_STEPS]
        copy(units, finder.description[index * UNITS :])
    attack_row = (frame + FEATURES_TAP) % KEPT_STEPS
    copy(finder.features[attack_row], finder.description[len(TAPS) * UNITS :])
    for index in range(CLASSES):
        logit = finder.logits[step % KEPT_STEPS, index]
        for near in (step - 1, step + 1):
            logit = max(logit, finder.logits[near % KEPT_STEPS, index])
        candidate.first_logits[index] = logit
        finder.description[DESCRIPTION - CLASSES + index] = 1 / (1 + math.exp(-logit))
    copy(finder.units[LAST_LAYER, step % KEPT_STEPS], candidate.units)
    candidate.peak_db, candidate.loudness_db = finder.peak_db[attack_row], -np.inf
    for later in range(frame, frame + LOUDNESS_FRAMES):
        candidate.loudness_db = max(candidate.loudness_db, finder.loudest_db[later % KEPT_STEPS])
