"""The onset gate: an HFC onset, checked per drum in that drum's own bands (Miron et al. 2013).

It is set loosely. Its job is to rule out hops cheaply, and to lose next to no strokes.
"""

import math

import numpy as np

from rtdrums.dsp.arrays import Record
from rtdrums.dsp.compiling import kernel, new_record
from rtdrums.dsp.filterbank import BANDS, CENTRES_HZ

LOW, MID, HIGH = range(3)
ZONE_RANGES_HZ = ((0, 2500), (120, 9000), (2500, 20000))
ZONE_BANDS = np.searchsorted(CENTRES_HZ, ZONE_RANGES_HZ)
ZONE_COUNT = len(ZONE_RANGES_HZ)

FOLLOWER_MS = 15.0
HFC_RISE = 1.05
# Complex-domain novelty is about 0.55 in steady noise, where half of the bands are rising.
CONFIRMING_NOVELTY = 0.5
# A felt beater under a cymbal's wash adds no high frequencies, so this opens a zone alone.
SUFFICIENT_NOVELTY = 0.8
MOST_NOVELTY_PER_BAND = 6.0
HISTORY_HOPS = 62

GATE = np.dtype(
    [
        # Bit N is set where the zone had an onset N hops ago.
        ("onsets", "i8", (ZONE_COUNT,)),
        ("usual_deviation", "f4", (BANDS,)),
        ("novelty", "f4", (BANDS,)),
        *((name, "f4") for name in ("usual_hfc", "step", "confirming", "sufficient")),
    ]
)


def new_gate(hop_ms: float) -> Record:
    gate = new_record(GATE)
    gate.step = 1 - math.exp(-hop_ms / FOLLOWER_MS)
    gate.confirming, gate.sufficient = CONFIRMING_NOVELTY, SUFFICIENT_NOVELTY
    return gate


@kernel
def update_gate(gate: Record, spectrum: Record) -> None:
    hfc = np.float32(0)
    for band in range(BANDS):
        hfc += CENTRES_HZ[band] * spectrum.power[band]
        deviation, usual = spectrum.deviation[band], gate.usual_deviation[band]
        rising = spectrum.magnitude[band] > spectrum.last_magnitude[band]
        novelty = min(deviation / (usual + np.float32(1e-9)), np.float32(MOST_NOVELTY_PER_BAND))
        gate.novelty[band] = novelty if rising else np.float32(0)
        gate.usual_deviation[band] = usual + gate.step * (deviation + np.float32(1e-15) - usual)
    hfc_onset = hfc > HFC_RISE * gate.usual_hfc
    gate.usual_hfc += gate.step * (hfc - gate.usual_hfc)

    for zone in range(ZONE_COUNT):
        novelty = gate.novelty[ZONE_BANDS[zone, 0] : ZONE_BANDS[zone, 1]].mean()
        onset = novelty > (gate.confirming if hfc_onset else gate.sufficient)
        gate.onsets[zone] = ((gate.onsets[zone] << 1) | onset) & ((1 << HISTORY_HOPS) - 1)


@kernel
def is_open(gate: Record, zone: int, newest_hops: int, oldest_hops: int) -> bool:
    """Whether the zone had an onset between `oldest_hops` and `newest_hops` ago."""
    return bool((gate.onsets[zone] & ((2 << oldest_hops) - 1)) >> newest_hops)
