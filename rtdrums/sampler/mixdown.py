"""Decodes the microphones of one stroke and mixes them, so that the stroke takes one voice."""

from collections.abc import Sequence

import numpy as np
import soxr

from rtdrums.dsp.arrays import Floats
from rtdrums.errors import RtdrumsError
from rtdrums.formats.audio.reader import open_audio
from rtdrums.sampler.layers import Decay, KitPlan, Sample
from rtdrums.sampler.lineup import require_short

# Silence before a sample's attack would be heard as latency, so it is cut.
ATTACK_SHARE_OF_PEAK, LEAD_IN_S, FADE_OUT_S = 0.03, 0.0002, 0.005
# In its decay time an SFZ envelope falls by this many nepers, or 78 dB.
DECAY_NEPERS = 9


def mixed_down(parts: Sequence[Sequence[Sample]], rate_hz: int, plan: KitPlan) -> list[Floats]:
    """Stereo sound for each part. All are cut at one attack, which keeps the microphones in step.

    A sample that cannot be decoded is left out, as a fault of the plan.
    """
    mixes = [_mix(samples, rate_hz, plan) for samples in parts]
    whole = _sum(mixes)
    sizes = np.maximum(np.abs(whole[:, 0]), np.abs(whole[:, 1]))
    attack = int(np.argmax(sizes >= ATTACK_SHARE_OF_PEAK * sizes.max())) if len(sizes) else 0
    lead_in = min(attack, round(LEAD_IN_S * rate_hz))
    mixes = [mix[attack - lead_in :] for mix in mixes]
    for mix in mixes:
        mix[:lead_in] *= np.linspace(0, 1, lead_in)[: len(mix), None]
    return mixes


def _mix(samples: Sequence[Sample], rate_hz: int, plan: KitPlan) -> Floats:
    by_rate: dict[float, Floats] = {}
    for sample in samples:
        try:
            sound, played_hz = _decoded(sample)
        except RtdrumsError as error:
            plan.add_fault(str(error))
            continue
        by_rate[played_hz] = _sum([by_rate[played_hz], sound]) if played_hz in by_rate else sound
    return _sum(
        [
            sound if played_hz == rate_hz else soxr.resample(sound, played_hz, rate_hz)
            for played_hz, sound in by_rate.items()
        ]
    )


def _decoded(sample: Sample) -> tuple[Floats, float]:
    """In stereo, with the rate at which it must be played."""
    blocks, frames = [], 0
    with open_audio(sample.path) as audio:
        for block in audio.blocks():
            blocks.append(block[:, :2])
            frames += len(block)
            require_short(sample.path, frames / audio.rate_hz)
    played_hz = audio.rate_hz * 2 ** (sample.semitones / 12)
    sound = np.concatenate(blocks)[sample.first_frame : sample.end_frame]
    if sample.decay:
        sound = _decayed(sound, sample.decay, played_hz)
    fade_out = min(len(sound) // 2, round(FADE_OUT_S * played_hz))
    sound[len(sound) - fade_out :] *= np.linspace(1, 0, fade_out)[:, None]
    stereo = np.empty((len(sound), 2), np.float32)
    np.multiply(sound[:, 0], sample.gain * min(1 - sample.pan, 1), out=stereo[:, 0])
    np.multiply(sound[:, -1], sample.gain * min(1 + sample.pan, 1), out=stereo[:, 1])
    return stereo, played_hz


def _decayed(sound: Floats, decay: Decay, rate_hz: float) -> Floats:
    if not decay.sustain:
        sound = sound[: round((decay.hold_s + decay.decay_s) * rate_hz)]
    elapsed_s = np.maximum(np.arange(len(sound)) / rate_hz - decay.hold_s, 0)
    falling = np.exp(-DECAY_NEPERS * elapsed_s / max(decay.decay_s, 1e-4))
    return sound * np.maximum(falling, decay.sustain).astype(np.float32)[:, None]


def _sum(sounds: Sequence[Floats]) -> Floats:
    if len(sounds) == 1:
        return sounds[0]
    total = np.zeros((max(map(len, sounds), default=0), 2), np.float32)
    for sound in sounds:
        total[: len(sound)] += sound
    return total
