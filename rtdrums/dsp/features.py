"""Band-limited features. All are ratios of levels, so the input gain drops out."""

import math

import numpy as np

from rtdrums.dsp.arrays import Floats, Record
from rtdrums.dsp.compiling import kernel, new_record
from rtdrums.dsp.filterbank import BANDS, SILENCE_DB

# Above these a band is wider than the hop rate, and its phase from hop to hop is noise.
PHASE_BANDS = 24
ZONES = 4
CONTEXT_FEATURES = ZONES + 4

RANGE_DB = 80.0
PEAK_FALL_DB_PER_S = 2.0
MEMORY_FALL_DB_PER_S = 0.25
FLOOR_RISE_DB_PER_S = 4.0
FOLLOWER_MS = 12.0
# A stream's first samples look like an attack whatever they hold, so the encoder is told.
START_MS = 40.0


def feature_state(bands: int) -> np.dtype[np.void]:
    return np.dtype(
        [
            ("values", "f4", (feature_count(bands),)),
            ("follower_db", "f4", (bands,)),
            ("band_peak_db", "f4", (bands,)),
            ("unsteadiness", "f4", (PHASE_BANDS,)),
            ("floor_db", "f4", (ZONES,)),
            *((name, "f4") for name in ("peak_db", "memory_db", "stream_ms", "hop_ms")),
        ]
    )


def feature_count(bands: int) -> int:
    return 3 * bands + PHASE_BANDS + CONTEXT_FEATURES


FEATURES, FEATURE_STATE = feature_count(BANDS), feature_state(BANDS)


def new_feature_state(hop_ms: float, bands: int = BANDS) -> Record:
    state = new_record(feature_state(bands))
    state.follower_db[:] = state.band_peak_db[:] = state.floor_db[:] = SILENCE_DB
    state.peak_db = state.memory_db = SILENCE_DB
    state.hop_ms = hop_ms
    return state


@kernel
def measure_unsteadiness(state: Record, spectrum: Record) -> None:
    """0 for a band that holds a steady partial, up to 1 for noise or a new attack."""
    for band in range(PHASE_BANDS):
        size = spectrum.magnitude[band] + spectrum.last_magnitude[band] + np.float32(1e-9)
        state.unsteadiness[band] = np.sqrt(spectrum.deviation[band] / size)


@kernel
def update_features(state: Record, level_db: Floats) -> None:
    """Fill `state.values` for one hop, and move the followers on."""
    bands, hop_s = len(state.follower_db), state.hop_ms / 1000
    loudest_db = np.float32(SILENCE_DB)
    for band in range(bands):
        loudest_db = max(loudest_db, level_db[band])
    fallen_db = state.peak_db - PEAK_FALL_DB_PER_S * hop_s
    state.peak_db = max(loudest_db, fallen_db)
    state.memory_db = max(loudest_db, state.memory_db - MEMORY_FALL_DB_PER_S * hop_s)
    _band_features(state, level_db)
    for band in range(PHASE_BANDS):
        state.values[3 * bands + band] = 3 * state.unsteadiness[band] - 1

    context = state.values[3 * bands + PHASE_BANDS :]
    _heights_over_noise(state, context)
    context[ZONES] = min(state.memory_db - state.peak_db, 40) / 15
    context[ZONES + 1] = min(state.peak_db - fallen_db, 30) / 10
    context[ZONES + 2] = max(loudest_db - state.peak_db, -60) / 15 + 1
    context[ZONES + 3] = 3 * math.exp(-state.stream_ms / START_MS)
    state.stream_ms = min(state.stream_ms + state.hop_ms, 20 * START_MS)


@kernel
def _band_features(state: Record, level_db: Floats) -> None:
    """Each band's level against the broadband peak, its recent past and its own peak."""
    bands, bottom_db = len(state.follower_db), np.float32(state.peak_db - RANGE_DB)
    fall_db = np.float32(PEAK_FALL_DB_PER_S * state.hop_ms / 1000)
    step = np.float32(1 - math.exp(-state.hop_ms / FOLLOWER_MS))
    for band in range(bands):
        level = max(level_db[band], bottom_db)
        follower = max(state.follower_db[band], bottom_db)
        band_peak = max(state.band_peak_db[band] - fall_db, bottom_db)
        rise = (level - follower) / np.float32(6)
        state.values[band] = (level - bottom_db) / np.float32(16) - np.float32(2.5)
        state.values[bands + band] = rise / (np.float32(1) + abs(rise) / np.float32(8))
        state.values[2 * bands + band] = min(level - band_peak, 12) / np.float32(16) + 1.25
        state.follower_db[band] = follower + step * (level - follower)
        state.band_peak_db[band] = max(band_peak, level)


@kernel
def _heights_over_noise(state: Record, heights: Floats) -> None:
    """How far each quarter of the spectrum stands above the quietest it has lately been."""
    width = len(state.follower_db) // ZONES
    for zone in range(ZONES):
        mean_db = state.follower_db[zone * width : (zone + 1) * width].mean()
        risen_db = state.floor_db[zone] + FLOOR_RISE_DB_PER_S * state.hop_ms / 1000
        settling = state.stream_ms < 3 * START_MS
        floor_db = mean_db if settling else min(mean_db, risen_db)
        state.floor_db[zone] = max(floor_db, state.peak_db - RANGE_DB)
        heights[zone] = (mean_db - state.floor_db[zone]) / 20 - 1
