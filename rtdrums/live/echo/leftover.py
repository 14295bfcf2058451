"""Judges a hit that comes just as the echo of one of our own notes arrives.

Cancelling leaves some of each echo, most of all in the bass and in the first seconds. How much is
measured at every arrival, and a hit counts if the input rose by clearly more in some band.
"""

import math
from collections import deque

import numpy as np

from rtdrums.dsp.arrays import Floats
from rtdrums.dsp.compiling import kernel, specialised
from rtdrums.live.echo.canceller import Canceller

CELL_FRAMES = 32
BAND_EDGES_HZ, SMOOTHING_S = (250.0, 3000.0), 0.002
BANDS = len(BAND_EDGES_HZ) + 1
SIGNALS = 3
HEARD, CLEANED, PLAYED = range(SIGNALS)
# An echo can set off a hit from this long before its arrival to this long after.
EARLY_S, LATE_S = 0.01, 0.035
LOOK_BACK_S, ATTACK_DOUBT_S, ATTACK_S = 0.015, 0.002, 0.025
RECENT_NOTES, RECENT_ARRIVALS = 64, 12
# A note says how much is left in a band if it has this share of the loudest note's power there.
TELLING_SHARE = 0.03
MARGIN = 4.0  # in power, over what is usually left
FLUTTER = 1.5  # how much the power of a sound that only rings on can rise
# In power, against the input: less than the first may be error, and more than the second is.
FAINT_SHARE, ADDED_RISE = 0.04, 4.0
NOTICEABLE_SHARE = 0.05  # of what was ringing


