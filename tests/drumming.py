"""A short take with known hits, for tests."""

from functools import cache

import numpy as np
import soundfile
import soxr

from rtdrums.formats.hit_files import write_hits
from rtdrums.hits import Drum, Hit

RATE_HZ = 48000
BPM = 100
START_S = 0.3
TAIL_S = 0.5


def groove(bars=2, bpm=BPM, start_s=START_S):
    """A rock beat: hi-hat on the eighths, kick on 1 and 3, snare on 2 and 4."""
    hits = []
    for eighth in range(8 * bars):
        seconds = start_s + eighth * 30 / bpm
        if eighth % 2 == 0:
            hits.append(Hit(seconds, Drum.SNARE if eighth % 4 else Drum.KICK, 110))
        hits.append(Hit(seconds, Drum.HIHAT_CLOSED, 85 if eighth % 2 else 100))
    return hits


def _noise(seed, low_hz, high_hz, frames):
    hz = np.fft.rfftfreq(frames, 1 / RATE_HZ) + 1
    shape = 1 / np.sqrt((1 + (low_hz / hz) ** 6) * (1 + (hz / high_hz) ** 4))
    noise = np.fft.irfft(np.fft.rfft(np.random.default_rng(seed).normal(size=frames)) * shape)
    return noise / noise.std()


@cache
def stroke(drum, rate_hz=RATE_HZ):
    """One kick, snare or hi-hat stroke, with its attack at the first sample."""
    t = np.arange(RATE_HZ // 2) / RATE_HZ

    def skin(hz, bend, decay_s):
        phase = 2 * np.pi * hz * (t + bend * 0.015 * (1 - np.exp(-t / 0.015)))
        return np.sin(phase) * np.exp(-t / decay_s)

    def rattle(seed, low_hz, high_hz, decay_s):
        return _noise(seed, low_hz, high_hz, len(t)) * np.exp(-t / decay_s)

    sound = {
        "kick": lambda: 0.6 * skin(55, 1.2, 0.06) + 0.06 * rattle(1, 100, 2500, 0.008),
        "snare": lambda: (
            0.35 * skin(195, 0.2, 0.04)
            + 0.12 * skin(340, 0.1, 0.04)
            + 0.1 * rattle(2, 300, 5000, 0.06)
        ),
        "hihat": lambda: 0.06 * rattle(3, 6000, 15000, 0.03) + 0.01 * rattle(4, 400, 4000, 0.02),
    }[Drum(drum).family]()
    return soxr.resample(sound.astype(np.float32), RATE_HZ, rate_hz)


def render(hits, rate_hz=RATE_HZ):
    """Mono float32 samples of these hits, over a little room noise."""
    frames = round((max((hit.seconds for hit in hits), default=0) + TAIL_S) * rate_hz)
    samples = np.random.default_rng(0).normal(0, 3e-5, frames).astype(np.float32)
    for hit in hits:
        rest = samples[round(hit.seconds * rate_hz) :]
        sound = stroke(hit.drum, rate_hz)[: len(rest)]
        rest[: len(sound)] += sound * (hit.velocity / 127) ** 2
    return samples


def take(rate_hz=RATE_HZ, bars=2):
    """The samples and the hits of `groove`: about five seconds."""
    hits = groove(bars)
    return render(hits, rate_hz), hits


def write_take(path, hits=None, rate_hz=RATE_HZ):
    """Write the audio to `path`, and its annotation beside it as NAME.txt."""
    hits = groove() if hits is None else hits
    path.parent.mkdir(parents=True, exist_ok=True)
    soundfile.write(path, render(hits, rate_hz), rate_hz)
    write_hits(path.with_suffix(".txt"), hits)
    return path
