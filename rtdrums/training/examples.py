"""Turns scenes into the network's inputs and targets, through the engine's own front end."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import soxr
from numpy.random import Generator

from rtdrums.dsp.arrays import Floats, Record
from rtdrums.dsp.compiling import kernel, new_record
from rtdrums.dsp.features import (
    PHASE_BANDS,
    measure_unsteadiness,
    new_feature_state,
    update_features,
)
from rtdrums.dsp.filterbank import (
    BANDS,
    CENTRES_HZ,
    SPECTRUM,
    hop_frames_at,
    new_filterbanks,
    read_hop,
    resonate,
)
from rtdrums.engines.default import layout
from rtdrums.engines.default.reviewer import spectra
from rtdrums.kits.patterns import CLASS_OF_VOICE
from rtdrums.training.chance import RATE_HZ, pick

RATES_HZ = (*[44100] * 12, *[48000] * 12, 16000, 22050, 32000)
NEVER_MS = 1e4
# Where each class's own level is read, in Hz.
LEVEL_RANGES_HZ = ((40, 200), (150, 4000), (5000, 17000), (60, 400), (3000, 14000))


@dataclass(frozen=True)
class Analysis:
    """A scene after the live filterbank or the reviewer's, small enough to keep hours of."""

    level_db: np.ndarray
    unsteadiness: np.ndarray
    hop_ms: float
    strokes: np.ndarray

    @property
    def centres_hz(self) -> Floats:
        return CENTRES_HZ if self.level_db.shape[1] == BANDS else spectra.CENTRES_HZ


class Heard(NamedTuple):
    """By hop."""

    features: Floats
    peak_db: Floats  # the broadband peak, which the features are measured from
    loudest_db: Floats


@kernel
def _analyse(
    front_end: tuple[np.ndarray, Record, Record], audio: Floats, level_db: Floats, unsteady: Floats
) -> None:
    banks, spectrum, state = front_end
    frames = banks[0].hop_frames
    for hop in range(len(level_db)):
        resonate(banks[0], audio[hop * frames : (hop + 1) * frames])
        read_hop(banks, spectrum)
        measure_unsteadiness(state, spectrum)
        level_db[hop], unsteady[hop] = spectrum.level_db, state.unsteadiness


@kernel
def _features(
    state: Record, level_db: Floats, unsteadiness: Floats, values: Floats, peak_db: Floats
) -> None:
    for hop in range(len(level_db)):
        for band in range(PHASE_BANDS):
            state.unsteadiness[band] = unsteadiness[hop, band]
        update_features(state, level_db[hop])
        for index in range(len(state.values)):
            values[hop, index] = state.values[index]
        peak_db[hop] = state.peak_db


def analyse(audio: Floats, rate_hz: int, strokes: np.ndarray) -> Analysis:
    hop_frames = hop_frames_at(rate_hz)
    hops, hop_ms = len(audio) // hop_frames, 1000 * hop_frames / rate_hz
    front_end = (new_filterbanks(rate_hz), new_record(SPECTRUM), new_feature_state(hop_ms))
    level_db, unsteadiness = np.empty((hops, BANDS), "f4"), np.empty((hops, PHASE_BANDS), "f4")
    _analyse(front_end, audio, level_db, unsteadiness)
    return Analysis(level_db, unsteadiness, hop_ms, strokes)


def analyse_for_review(audio: Floats, rate_hz: int, strokes: np.ndarray) -> Analysis:
    level_db, unsteadiness = spectra.read_recording(audio, rate_hz)
    return Analysis(level_db, unsteadiness, spectra.FRAME_MS, strokes)


def at_any_rate(rng: Generator, audio: Floats) -> tuple[Floats, int]:
    rate_hz = pick(rng, RATES_HZ)
    return audio if rate_hz == RATE_HZ else soxr.resample(audio, RATE_HZ, rate_hz), rate_hz


