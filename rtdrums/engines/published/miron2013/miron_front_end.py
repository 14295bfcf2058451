"""The front end of Miron et al. 2013: HFC onsets, an onset filter and features in three bands.

This is the only module that imports aubio, which is under the GPL.
"""

from collections import deque
from typing import NamedTuple

import aubio
import numpy as np
import scipy.fft

from rtdrums.dsp.arrays import Floats
from rtdrums.dsp.shaping import section
from rtdrums.engines.published.method import DRUMS, KICK
from rtdrums.engines.published.spectrogram import (
    PAPER_RATE_HZ,
    TINY,
    Resolution,
    SlowPeak,
    Spectrogram,
    frames_at,
)


class Detector(NamedTuple):
    kind: str
    window: int  # in samples at 44.1 kHz, and four hops long
    threshold: float
    silence_db: float  # below the slow peak


HFC = Detector("hfc", 512, 0.3, -80)
BAND_DETECTORS = (
    Detector("complex", 1024, 0.8, -50),
    Detector("complex", 1024, 0.7, -70),
    Detector("complex", 1024, 0.5, -120),
)
KICK_BELOW_HZ, SNARE_AT_HZ, SNARE_WIDTH_HZ, HIHAT_ABOVE_HZ = 90, 280, 20, 9000
CLOSEST_ONSETS_S = 0.04
# A band's onset confirms an HFC onset that is at most this much later or earlier.
CONFIRMING_S = (-0.03, 0.04)
THRESHOLD_RANGE = 4.0  # the factor by which a whole step of sensitivity lowers a threshold

BARK_BANDS = 23
_BARKS = np.linspace(0, 24, BARK_BANDS + 1)
RESOLUTION = Resolution(
    2048, 512, tuple(np.maximum(1960 * (_BARKS + 0.53) / (26.28 - _BARKS) - 20, 0))
)
QUIETEST_DB = -120.0
ROLLOFF_SHARE = 0.85
SAME_STROKE_S = 0.03
# aubio reports an onset about this long after the attack.
DETECTION_S = 0.013
# The kick's band reports it this much later still.
KICK_BAND_LAG_HOPS = 5
# Rumble also makes onsets in that band, but does not swell by this factor.
DULL_KICK_RISE = 2.0


class FrameTiming(NamedTuple):
    feature_frames: int
    # Whether an onset in the kick's band counts where HFC found none, as under a felt beater.
    hears_dull_kicks: bool

    @property
    def latency_ms(self) -> float:
        salient_s = self.feature_frames * RESOLUTION.hop / PAPER_RATE_HZ
        return float(round(1000 * (DETECTION_S + salient_s)))


PUBLISHED, FAST = FrameTiming(10, False), FrameTiming(3, True)


class Instance(NamedTuple):
    """One HFC onset, as each drum's band saw it."""

    seconds: float
    confirmed: np.ndarray  # (drums,)
    barks_db: Floats  # (drums, BARK_BANDS), below the slow peak
    levels: Floats  # (drums,)


def features_of(barks_db: Floats) -> Floats:
    """Bark energies, their cepstrum, and the spectral centroid and roll-off in Bark bands."""
    magnitudes = 10 ** (barks_db / 20)
    shares = magnitudes / magnitudes.sum(axis=-1, keepdims=True)
    centroid = shares @ np.arange(BARK_BANDS, dtype=np.float32)
    rolloff = (shares.cumsum(axis=-1) < ROLLOFF_SHARE).sum(axis=-1)
    parts = (
        barks_db,
        scipy.fft.dct(barks_db, norm="ortho"),
        centroid[..., None],
        rolloff[..., None],
    )
    return np.concatenate(parts, axis=-1, dtype=np.float32)


class Examples(NamedTuple):
    """Instances, and which drums each of them holds."""

    barks_db: Floats  # (instances, drums, BARK_BANDS)
    is_drum: np.ndarray  # (instances, drums)


