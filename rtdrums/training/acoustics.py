"""How each drum of a kit reaches one microphone across a room."""

import numpy as np
import scipy.fft
from numpy.random import Generator

from rtdrums.dsp.arrays import Floats
from rtdrums.dsp.shaping import biquads, retune, section
from rtdrums.training.chance import RATE_HZ, decay, faded, gain_of, log_uniform
from rtdrums.training.recording import room_response

RESPONSE_FRAMES = 16000
SIZE_STEP = 16384


class DrumPath:
    """The response from one drum's place."""

    def __init__(self, response: Floats) -> None:
        self._response = response
        self._spectra: dict[int, np.ndarray] = {}

    def carry(self, sound: Floats) -> Floats:
        frames = len(sound) + len(self._response)
        size = scipy.fft.next_fast_len(-(-frames // SIZE_STEP) * SIZE_STEP, real=True)
        if size not in self._spectra:
            self._spectra[size] = scipy.fft.rfft(self._response, size)
        heard: Floats = scipy.fft.irfft(scipy.fft.rfft(sound, size) * self._spectra[size])
        return heard[:frames]


class Room:
    """A drum's head radiates its bass away from the microphone, so the room brings it late."""

    def __init__(self, rng: Generator, responses: list[Floats]) -> None:
        self._rng, self._tail = rng, room_response(rng, responses)
        self._direct_db = rng.uniform(-6, 12)

    def new_path(self) -> DrumPath:
        rng = self._rng
        tail = faded(retune(self._tail, log_uniform(rng, 0.8, 1.25)), RESPONSE_FRAMES)
        tail = np.pad(tail, (int(rng.integers(20, 200)), 2000))
        bass = biquads(tail, np.array([section("lowpass", rng.uniform(200, 500), RATE_HZ, q=0.5)]))
        tail -= bass * decay(len(tail), log_uniform(rng, 0.002, 0.015))
        tail /= np.linalg.norm(tail) + 1e-9
        direct = np.zeros(2000, np.float32)
        direct[0] = gain_of(self._direct_db + rng.normal(0, 3))
        if rng.random() < 0.55:
            thin = section("highpass", log_uniform(rng, 90, 600), RATE_HZ, q=0.5)
            direct = biquads(direct, np.array([thin]))
        tail[: len(direct)] += direct
        return DrumPath(tail)