def features_of(analysis: Analysis, rng: Generator | None = None) -> Heard:
    """What a network is given of a scene.

    With `rng` the spectrum is tilted and the stream may have a past, so no two visits are alike.
    """
    level_db, unsteadiness = analysis.level_db.astype("f4"), analysis.unsteadiness.astype("f4")
    state = new_feature_state(analysis.hop_ms, level_db.shape[1])
    values = np.empty((len(level_db), len(state.values)), "f4")
    peak_db = np.empty(len(level_db), "f4")
    if rng is not None:
        level_db += _tilt_db(rng, analysis.centres_hz)
        if rng.random() < 0.5:
            _give_a_past(rng, state, level_db, has_drums=len(analysis.strokes) > 0)
    _features(state, level_db, unsteadiness, values, peak_db)
    return Heard(values, peak_db, level_db.max(axis=1))


def _tilt_db(rng: Generator, centres_hz: Floats) -> Floats:
    places = np.interp(centres_hz, CENTRES_HZ, np.arange(BANDS))
    knots = rng.normal(0, rng.uniform(0.5, 4), rng.integers(2, 12))
    # Close microphones make a mix far darker than the recorded kits, and small ones thinner.
    bass_db = rng.normal(1, 4) + (rng.uniform(5, 18) if rng.random() < 0.2 else 0)
    shelf_db = np.interp(places, [rng.uniform(3, 9), rng.uniform(14, 50)], [bass_db, 0])
    ripple_db = np.interp(places, np.linspace(0, BANDS, len(knots)), knots)
    return np.asarray(shelf_db + ripple_db, np.float32)


def _give_a_past(rng: Generator, state: Record, level_db: Floats, has_drums: bool) -> None:
    """Set the slow followers as if this kit had been played before, and then a pause followed."""
    louder_db = rng.normal(0, 4) if has_drums else rng.uniform(-5, 30)
    pause_db = pick(rng, [2, rng.uniform(2, 35)])
    state.band_peak_db[:] = level_db.max(axis=0) + louder_db - pause_db
    state.peak_db = state.band_peak_db.max()
    state.memory_db = state.peak_db + pause_db + pick(rng, [0, 0, rng.uniform(0, 12)])


def targets_of(analysis: Analysis, peak_db: Floats) -> dict[str, Floats]:
    """For each hop and class, the facts about that class's latest stroke."""
    hop_ends_ms = (np.arange(len(peak_db)) + 1) * analysis.hop_ms
    names = ("age_ms", "late_age_ms", "velocity", "level_db", "voice", "pitch_hz")
    targets = {name: np.zeros((len(peak_db), layout.CLASSES), "f4") for name in names}
    classes = CLASS_OF_VOICE[analysis.strokes["voice"].astype(int)]
    for drum_class in range(layout.CLASSES):
        strokes = analysis.strokes[classes == drum_class]
        attacks_ms = np.append(-NEVER_MS, 1000 * strokes["seconds"])
        for name, wait_ms in (("late_age_ms", layout.SECOND_STAGE_WAIT_MS), ("age_ms", 0)):
            latest = np.searchsorted(attacks_ms, hop_ends_ms - wait_ms) - 1
            targets[name][:, drum_class] = hop_ends_ms - wait_ms - attacks_ms[latest]
        if len(strokes):
            own = strokes[np.maximum(latest - 1, 0)]
            for name in ("velocity", "voice", "pitch_hz"):
                targets[name][:, drum_class] = own[name]
            offset_db = level_offset_db(analysis, strokes, drum_class)
            targets["level_db"][:, drum_class] = own["gain_db"] + offset_db - peak_db
    return targets


def level_offset_db(analysis: Analysis, strokes: np.ndarray, drum_class: int) -> float:
    """From the gain that a class was mixed at to the level that the filterbank hears it at."""
    low_hz, high_hz = LEVEL_RANGES_HZ[drum_class]
    bands = (low_hz <= analysis.centres_hz) & (high_hz >= analysis.centres_hz)
    loud = strokes[strokes["gain_db"] >= np.median(strokes["gain_db"])]
    hops = (1000 * loud["seconds"] / analysis.hop_ms).astype(int)[:, None] + np.arange(1, 7)
    heard_db = analysis.level_db[np.minimum(hops, len(analysis.level_db) - 1)][..., bands]
    return float(np.percentile(heard_db.max(axis=(1, 2)) - loud["gain_db"], 30))