def examples_in(
    pace: FrameTiming, audio: Floats, rate_hz: int, attacks_s: list[np.ndarray]
) -> Examples:
    instances = MironFrontEnd(pace, rate_hz, np.zeros(len(DRUMS))).push(audio)
    seconds = np.array([instance.seconds for instance in instances])[:, None]
    gaps_s = np.transpose([np.abs(seconds - own).min(axis=1, initial=1) for own in attacks_s])
    barks_db = np.array([instance.barks_db for instance in instances], np.float32)
    return Examples(barks_db.reshape(-1, len(DRUMS), BARK_BANDS), gaps_s < SAME_STROKE_S)


def _band_filters(rate_hz: int) -> list[aubio.digital_filter]:
    snare_q = SNARE_AT_HZ / SNARE_WIDTH_HZ
    # A bell that doubles its band, less the input, is a band-pass.
    b0, b1, b2, a1, a2 = section("bell", SNARE_AT_HZ, rate_hz, 20 * np.log10(2), snare_q / 2**0.5)
    rows = (
        section("lowpass", KICK_BELOW_HZ, rate_hz),
        [b0 - 1, b1 - a1, b2 - a2, a1, a2],
        section("highpass", min(HIHAT_ABOVE_HZ, 0.38 * rate_hz), rate_hz),
    )
    filters = [aubio.digital_filter(3) for _ in rows]
    for biquad, row in zip(filters, rows, strict=True):
        biquad.set_biquad(*row)
    return filters


def _new_detector(
    detector: Detector, hop: int, rate_hz: int, extra_sensitivity: float
) -> aubio.onset:
    # aubio's FFT takes only powers of two.
    window = 2 ** round(np.log2(frames_at(rate_hz, detector.window)))
    onset = aubio.onset(detector.kind, window, hop, rate_hz)
    onset.set_threshold(detector.threshold * THRESHOLD_RANGE**-extra_sensitivity)
    onset.set_minioi_s(CLOSEST_ONSETS_S)
    # These came to aubio after the paper, and would make the onsets depend on the gain.
    onset.set_compression(0)
    onset.set_awhitening(0)
    onset.set_silence(-300)
    return onset


