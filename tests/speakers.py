"""A loudspeaker in a room, whose sound comes back to the microphone of a `SignalPath`."""

import numpy as np
import scipy.fft
import scipy.signal

RATE_HZ = 48000
STEP = 512  # the room is worked out this often, so no round trip can be shorter


def made_up_room(direct=1.0, decay_s=0.03, seed=3):
    """`direct` is the size of the direct sound against the whole of the reverberation."""
    noise = np.random.default_rng(seed).normal(size=RATE_HZ // 5)
    tail = noise * np.exp(-np.arange(len(noise)) / (decay_s * RATE_HZ))
    tail /= np.linalg.norm(tail)
    tail[0] = direct
    return tail


def speaker_in(room, round_trip_s, lowest_hz=80):
    """The response from the output to the input, with unit energy."""
    speaker = scipy.signal.butter(2, (lowest_hz, 14000), "bandpass", fs=RATE_HZ, output="sos")
    response = scipy.signal.sosfilt(speaker, room)
    return np.pad(response / np.linalg.norm(response), (round(round_trip_s * RATE_HZ), 0))


class Room:
    """Responses are (output channel, microphone, frame)."""

    def __init__(self, responses):
        assert not responses[..., :STEP].any()
        later = responses[..., STEP:]
        later = np.pad(later, [(0, 0), (0, 0), (0, -later.shape[-1] % STEP)]).astype(np.float32)
        self._parts = scipy.fft.rfft(later.reshape(*later.shape[:2], -1, STEP), 2 * STEP)
        self._sounds = np.zeros_like(self._parts[:, :1])
        self._last = np.zeros((STEP, 2), np.float32)

    def next_echo(self, out):
        """Take a step of the output, and give what the microphones hear in the next."""
        self._sounds = np.roll(self._sounds, 1, axis=2)
        self._sounds[:, 0, 0] = scipy.fft.rfft(np.vstack([self._last, out]).T)
        self._last = out.copy()
        return scipy.fft.irfft((self._parts * self._sounds).sum(axis=(0, 2)))[:, STEP:].T


def room_of(response):
    """Both channels come from one speaker, to one microphone."""
    return Room(np.tile(response / 2, (2, 1, 1)))


def play(path, drums, room=None, period=128):
    """Run the callback on `drums` and the room's echo, and give its output."""
    heard = np.array(drums, np.float32).reshape(len(drums), -1)
    out = np.zeros((len(heard) // STEP * STEP, 2), np.float32)
    echo = 0
    for step in range(0, len(out), STEP):
        heard[step : step + STEP] += echo
        for start in range(step, step + STEP, period):
            end = min(start + period, step + STEP)
            path(heard[start:end], out[start:end], False)
        if room:
            echo = room.next_echo(out[step : step + STEP])
        if path.echo_guard:
            path.echo_guard.learn()
    assert not path.errors
    return out
