"""Builds sample kits, and reads back what was understood of them."""

import numpy as np
import soundfile

from rtdrums.sampler.lineup import Lineup
from rtdrums.sampler.opening import open_plan

RATE_HZ = 48000


def write(path, frames=50, level=0.5, silence=0):
    path.parent.mkdir(parents=True, exist_ok=True)
    soundfile.write(path, np.pad(np.full(frames, level), (silence, 0)), RATE_HZ)


def write_sfz(folder, text, *samples):
    for name in samples:
        write(folder / name)
    (folder / "kit.sfz").write_text(text)
    return folder / "kit.sfz"


def lineup_of(path, own=None):
    with open_plan(path, own or {}) as plan:
        return Lineup(plan, own or {})


def stems(lineup, sound, velocity=127):
    """The turns of a sound, each as the files that play together."""
    return [
        "+".join(layer.sample.path.stem for stroke in turn for layer in stroke.layers)
        for turn in lineup.sounds[sound][velocity]
    ]


def played(lineup):
    """What plays first for each sound, at full force."""
    return {sound: stems(lineup, sound)[0] for sound in lineup.sounds}


def heard(kit, sound, velocity=127):
    """The sound's first turn, in stereo."""
    clips = kit.sounds[sound][velocity][0]
    out = np.zeros((max(clip.end - clip.start for clip in clips), 2))
    for start, end, gain in clips:
        out[: end - start] += gain * kit.bank[start:end]
    return out
