"""The encoder judges a stroke against the room before it, so silence is given a room to be in."""

import numpy as np

from rtdrums.dsp.arrays import Floats

# A quiet room. With less, the step up to a real room's noise is taken for a stroke.
HISS_RMS = 1e-4
_HISS = np.random.default_rng(0).normal(0, HISS_RMS, 2**16).astype(np.float32)
# A stream opens on an attack if it is this loud in its first hop, and begins this far under that.
LEAST_OPENING_PEAK, MOST_OPENING_SHARE = 0.01, 0.1


def fill_silence(audio: Floats, first_frame: int) -> None:
    """Put faint hiss in place of the exact zeros in (microphone, frame), as from a noise gate."""
    if np.count_nonzero(audio) < audio.size:
        hiss = _HISS.take(np.arange(first_frame, first_frame + audio.shape[1]), mode="wrap")
        np.copyto(audio, hiss, where=audio == 0)


def starts_from_rest(first_hop: Floats) -> bool:
    """A one-shot or a loop does. A microphone's noise, or a cut into a ringing drum, does not."""
    sizes = np.abs(first_hop)
    peak = sizes.max()
    return bool(peak > LEAST_OPENING_PEAK and sizes[:, :3].max() < MOST_OPENING_SHARE * peak)