class MironFrontEnd:
    def __init__(self, pace: FrameTiming, rate_hz: int, extra_sensitivity: np.ndarray) -> None:
        self._rate_hz, self._hop = rate_hz, frames_at(rate_hz, HFC.window // 4)
        self._hfc = _new_detector(HFC, self._hop, rate_hz, extra_sensitivity.max())
        self._band_detectors = [
            _new_detector(detector, 2 * self._hop, rate_hz, own)
            for detector, own in zip(BAND_DETECTORS, extra_sensitivity, strict=True)
        ]
        self._filters = _band_filters(rate_hz)
        self._spectrogram = Spectrogram(RESOLUTION, rate_hz)
        self._salient = pace.feature_frames * self._spectrogram.hop
        self._hears_dull_kicks = pace.hears_dull_kicks
        self._peak, self._peak_fall = (
            TINY,
            10 ** (-SlowPeak.FALL_DB_PER_S * self._hop / rate_hz / 20),
        )
        # The filtered audio. Its newest part moves back to the start when it is full.
        self._kept = self._salient + self._spectrogram.size + 2 * self._hop
        self._bands = np.zeros((len(DRUMS), 2 * self._kept), np.float32)
        self._end, self._frames = self._kept, 0
        self._unread = np.zeros(0, np.float32)
        self._band_onsets_s: list[deque[float]] = [deque(maxlen=8) for _ in DRUMS]
        self._open: int | None = None  # the frame of the onset whose salient part is being heard
        self._latest = -rate_hz
        self._closed: deque[tuple[int, Floats]] = deque()  # onsets that wait for the band onsets

    def push(self, block: Floats) -> list[Instance]:
        # The offset keeps the filters out of denormals, which are slow.
        audio = np.concatenate((self._unread, block + np.float32(1e-20)))
        whole = len(audio) - len(audio) % self._hop
        self._unread = audio[whole:]
        instances = []
        for hop in audio[:whole].reshape(-1, self._hop):
            is_kick_band_onset = self._filter(hop)[KICK]
            is_onset = self._hfc(hop)[0] and self._is_loud(hop, HFC)
            if is_onset and self._frames - self._latest < CLOSEST_ONSETS_S * self._rate_hz:
                is_onset = False  # the kick's band was first
            if self._open is not None and (is_onset or self._frames >= self._open + self._salient):
                self._closed.append((self._open, self._salient_spectra(self._frames - self._open)))
                self._open = None
            if is_onset:
                self._open = self._latest = self._frames
            elif is_kick_band_onset and self._hears_dull_kicks and self._is_dull_kick():
                self._open = self._latest = self._frames - KICK_BAND_LAG_HOPS * self._hop
            while self._closed and self._frames >= self._closed[0][0] + self._confirming_frames:
                instances.append(self._instance(*self._closed.popleft()))
        return instances

    @property
    def _confirming_frames(self) -> float:
        return min(CONFIRMING_S[1] * self._rate_hz, self._salient)

    def _is_dull_kick(self) -> bool:
        if self._frames - self._latest <= 2 * CLOSEST_ONSETS_S * self._rate_hz:
            return False
        lows = self._bands[KICK, self._end - self._spectrogram.size - self._salient : self._end]
        before, now = np.split(lows, [-2 * KICK_BAND_LAG_HOPS * self._hop])
        return bool(now.std() > DULL_KICK_RISE * before.std())

    def _filter(self, hop: Floats) -> list[bool]:
        """Whether each band has an onset."""
        if self._end + len(hop) > self._bands.shape[1]:
            self._bands[:, : self._kept] = self._bands[:, self._end - self._kept : self._end]
            self._end = self._kept
        self._end += len(hop)
        self._frames += len(hop)
        self._peak = max(self._peak * self._peak_fall, float(np.abs(hop).max()), TINY)
        for band, biquad in zip(self._bands, self._filters, strict=True):
            band[self._end - len(hop) : self._end] = biquad(hop)
        onsets = [False] * len(DRUMS)
        if self._frames // len(hop) % 2 == 0:
            for drum, detector in enumerate(self._band_detectors):
                samples = self._bands[drum, self._end - 2 * len(hop) : self._end]
                if detector(samples)[0] and self._is_loud(samples, BAND_DETECTORS[drum]):
                    self._band_onsets_s[drum].append(self._frames / self._rate_hz)
                    onsets[drum] = True
        return onsets

    def _is_loud(self, samples: Floats, detector: Detector) -> bool:
        return bool(samples.std() > max(self._peak * 10 ** (detector.silence_db / 20), TINY))

    def _salient_spectra(self, frames: int) -> Floats:
        """(drums, frames, bands), up to now or to just before the onset that cut it short."""
        size, hop = self._spectrogram.size, self._spectrogram.hop
        count = max(frames // hop - (frames < self._salient), 1)
        start = self._end - frames + hop - size
        stop = start + size + (count - 1) * hop
        return np.array([self._spectrogram.analyse(band[start:stop]) for band in self._bands])

    def _instance(self, frame: int, spectra: Floats) -> Instance:
        seconds = frame / self._rate_hz
        confirmed = [
            any(CONFIRMING_S[0] <= other_s - seconds <= CONFIRMING_S[1] for other_s in onsets_s)
            for onsets_s in self._band_onsets_s
        ]
        relative = spectra / np.float32(self._peak)
        rms = np.linalg.norm(relative, axis=2, keepdims=True) + np.float32(TINY)
        mean = (relative * rms).sum(axis=1) / rms.sum(axis=1)
        barks_db = 20 * np.log10(mean + np.float32(10 ** (QUIETEST_DB / 20)))
        levels = spectra.sum(axis=2).max(axis=1)
        return Instance(seconds - DETECTION_S, np.array(confirmed), barks_db, levels)
