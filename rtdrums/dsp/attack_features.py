"""How the waveform changes at each moment where a stroke's attack might be.

A few milliseconds of audio are cut into steps, and each step's power is taken in several views.
Two views are errors of linear prediction, which take out whatever was already ringing. The slow
one shows a soft kick, which has no click, under a cymbal.
"""

import math

import numpy as np

from rtdrums.dsp.arrays import Floats, Record
from rtdrums.dsp.compiling import kernel, new_records
from rtdrums.dsp.filterbank import LOUDEST_SAMPLE
from rtdrums.dsp.shaping import section

STEP_MS = 0.25
# An excerpt, in steps: what rang before, the candidates, and what follows the last of them.
BEFORE, CANDIDATES, AFTER = 96, 72, 24
STEPS = BEFORE + CANDIDATES + AFTER
# The fast views start this late, which is early enough for their longest window.
FAST_START = BEFORE - 44
WORKING_RATE_HZ, MOST_STEP_FRAMES = 48000, 18
FILTERS = (
    ("lowpass", 1000),
    ("bandpass", 500),
    ("bandpass", 2000),
    ("highpass", 4000),
    ("highpass", 10000),
)
WHOLE, FAST_ERROR, SLOW_ERROR = len(FILTERS), len(FILTERS) + 1, 0
VIEWS = len(FILTERS) + 2
FAST_ORDER, SLOW_ORDER = 16, 10
POWER_FLOOR = 3e-5  # of a view's loudest step
# Windows, as the index of a length and the step at which they end, counted from the candidate.
LENGTHS = (1, 2, 8, 32)
REFERENCE = 2
WINDOWS = ((0, 1), (0, 2), (1, 4), (2, 12), (2, 20), (0, 0), (1, -1), (3, -8))
# Spans over which the slow error is summed with its sign, since a kick starts as a ramp.
RAMPS = ((0, 2), (0, 4), (0, 8), (0, 16), (2, 6), (8, 16), (-2, 0), (-4, 0), (-8, 0))
FEATURES = VIEWS * (len(WINDOWS) + 2) + len(RAMPS) + 1
LOG_SCALE = 1 / 3

_FRAMES = STEPS * MOST_STEP_FRAMES
EXCERPT = np.dtype(
    [
        ("features", "f4", (CANDIDATES, FEATURES)),
        *((name, "f4", (_FRAMES,)) for name in ("samples", "error", "forward", "backward")),
        ("slow", "f4", (STEPS,)),
        ("power", "f4", (VIEWS, STEPS)),
        ("levels", "f4", (VIEWS, len(LENGTHS), STEPS + 1)),
        ("loudest", "f8", (VIEWS,)),
        ("ramp", "f8", (STEPS + 1,)),
        ("totals", "f8", (STEPS + 1,)),
        ("predictor", "f8", (FAST_ORDER + 1,)),
        ("sections", "f8", (len(FILTERS), 5)),
        ("delayed", "f8", (2, len(FILTERS))),
        *((name, "i8") for name in ("stride", "step_frames", "steps")),
    ],
    align=True,
)


def new_excerpts(rate_hz: int) -> np.ndarray:
    """An array of one excerpt. High rates are thinned, so the work is the same at any rate."""
    excerpts = new_records(EXCERPT, 1)
    excerpts.stride = stride = max(round(rate_hz / WORKING_RATE_HZ), 1)
    thinned_hz = round(rate_hz / stride)
    excerpts.step_frames = round(STEP_MS / 1000 * thinned_hz)
    excerpts.sections[0] = [
        _section(kind, min(hz, 0.4 * thinned_hz), thinned_hz) for kind, hz in FILTERS
    ]
    return np.asarray(excerpts)


def _section(kind: str, hz: float, rate_hz: int) -> list[float]:
    if kind != "bandpass":
        return section(kind, hz, rate_hz)
    *_, a1, a2 = section("allpass", hz, rate_hz)
    return [(1 - a2) / 2, 0, (a2 - 1) / 2, a1, a2]


