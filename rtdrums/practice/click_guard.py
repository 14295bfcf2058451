"""Tells the metronome in the microphone from a stroke, by spectrum and not by time.

A stroke that lands on the click is the aim of practice, so no window of time may be muted.
"""

import numpy as np

from rtdrums.dsp.arrays import Floats
from rtdrums.practice.metronome import BAR_HZ, BEAT_HZ

WINDOW_S = 0.016
# The sound is heard from a little before the reported attack, which may be the click's late one.
HEARD_AFTER_S = 0.013
EARLIER_WINDOWS_S = (0.018, 0.025, 0.032)
TONE_WIDTH_HZ = 130
# A loudspeaker adds harmonics to the tone, and those do not count as a drum either.
HARMONICS, SKIRT_HZ = (1, 2, 3), 480
BAND_EDGES_HZ = (30, 300, 1100, 5000, 9000, 20000)
TONE_OVER_NEIGHBOURS = 8.0
# A band has a new sound if it is this much louder than just before, and not lost under the tone.
# The lowest needs more, because a window holds under one cycle of a kick that is still ringing.
RISES, SMALLEST_SHARE_OF_TONE = np.array([6.0, 2.0, 2.0, 2.0, 2.0]), 0.002


class ClickGuard:
    def __init__(self, rate_hz: int) -> None:
        self._rate_hz = rate_hz
        self._window = np.hanning(round(WINDOW_S * rate_hz))
        self._lags = [round(lag_s * rate_hz) for lag_s in (0, *EARLIER_WINDOWS_S)]
        #: How much audio `is_click` needs, ending HEARD_AFTER_S after the attack.
        self.frames_needed = len(self._window) + self._lags[-1]
        hz = np.fft.rfftfreq(len(self._window), 1 / rate_hz)
        away_hz = [np.abs(hz - pitch * n) for n in HARMONICS for pitch in (BAR_HZ, BEAT_HZ)]
        self._tones = [distance < TONE_WIDTH_HZ for distance in away_hz[:2]]
        clear = np.min(away_hz, axis=0) > SKIRT_HZ
        self._neighbours = clear & (hz > 700) & (hz < 3600)
        band = np.digitize(hz, BAND_EDGES_HZ)
        self._bands = np.array([clear & (band == n) for n in range(1, len(BAND_EDGES_HZ))], float)

    def is_click(self, audio: Floats) -> bool:
        """Whether the click's tone is there, and nothing else has started."""
        ends = [len(audio) - lag for lag in self._lags]
        windows = np.array([audio[end - len(self._window) : end] for end in ends]) * self._window
        now, *earlier = np.abs(np.fft.rfft(windows)) ** 2
        tone = max((now[bins] for bins in self._tones), key=np.sum)
        if tone.mean() <= TONE_OVER_NEIGHBOURS * now[self._neighbours].mean():
            return False
        new = self._bands @ now - RISES * np.max(earlier @ self._bands.T, axis=0)
        return bool(new.max() < SMALLEST_SHARE_OF_TONE * tone.sum())
