"""From NMF activations to onsets: their rises, less what the other drums explain."""

from typing import NamedTuple

import numpy as np

from rtdrums.dsp.arrays import Floats
from rtdrums.dsp.compiling import kernel
from rtdrums.engines.published.method import DRUMS, MethodSetup, Onset
from rtdrums.engines.published.peaks import PeakPicker, Picking
from rtdrums.engines.published.spectrogram import TINY, SlowPeak, Spectrogram

THRESHOLD_RANGE = 8.0  # the factor by which a whole step of sensitivity lowers a threshold
USUAL_S = 0.02
ECHO_S = 0.06
# How much of each column's rise shows in each row's activation.
CROSSTALK = np.array(((0, 0.2, 0.3), (0.25, 0, 0.5), (0, 0.12, 0)), np.float32)
# A ringing cymbal makes an activation rise by up to this share of its usual level.
FLUTTER = 0.8
# A drum that has not been struck yet is expected at this share of the whole kit's rise.
LEAST_PEAK = 0.2
QUIET_FALL_S, QUIET_RISE_S = 0.15, 10.0


class Reading(NamedTuple):
    """How one method's activations are read."""

    lag: int  # a rise is measured over this many frames
    picking: Picking
    thresholds: tuple[float, ...]  # as shares of each drum's slow peak
    late_s: float  # how long after the attack a rise peaks
    # Room noise alone must give no notes, so all thresholds climb steeply when the kit's highest
    # rise is under this many times the quiet between strokes.
    least_contrast: float = 3.5


class _Followers(NamedTuple):
    past: Floats  # the last `lag` activations, oldest first
    usual: Floats
    recent_rise: Floats
    peak_rise: Floats  # of each drum, and last of the whole kit
    quiet: Floats  # the level between strokes, and how many frames it has been followed for


class _Settings(NamedTuple):
    crosstalk: Floats
    flutter: float
    least_peak: float
    usual_step: float
    echo_fall: float
    peak_fall: float
    least_contrast: float
    hop_s: float


@kernel
def _measure_novelty(
    state: _Followers, settings: _Settings, activations: Floats, novelty: Floats
) -> None:
    lag, drums = state.past.shape
    for frame in range(len(activations)):
        total = level = 0.0
        for drum in range(drums):
            before = state.past[0, drum]
            for age in range(lag - 1):
                state.past[age, drum] = state.past[age + 1, drum]
            state.past[lag - 1, drum] = activations[frame, drum]
            rise = max(activations[frame, drum] - before, 0)
            state.usual[drum] += settings.usual_step * (before + TINY - state.usual[drum])
            state.recent_rise[drum] = max(rise, state.recent_rise[drum] * settings.echo_fall, TINY)
            state.peak_rise[drum] = max(rise, state.peak_rise[drum] * settings.peak_fall, TINY)
            novelty[frame, drum] = rise - settings.flutter * state.usual[drum]
            total, level = total + rise, level + before
        fallen = float(state.peak_rise[drums]) * settings.peak_fall
        state.peak_rise[drums] = max(total, fallen, TINY)
        state.quiet[1] = min(state.quiet[1] + 1, QUIET_RISE_S / settings.hop_s)
        step = 1 / state.quiet[1] if level > state.quiet[0] else settings.hop_s / QUIET_FALL_S
        state.quiet[0] += step * (level + TINY - state.quiet[0])
        doubt = 1 + (settings.least_contrast * state.quiet[0] / state.peak_rise[drums]) ** 4
        for drum in range(drums):
            own = novelty[frame, drum]
            for other in range(drums):
                own -= settings.crosstalk[drum, other] * state.recent_rise[other]
            peak = max(state.peak_rise[drum], settings.least_peak * state.peak_rise[drums])
            novelty[frame, drum] = max(own - 2 * TINY, 0) / (peak * doubt)


class ActivationReader:
    def __init__(self, setup: MethodSetup, reading: Reading, spectrogram: Spectrogram) -> None:
        self._spectrogram, self._lag, hop_s = spectrogram, reading.lag, spectrogram.hop_s
        self._late_s, drums = reading.late_s, len(DRUMS)
        shapes = ((reading.lag, drums), drums, drums, drums + 1, 2)
        self._state = _Followers(*(np.zeros(shape, np.float32) for shape in shapes))
        self._settings = _Settings(
            CROSSTALK,
            FLUTTER,
            LEAST_PEAK,
            hop_s / USUAL_S,
            float(np.exp(-hop_s / ECHO_S)),
            10 ** (-SlowPeak.FALL_DB_PER_S * hop_s / 20),
            reading.least_contrast,
            hop_s,
        )
        thresholds = np.array(reading.thresholds) * THRESHOLD_RANGE**-setup.extra_sensitivity
        self._picker = PeakPicker(reading.picking, thresholds)

    def expect(self, activations: Floats) -> None:
        """Start from the levels of a whole file's first seconds, rather than from silence."""
        opening = activations[: round(20 / self._spectrogram.hop_s)]
        rises = np.maximum(opening[self._lag :] - opening[: -self._lag], 0)
        self._state.peak_rise[:] = np.c_[rises, rises.sum(axis=1)].max(axis=0, initial=0)

    def push(self, activations: Floats) -> list[Onset]:
        novelty = np.empty(activations.shape, np.float32)
        _measure_novelty(self._state, self._settings, activations, novelty)
        return [
            Onset(self._spectrogram.seconds(frame) - self._late_s, drum, level, 1 - 0.5 / height)
            for frame, drum, height, level in self._picker.push(novelty, activations)
        ]