@kernel
def describe_candidates(excerpt: Record, ring: Floats, first: int, heard: int) -> int:
    """Fill `features` for candidates from frame `first` on, and return how many were heard."""
    step = excerpt.stride * excerpt.step_frames
    excerpt.steps = min(BEFORE + (heard - first) // step, STEPS)
    if excerpt.steps <= BEFORE:
        return 0
    _copy(excerpt, ring, first - BEFORE * step, heard)
    _filter(excerpt)
    _predict(excerpt)
    for view in range(VIEWS):
        _take_levels(excerpt, view)
    count = min(excerpt.steps - BEFORE, CANDIDATES)
    for candidate in range(count):
        _describe(excerpt, candidate)
    return count


@kernel
def _copy(excerpt: Record, ring: Floats, start: int, heard: int) -> None:
    frames, oldest = excerpt.steps * excerpt.step_frames, max(heard - len(ring), 0)
    frame, place, offset = start, start % len(ring), 0.0
    for index in range(frames):
        total = 0.0
        for _ in range(excerpt.stride):
            if frame >= oldest and abs(ring[place]) < LOUDEST_SAMPLE:
                total += ring[place]
            frame, place = frame + 1, place + 1 if place + 1 < len(ring) else 0
        excerpt.samples[index] = total
    for index in range(BEFORE * excerpt.step_frames):
        offset += excerpt.samples[index] / (BEFORE * excerpt.step_frames)
    peak = 1e-20
    for index in range(frames):
        peak = max(peak, abs(excerpt.samples[index] - offset))
    for index in range(frames):
        excerpt.samples[index] = (excerpt.samples[index] - offset) / peak


@kernel
def _filter(excerpt: Record) -> None:
    """The filters' and the whole signal's power, and the low band at one sample a step."""
    sections, delayed = excerpt.sections, excerpt.delayed
    delayed[:] = 0
    for step in range(excerpt.steps):
        excerpt.power[:, step] = excerpt.slow[step] = 0
        for index in range(step * excerpt.step_frames, (step + 1) * excerpt.step_frames):
            sample = excerpt.samples[index] + 1e-9  # keeps the filters out of denormals
            excerpt.power[WHOLE, step] += sample * sample
            for view in range(len(FILTERS)):
                out = sections[view, 0] * sample + delayed[0, view]
                delayed[0, view] = sections[view, 1] * sample - sections[view, 3] * out
                delayed[0, view] += delayed[1, view]
                delayed[1, view] = sections[view, 2] * sample - sections[view, 4] * out
                if view == SLOW_ERROR:
                    excerpt.slow[step] += out
                else:
                    excerpt.power[view, step] += out * out


@kernel
def _predict(excerpt: Record) -> None:
    frames, steps, error = excerpt.step_frames, excerpt.steps, excerpt.error
    fast = excerpt.samples[FAST_START * frames : steps * frames]
    _prediction_error(excerpt, fast, (BEFORE - FAST_START) * frames, FAST_ORDER)
    for step in range(FAST_START, steps):
        for index in range((step - FAST_START) * frames, (step - FAST_START + 1) * frames):
            excerpt.power[FAST_ERROR, step] += error[index] * error[index]
    _prediction_error(excerpt, excerpt.slow[:steps], BEFORE, SLOW_ORDER)
    for step in range(steps):
        excerpt.power[SLOW_ERROR, step] = error[step] * error[step] / frames
        excerpt.ramp[step + 1] = excerpt.ramp[step] + error[step] / math.sqrt(frames)


@kernel
def _prediction_error(excerpt: Record, signal: Floats, fitted: int, order: int) -> None:
    """Fit a predictor to the signal's start by Burg's method, and fill `error` for all of it."""
    backward, predictor = excerpt.backward, excerpt.predictor
    floor = 1e-12
    for index in range(fitted):
        excerpt.forward[index] = backward[index] = signal[index]
        floor += 1e-7 * signal[index] * signal[index]
    predictor[:] = 0
    predictor[0] = 1
    for stage in range(1, order + 1):
        forward = excerpt.forward[stage:fitted]
        shared = total = np.float32(0)
        for index in range(len(forward)):
            shared += forward[index] * backward[index]
            total += forward[index] * forward[index] + backward[index] * backward[index]
        reflection = np.float32(-2 * shared / (total + floor))
        for index in range(len(forward)):
            ahead = forward[index]
            forward[index] += reflection * backward[index]
            backward[index] += reflection * ahead
        for tap in range(stage // 2 + 1):
            low, high = predictor[tap], predictor[stage - tap]
            predictor[tap], predictor[stage - tap] = (
                low + reflection * high,
                high + reflection * low,
            )
    excerpt.error[: len(signal)] = 0
    error = excerpt.error[order : len(signal)]
    for tap in range(order + 1):
        weight, earlier = np.float32(predictor[tap]), signal[order - tap :]
        for index in range(len(error)):
            error[index] += weight * earlier[index]


@kernel
def _take_levels(excerpt: Record, view: int) -> None:
    """The log of the mean power, against the loudest step, in windows that end at each step."""
    loudest, totals = 1e-12, excerpt.totals
    for step in range(BEFORE, excerpt.steps):
        loudest = max(loudest, excerpt.power[view, step])
    excerpt.loudest[view] = loudest
    for step in range(FAST_START, excerpt.steps):
        totals[step + 1] = totals[step] + excerpt.power[view, step] / loudest + POWER_FLOOR
    for index, length in enumerate(LENGTHS):
        for end in range(BEFORE - 8, excerpt.steps + 1):
            mean = np.float32((totals[end] - totals[end - length]) / length)
            excerpt.levels[view, index, end] = math.log(max(mean, np.float32(POWER_FLOOR)))


@kernel
def _describe(excerpt: Record, candidate: int) -> None:
    step, last, row = BEFORE + candidate, excerpt.steps, excerpt.features[candidate]
    column = 0
    for view in range(VIEWS):
        reference = excerpt.levels[view, REFERENCE, step]
        for length, end in WINDOWS:
            level = excerpt.levels[view, length, min(step + end, last)]
            row[column] = LOG_SCALE * (level - reference)
            column += 1
        row[column] = LOG_SCALE * reference + 1
        if candidate:
            row[column + 1] = excerpt.features[0, column + 1]
        else:
            share = excerpt.loudest[view] / excerpt.loudest[WHOLE]
            row[column + 1] = LOG_SCALE * math.log(share + 1e-9) / 2
        column += 2
    noise = excerpt.loudest[SLOW_ERROR] * math.exp(excerpt.levels[SLOW_ERROR, REFERENCE, step])
    for start, end in RAMPS:
        total = excerpt.ramp[min(step + end, last)] - excerpt.ramp[min(step + start, last)]
        row[column] = LOG_SCALE * math.log(np.float32(1 + total * total / (end - start) / noise))
        column += 1
    row[column] = min(last - step, AFTER) / AFTER