class Leftover:
    """`learn` is for another thread. All else is for the audio callback."""

    def __init__(self, rate_hz: int, canceller: Canceller) -> None:
        self._rate_hz, self._output_end = rate_hz, 0
        microphones, frames = canceller.heard.shape
        self._powers = np.full((frames // CELL_FRAMES, microphones, SIGNALS, BANDS), 0, np.float32)
        filters = np.zeros((microphones, SIGNALS, 3 + BANDS))
        hz = np.array([*BAND_EDGES_HZ, 1 / (2 * math.pi * SMOOTHING_S)])
        poles = 1 - np.exp(-2 * math.pi * hz / rate_hz)
        self._notes: deque[int] = deque(maxlen=RECENT_NOTES)
        self._unmeasured: deque[int] = deque(maxlen=RECENT_NOTES)
        self._arrivals: deque[tuple[Floats, Floats]] = deque(maxlen=RECENT_ARRIVALS)
        self._shares = np.ones((microphones, BANDS), np.float32)
        rings = canceller.heard, canceller.echo, canceller.played
        self._state = *rings, poles, filters, self._powers
        self._follow = specialised(_follow, *self._state, 0, 0, 0, 0)
        self._peaks = specialised(_peaks, self._powers, 0, 0)
        self._stands_out = specialised(_stands_out, *3 * [self._powers[0]], self._shares)

    def _frames(self, seconds: float) -> int:
        return round(seconds * self._rate_hz)

    def follow_input(self, start: int, end: int) -> None:
        """Take in these frames of the canceller's rings."""
        self._follow(*self._state, HEARD, PLAYED, start, end)

    def follow_output(self, start: int, end: int) -> None:
        self._output_end = end
        self._follow(*self._state, PLAYED, SIGNALS, start, end)

    def note_trigger(self, frame: int) -> None:
        if not self._notes or frame != self._notes[-1]:
            self._notes.append(frame)
            self._unmeasured.append(frame)

    def explains(self, attack: int, heard_until: int, delay: int) -> bool:
        earliest = attack - delay - self._frames(LATE_S)
        latest = attack - delay + self._frames(EARLY_S)
        notes = [note for note in self._notes if earliest <= note <= latest]
        before, after = self._around(attack, heard_until)
        if not notes:
            return _is_phantom(before, after)
        end = min(max(notes) + self._frames(ATTACK_S), self._output_end)
        played = self._peaks(self._powers, min(notes), end)
        return not self._stands_out(before, after, played, self._shares)

    def _around(self, attack: int, heard_until: int) -> tuple[Floats, Floats]:
        start = attack - self._frames(ATTACK_DOUBT_S)
        return (
            self._peaks(self._powers, start - self._frames(LOOK_BACK_S), start),
            self._peaks(self._powers, start, min(attack + self._frames(ATTACK_S), heard_until)),
        )

    def learn(self, now: int, delay: int) -> None:
        attack_frames, kept = self._frames(ATTACK_S), len(self._powers) * CELL_FRAMES
        while self._unmeasured and self._unmeasured[0] + delay + attack_frames < now:
            note = self._unmeasured.popleft()
            if now - note < kept // 2:
                before, after = self._around(note + delay, now)
                played = self._peaks(self._powers, note, note + attack_frames)[:, PLAYED]
                self._arrivals.append((np.maximum(after - before, 0)[:, CLEANED], played + 1e-20))
                self._shares = self._usual_shares()

    def _usual_shares(self) -> Floats:
        """The median, since a real stroke falls on an arrival now and then."""
        rises, played = np.array(self._arrivals).swapaxes(0, 1)
        is_telling = played >= TELLING_SHARE * played.max(axis=0)
        shares = np.sort(np.where(is_telling, rises / played, np.inf), axis=0)
        middle = is_telling.sum(axis=0, keepdims=True) // 2
        return np.take_along_axis(shares, middle, axis=0)[0].astype(np.float32)


def _is_phantom(before: Floats, after: Floats) -> bool:
    """Whether the canceller added the sound. It can learn to expect a steady beat."""
    heard, cleaned = after[:, HEARD], after[:, CLEANED]
    has_risen = cleaned > FLUTTER * before[:, CLEANED]
    is_plausible = (FAINT_SHARE * heard < cleaned) & (cleaned < ADDED_RISE * heard)
    return bool(has_risen.any() and not (has_risen & is_plausible).any())


@kernel
def _follow(
    heard: Floats,
    echo: Floats,
    played: Floats,
    poles: np.ndarray,
    filters: np.ndarray,
    powers: Floats,
    first_signal: int,
    end_signal: int,
    start: int,
    end: int,
) -> None:
    """Keep some signals' short-term power in three bands."""
    for microphone in range(len(heard)):
        for signal in range(first_signal, end_signal):
            state = filters[microphone, signal]
            low, lower, below_high = state[0], state[1], state[2]
            for frame in range(start, end):
                place = frame & (heard.shape[1] - 1)
                value = 1e-12 + (played[0, place] if signal == PLAYED else heard[microphone, place])
                value -= echo[microphone, place] if signal == CLEANED else 0
                low += poles[0] * (value - low)
                lower += poles[0] * (low - lower)
                below_high += poles[1] * (value - below_high)
                for band, part in enumerate((lower, below_high - low, value - below_high)):
                    state[3 + band] += poles[2] * (part * part + 1e-24 - state[3 + band])
                    powers[place // CELL_FRAMES, microphone, signal, band] = state[3 + band]
            state[0], state[1], state[2] = low, lower, below_high


@kernel
def _peaks(powers: Floats, start: int, end: int) -> Floats:
    """(microphone, signal, band): the highest powers from frame `start` to `end`."""
    peaks = np.zeros(powers.shape[1:], np.float32)
    for cell in range(start // CELL_FRAMES, (end - 1) // CELL_FRAMES + 1):
        highest, row = peaks.ravel(), powers[cell % len(powers)].ravel()
        for index in range(len(row)):
            highest[index] = max(highest[index], row[index])
    return peaks


@kernel
def _stands_out(before: Floats, after: Floats, played: Floats, shares: Floats) -> bool:
    is_noticeable = False
    for microphone in range(len(shares)):
        for band in range(BANDS):
            left = MARGIN * shares[microphone, band] * played[microphone, PLAYED, band]
            ringing = before[microphone, CLEANED, band]
            # Once headphones go in, an echo that is no longer there is still subtracted.
            now = min(after[microphone, CLEANED, band], after[microphone, HEARD, band])
            if now > FLUTTER * ringing + left:
                return True
            is_noticeable |= max(left, after[microphone, CLEANED, band] - now) > (
                NOTICEABLE_SHARE * ringing
            )
    return not is_noticeable
