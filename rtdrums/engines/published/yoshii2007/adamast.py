"""AdaMast: adaptation and matching of spectrogram templates (Yoshii et al. 2007)."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.signal import savgol_filter

from rtdrums.dsp.arrays import Floats
from rtdrums.engines.published.method import DRUMS, HIHAT, FileMethod, MethodSetup, Onset
from rtdrums.engines.published.peaks import PeakPicker, Picking
from rtdrums.engines.published.spectrogram import (
    PAPER_RATE_HZ,
    TINY,
    Resolution,
    Spectrogram,
    stroke_frames,
)
from rtdrums.engines.published.weights import load_weights
from rtdrums.engines.published.yoshii2007 import matching
from rtdrums.engines.published.yoshii2007.harmonics import suppress_harmonics
from rtdrums.engines.published.yoshii2007.matching import Matching
from rtdrums.engines.published.yoshii2007.presence import Presence

WINDOW, HOP = 4096, 441
BIN_HZ = PAPER_RATE_HZ / WINDOW
SEGMENT_FRAMES = 10
FIRST_SMOOTHING_BINS, HIHAT_SMOOTHING_BINS = 5, 20
# Single bins as far as the harmonics that count, and the hi-hat's smoothed ones above.
FINE = Resolution(WINDOW, HOP, tuple(BIN_HZ * (np.arange(492) - 0.5)))
COARSE = Resolution(WINDOW, HOP, tuple(BIN_HZ * np.arange(0, 1500, HIHAT_SMOOTHING_BINS)))
RESOLUTIONS = (FINE, FINE, COARSE)
# Levels count from this far below the drum's loudest, since the paper weights by them.
RANGES_DB = (38.0, 40.0, 50.0)
# A candidate must stand out by this share of the highest.
LEAST_CANDIDATE = 0.02
# A rise in dB is steepest while the attack is still entering the window.
FIRST_FRAME_S = -0.02
PICKING = Picking(behind=4, ahead=4, mean_behind=10)
BALANCE_RANGE = 4.0  # the factor by which a whole step of sensitivity widens the thresholds


class Settings(NamedTuple):
    stop_bin: int  # the filter passes nothing from here,
    pass_bin: int  # and everything from here
    matching: Matching


PUBLISHED = (
    Settings(75, 25, Matching(15, -12.5, 1.1, 1.5)),
    Settings(200, 150, Matching(20, -12.5, 1.2, 1.5)),
    Settings(150, 600, Matching(100, -5, 1.7, 1.7)),
)
THESIS = (
    Settings(30, 20, Matching(10, -12.5, 1, 1)),
    Settings(200, 150, Matching(10, -12.5, 1, 1)),
    Settings(150, 600, Matching(100, -5, 1, 1)),
)


def seed_of(strokes: Sequence[Floats], drum: int, is_single: bool) -> Floats:
    """The highest of the strokes' magnitudes (equation 3), or the most typical stroke's."""
    spectra = np.array(
        [stroke_frames(s, RESOLUTIONS[drum], SEGMENT_FRAMES, FIRST_FRAME_S) for s in strokes]
    )
    spectra /= spectra.max(axis=(1, 2), keepdims=True) + TINY
    if not is_single:
        return spectra.max(axis=0)
    levels = _in_db(spectra, 1, drum)
    return spectra[np.argmin(matching.distances(np.median(levels, axis=0), levels))]


def _in_db(magnitudes: Floats, loudest: float, drum: int) -> Floats:
    return np.maximum(
        20 * np.log10(magnitudes / np.float32(loudest + TINY) + TINY) + RANGES_DB[drum], 0
    )


def _peak_frames(curve: Floats) -> np.ndarray:
    picker = PeakPicker(PICKING, np.array([LEAST_CANDIDATE * curve.max() + TINY]))
    return np.array([peak.frame for peak in picker.push(curve[:, None], curve[:, None])], int)


def onset_candidates(levels_db: Floats) -> np.ndarray:
    """The frames where bins that have been rising for three frames rise most (equations 1, 2)."""
    slopes = np.diff(levels_db, axis=0, prepend=np.float32(0))
    is_rising = np.pad(slopes > 0, ((1, 1), (0, 0)), constant_values=True)
    rises = (slopes * (is_rising[:-2] & is_rising[1:-1] & is_rising[2:])).sum(axis=1)
    return _peak_frames(savgol_filter(rises, 5, 2, mode="nearest"))


class AdaMast(FileMethod):
    def __init__(self, setup: MethodSetup) -> None:
        self._is_thesis = "thesis" in setup.switches
        shipped, kind = load_weights("seeds"), "single" if self._is_thesis else "highest"
        self._seeds = [
            seed_of(strokes, drum, self._is_thesis) if strokes else shipped[f"{DRUMS[drum]}.{kind}"]
            for drum, strokes in enumerate(setup.kit_strokes())
        ]
        self._presence = Presence(setup)
        super().__init__(setup)

    def _new_front_ends(self) -> list[Spectrogram]:
        resolutions = (FINE, COARSE, self._presence.resolution)
        front_ends = [Spectrogram(resolution, self._setup.rate_hz) for resolution in resolutions]
        self._spectrogram, _, self._short_spectrogram = front_ends
        return front_ends

    def _find(self, *frames: Floats) -> list[Onset]:
        fine, coarse, short = frames
        if not (self._is_thesis or "no-suppression" in self._setup.switches):
            fine = suppress_harmonics(fine, BIN_HZ)
        flux_frames = self._flux_candidates(short) if self._is_thesis else None
        onsets = []
        for drum, magnitudes in enumerate((fine, fine, coarse)):
            starts, confidences = self._recognise(drum, magnitudes, flux_frames)
            seconds = (
                self._spectrogram.seconds(0) + starts * self._spectrogram.hop_s - FIRST_FRAME_S
            )
            levels = self._presence.levels(drum, short, self._short_spectrogram.frame_at(seconds))
            if levels is not None:
                found = zip(seconds, levels, confidences, strict=True)
                onsets += [Onset(second, drum, *rest) for second, *rest in found]
        return onsets

    def _flux_candidates(self, short: Floats) -> np.ndarray:
        """The thesis finds its onsets in the spectral flux of a shorter window."""
        flux = np.maximum(np.diff(short, axis=0, prepend=np.float32(0)), 0).sum(axis=1)
        seconds = self._short_spectrogram.seconds(
            0.5
        ) + self._short_spectrogram.hop_s * _peak_frames(flux)
        return np.round(self._spectrogram.frame_at(seconds + FIRST_FRAME_S)).astype(int)

    def _recognise(
        self, drum: int, magnitudes: Floats, candidates: np.ndarray | None
    ) -> tuple[np.ndarray, Floats]:
        """The first frames of the segments that hold the drum, and how sure each is."""
        settings = (THESIS if self._is_thesis else PUBLISHED)[drum]
        bins = RESOLUTIONS[drum].centres_hz / BIN_HZ
        ramp = ((bins - settings.stop_bin) / (settings.pass_bin - settings.stop_bin)).clip(0, 1)
        heard = (ramp > 0) & (bins > 1) & RESOLUTIONS[drum].audible(self._setup.rate_hz)
        magnitudes, seed = magnitudes[:, heard], self._seeds[drum][:, heard]
        weights = ramp[heard].astype(np.float32)
        levels = weights * _in_db(
            magnitudes, np.percentile((magnitudes * weights).max(axis=1), 99.5), drum
        )
        starts = onset_candidates(levels) if candidates is None else candidates
        if not len(starts):
            return starts, np.zeros(0, np.float32)
        segments = levels.take(starts[:, None] + np.arange(SEGMENT_FRAMES), axis=0, mode="clip")
        template = weights * _in_db(seed, (seed * weights).max(), drum)
        if drum == HIHAT:
            frames = matching.SMOOTHED_FRAMES
            segments, template = (
                matching.smoothed(array, 1).repeat(frames, axis=-2)
                for array in (segments, template)
            )
        if "no-adaptation" not in self._setup.switches:
            smoothing_bins = 1 if drum == HIHAT else FIRST_SMOOTHING_BINS
            template = matching.adapt(template, segments, smoothing_bins)
        confidences = self._match(template, segments, settings.matching, drum)
        return starts[confidences > 0], confidences[confidences > 0]

    def _match(self, template: Floats, segments: Floats, settings: Matching, drum: int) -> Floats:
        widening = BALANCE_RANGE ** self._setup.extra_sensitivity[drum]
        if "no-matching" in self._setup.switches:
            apart = matching.distances(template, segments)
            furthest = widening * matching.otsu_threshold(apart) + TINY
            return np.where(apart <= furthest, 1 - apart / furthest / 2, 0)
        return matching.match(template, segments, settings, widening)


new_engine = AdaMast
