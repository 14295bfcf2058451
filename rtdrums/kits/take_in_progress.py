"""Counts the strokes on one drum while they are being played."""

from collections.abc import Sequence

import numpy as np

from rtdrums.dsp.arrays import Floats
from rtdrums.engines.default.reviewer.memories import TakeReviewer
from rtdrums.engines.kit import KIT_RATE_HZ
from rtdrums.kits.attacks import CLOSEST_S, find_attacks
from rtdrums.kits.screening import Onset, add_onset, cut_onsets, describe_onset, strokes_among
from rtdrums.kits.strokes import RecordedStrokes

SEARCH_EVERY_FRAMES = KIT_RATE_HZ // 10
# An onset is judged once this much has followed it. A search starts well before what is new.
SETTLING_FRAMES, OVERLAP_FRAMES = KIT_RATE_HZ // 5, KIT_RATE_HZ // 4
# An attack on a take's first frames is the last drum's ring, cut into.
FIRST_FRAME = KIT_RATE_HZ // 50


class TakeInProgress:
    """Audio is at `KIT_RATE_HZ`. `strokes` are those of `onsets` that are no talk or bump."""

    def __init__(self, longest_s: float) -> None:
        self.noise_db = -200.0
        self._audio = np.zeros(int(longest_s * KIT_RATE_HZ), np.float32)
        # Both networks are loaded before anyone waits for a count.
        describe_onset(self._audio, 0)
        TakeReviewer(KIT_RATE_HZ)
        self.clear()

    def clear(self) -> None:
        self.onsets: list[Onset] = []
        self.strokes: list[Onset] = []
        self._frames, self._searched_frames, self._next_attack = 0, 0, FIRST_FRAME

    @property
    def audio(self) -> Floats:
        return self._audio[: self._frames]

    def add(self, samples: Floats) -> None:
        self._audio[self._frames : self._frames + len(samples)] = samples
        self._frames += len(samples)

    def find_strokes(self, name: str) -> None:
        settled = self._frames - SETTLING_FRAMES
        if settled < self._searched_frames + SEARCH_EVERY_FRAMES:
            return
        start, known = max(self._searched_frames - OVERLAP_FRAMES, 0), len(self.onsets)
        # Each search places an attack a little differently, so one at the seam is offered twice.
        earliest = max(self._searched_frames - FIRST_FRAME, self._next_attack)
        for attack in (start + attack for attack in find_attacks(self.audio[start:])):
            if earliest <= attack < settled:
                add_onset(self.onsets, self.audio, attack, name, self.noise_db)
                self._next_attack = attack + int(CLOSEST_S / 2 * KIT_RATE_HZ)
        self._searched_frames = settled
        if len(self.onsets) > known:
            self.strokes = strokes_among(self.onsets, name)

    def seconds_since(self, onsets: Sequence[Onset]) -> float:
        """Since the last of them, or else since the take began."""
        return (self._frames - (onsets[-1].frame if onsets else 0)) / KIT_RATE_HZ

    def cut(self, name: str) -> RecordedStrokes:
        return cut_onsets(name, self.audio, self.onsets)
