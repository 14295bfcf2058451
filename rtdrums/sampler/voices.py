"""The sampler's kernels: start voices, mix them, and keep the sum under full scale."""

import math

import numpy as np

from rtdrums.dsp.arrays import Floats, Record
from rtdrums.dsp.compiling import kernel

MOST_VOICES = 64
# A voice that gives way to a new one needs a slot for as long as it fades.
SLOTS = 2 * MOST_VOICES
NEVER = 2**62
VOICE = np.dtype(
    [
        *[(name, np.int64) for name in ("start", "frames", "begins_at", "fades_at", "sound_bit")],
        ("gain", np.float32),
    ]
)
MIXER = np.dtype(
    [
        ("voices", VOICE, (SLOTS,)),
        *[(name, np.int64) for name in ("now", "fade_frames")],
        *[(name, np.float64) for name in ("peak", "gain", "attack", "release", "dry")],
    ]
)
# The limiter aims at this level. What overshoots while it acts is rounded off below the ceiling.
KNEE, CEILING = 0.8, 0.98


@kernel
def start_voice(
    mixers: Record, clip: tuple[int, int, float], delay_frames: int, sound_bit: int
) -> None:
    mixer = mixers[0]
    voices, begins_at = mixer.voices, mixer.now + delay_frames
    slot = oldest = sounding = 0
    for index in range(SLOTS):
        voice = voices[index]
        if voice.frames and voice.fades_at == NEVER:
            if not sounding or voice.begins_at < voices[oldest].begins_at:
                oldest = index
            sounding += 1
        if voices[slot].frames and (not voice.frames or voice.fades_at < voices[slot].fades_at):
            slot = index
    if sounding >= MOST_VOICES:
        voices[oldest].fades_at = begins_at
    voice = voices[slot]
    voice.start, voice.frames, voice.gain = clip[0], clip[1] - clip[0], clip[2]
    voice.begins_at, voice.fades_at, voice.sound_bit = begins_at, NEVER, sound_bit


@kernel
def choke(mixers: Record, sound_bits: int, delay_frames: int) -> None:
    mixer = mixers[0]
    for index in range(SLOTS):
        voice = mixer.voices[index]
        if voice.sound_bit & sound_bits:
            voice.fades_at = min(voice.fades_at, mixer.now + delay_frames)


@kernel
def mix_voices(mixers: Record, bank: Floats, dry: Floats, mix: Floats) -> None:
    """Fill `mix`. It and `bank` hold left and right in turn. `dry` is mono, or empty."""
    mixer = mixers[0]
    mix[:] = 0
    for frame in range(len(dry)):
        if abs(dry[frame]) < 100:  # false for NaN, which the limiter would never forget
            mix[2 * frame] = mix[2 * frame + 1] = mixer.dry * dry[frame]
    for index in range(SLOTS):
        if mixer.voices[index].frames:
            _add_voice(mixer.voices[index], bank, mix, mixer.now, mixer.fade_frames)
    _limit(mixer, mix)
    mixer.now += len(mix) // 2


@kernel
def _add_voice(voice: Record, bank: Floats, mix: Floats, now: int, fade_frames: int) -> None:
    ends_at = min(voice.begins_at + voice.frames, voice.fades_at + fade_frames)
    first, last = max(voice.begins_at, now), min(ends_at, now + len(mix) // 2)
    if first < last:
        source = bank[2 * (voice.start + first - voice.begins_at) :]
        target = mix[2 * (first - now) :]
        gain = voice.gain
        unfaded = max(min(voice.fades_at, last) - first, 0)
        for frame in range(unfaded):
            target[2 * frame] += gain * source[2 * frame]
            target[2 * frame + 1] += gain * source[2 * frame + 1]
        for frame in range(unfaded, last - first):
            fade = 1 - (first + frame - voice.fades_at) / fade_frames
            target[2 * frame] += fade * gain * source[2 * frame]
            target[2 * frame + 1] += fade * gain * source[2 * frame + 1]
    if last == ends_at:
        voice.frames = 0


@kernel
def _limit(mixer: Record, mix: Floats) -> None:
    """Looks no way ahead, since that would be latency."""
    peak, gain = mixer.peak, mixer.gain
    for frame in range(len(mix) // 2):
        peak = max(abs(mix[2 * frame]), abs(mix[2 * frame + 1]), peak * mixer.release, KNEE)
        gain += mixer.attack * (KNEE / peak - gain)
        for index in range(2 * frame, 2 * frame + 2):
            size = gain * abs(mix[index])
            if size > KNEE:
                size = KNEE + (CEILING - KNEE) * math.tanh((size - KNEE) / (CEILING - KNEE))
            mix[index] = math.copysign(size, mix[index])
    mixer.peak, mixer.gain = peak, gain
