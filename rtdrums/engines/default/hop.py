"""The audio thread's loop: filter, gate, encode, vote."""

import math

import numpy as np

from rtdrums.dsp.arrays import Floats, Record
from rtdrums.dsp.compiling import kernel, new_record
from rtdrums.dsp.features import (
    FEATURE_STATE,
    measure_unsteadiness,
    new_feature_state,
    update_features,
)
from rtdrums.dsp.filterbank import SPECTRUM, hop_frames_at, read_hop, resonate
from rtdrums.dsp.gate import GATE, is_open, new_gate, update_gate
from rtdrums.engines.default.encoder import ENCODER, encode, new_encoder
from rtdrums.engines.default.layout import ACTIVATIONS
from rtdrums.engines.default.neighbours import NEIGHBOURHOOD, project, vote
from rtdrums.engines.default.own_neighbours import OWN_NEIGHBOURS, learnt_logit, set_point

# Long enough that a stroke's hops are still there when it has been reviewed.
HISTORY_HOPS = 192
GATE_HOPS = 8
NEVER = 2**62
WHOLE_VOTE_LOGITS = 2.0

LISTENER = np.dtype(
    [
        ("encoder", ENCODER),
        ("history", "f4", (HISTORY_HOPS, ACTIVATIONS)),
        ("peak_history_db", "f4", (HISTORY_HOPS,)),
        ("own", OWN_NEIGHBOURS),
        ("spectrum", SPECTRUM),
        ("features", FEATURE_STATE),
        ("gate", GATE),
        ("hop_ms", "f8"),
        ("hops", "i8"),
        ("frames_in_hop", "i8"),
        ("wake_at_hop", "i8"),
    ]
)
# The watch kept for one class of drum.
TRIGGER = np.dtype(
    [
        ("neighbourhood", NEIGHBOURHOOD),
        ("age_weights", "f4", (ACTIVATIONS,)),
        ("zone", "i8"),
        *(
            (name, "f8")
            for name in (
                "logit_bias",
                "wait_ms",
                "rest_ms",
                "give_up_ms",
                "attack_ms",
                "confidence",
            )
        ),
    ]
)


def new_listener(rate_hz: int, weights: dict[str, Floats]) -> Record:
    listener = new_record(LISTENER)
    listener.hop_ms = 1000 * hop_frames_at(rate_hz) / rate_hz
    listener.encoder = new_encoder(weights)
    listener.features = new_feature_state(listener.hop_ms)
    listener.gate = new_gate(listener.hop_ms)
    listener.wake_at_hop = NEVER
    return listener


@kernel
def listen(
    listeners: np.ndarray,
    banks: np.ndarray,
    triggers: np.ndarray,
    audio: Floats,
    start: int,
    end: int,
) -> tuple[int, int]:
    """Take frames of `audio` (microphone, frame) until a class fires or `wake_at_hop` comes.

    Returns the next frame to take, and a bit for each class that fired, or -1 if nothing happened.
    """
    listener, hop_frames = listeners[0], banks[0].hop_frames
    while start < end:
        frames = min(end - start, hop_frames - listener.frames_in_hop)
        for microphone in range(len(banks)):
            resonate(banks[microphone], audio[microphone, start : start + frames])
        start += frames
        listener.frames_in_hop = (listener.frames_in_hop + frames) % hop_frames
        if listener.frames_in_hop == 0:
            fired = _end_hop(listener, banks, triggers)
            if fired or listener.hops >= listener.wake_at_hop:
                return start, fired
    return start, -1


@kernel
def _end_hop(listener: Record, banks: np.ndarray, triggers: np.ndarray) -> int:
    read_hop(banks, listener.spectrum)
    update_gate(listener.gate, listener.spectrum)
    measure_unsteadiness(listener.features, listener.spectrum)
    update_features(listener.features, listener.spectrum.level_db)
    encode(listener.encoder, listener.features.values)
    _remember(listener)
    set_point(listener.encoder.activations[listener.own.first_unit :], listener.own.query)
    fired = 0
    for index in range(len(triggers)):
        fired |= _fires(triggers[index], index, listener) << index
    return fired


@kernel
def _remember(listener: Record) -> None:
    listener.hops += 1
    row = listener.hops % HISTORY_HOPS
    listener.peak_history_db[row] = listener.features.peak_db
    for unit in range(ACTIVATIONS):
        listener.history[row, unit] = listener.encoder.activations[unit]


@kernel
def _confidence(trigger: Record, index: int, listener: Record) -> float:
    """The more the kit's own neighbours have to say, the more of the vote they take over."""
    activations, logit_bias = listener.encoder.activations, trigger.logit_bias
    shipped_logit = float(project(trigger.neighbourhood.projection[0], activations))
    logit = learnt_logit(listener.own, index, listener.own.query, shipped_logit)
    own_share = min(abs(logit - shipped_logit) / WHOLE_VOTE_LOGITS, 1.0)
    confidence = own_share / (1 + math.exp(-logit - logit_bias))
    if own_share < 1:
        confidence += (1 - own_share) * vote(trigger.neighbourhood, activations, logit + logit_bias)
    return confidence


@kernel
def _fires(trigger: Record, index: int, listener: Record) -> bool:
    stage_ms = listener.hops * listener.hop_ms - trigger.wait_ms
    wait_hops = int(trigger.wait_ms / listener.hop_ms)
    rested = stage_ms - trigger.attack_ms >= trigger.rest_ms
    gate_open = is_open(listener.gate, trigger.zone, wait_hops // 2, wait_hops + GATE_HOPS)
    if not (rested and gate_open):
        return False
    activations = listener.encoder.activations
    confidence = _confidence(trigger, index, listener)
    if confidence <= 0.5:
        return False
    age_ms = max(project(trigger.age_weights, activations), 0)
    is_new = stage_ms - age_ms - trigger.attack_ms >= 0.75 * trigger.rest_ms
    if not is_new or age_ms + trigger.wait_ms > trigger.give_up_ms:
        return False
    trigger.attack_ms, trigger.confidence = stage_ms - age_ms, confidence
    return True
