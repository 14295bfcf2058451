"""What lies between a drum and the samples: the room, the microphone and its electronics."""

import numpy as np
import scipy.fft
from numpy.random import Generator

from rtdrums.dsp.arrays import Floats
from rtdrums.dsp.shaping import biquads, envelope, retune, section
from rtdrums.training.chance import (
    RATE_HZ,
    band_pass,
    decay,
    gain_of,
    log_uniform,
    noise,
    peak_of,
    pick,
    random_bells,
    rms_of,
    times_s,
)

ROOM_FRAMES = 30000
CODEC_FRAME = 512


def room_response(rng: Generator, rooms: list[Floats]) -> Floats:
    """A measured or a made-up room, from its first arrival, with unit energy."""
    if rooms and rng.random() < 0.65:
        response = retune(pick(rng, rooms), log_uniform(rng, 0.7, 1.4))
        first = int(np.argmax(np.abs(response) > 0.15 * peak_of(response)))
        response = response[first : first + ROOM_FRAMES]
        response = response * decay(len(response), log_uniform(rng, 0.06, 1.5))
    else:
        tail_s, split_hz = log_uniform(rng, 0.02, 0.2), log_uniform(rng, 300, 4000)
        lows = band_pass(noise(rng, ROOM_FRAMES), 30, split_hz) * decay(ROOM_FRAMES, tail_s)
        highs = band_pass(noise(rng, ROOM_FRAMES), split_hz, 14000)
        response = lows + highs * decay(ROOM_FRAMES, tail_s * 0.7) * rng.uniform(0.3, 1)
        response[: rng.integers(20, 500)] = 0
    return response / np.float32(np.linalg.norm(response))


def in_room(rng: Generator, sound: Floats, rooms: list[Floats], wet_db: float) -> Floats:
    response = room_response(rng, rooms) * np.float32(gain_of(wet_db))
    size = scipy.fft.next_fast_len(len(sound) + len(response), real=True)
    wet: Floats = scipy.fft.irfft(scipy.fft.rfft(sound, size) * scipy.fft.rfft(response, size))
    return sound + wet[: len(sound)]


def room_noise(rng: Generator, frames: int) -> Floats:
    """Rumble and hiss, at times with mains hum, at unit level."""
    hiss = noise(rng, frames)
    rumble = biquads(
        hiss, np.array([section("lowpass", log_uniform(rng, 60, 1500), RATE_HZ, q=0.4)])
    )
    sound = rumble / np.float32(rms_of(rumble)) + hiss * np.float32(gain_of(rng.uniform(-40, 6)))
    if rng.random() < 0.15:
        cycles = np.sin(2 * np.pi * pick(rng, [50, 60]) * times_s(RATE_HZ // 10))
        sound += np.resize(cycles + np.abs(cycles) * rng.random(), frames) * np.float32(2)
    return np.asarray(sound / np.float32(rms_of(sound)), np.float32)


def limit(rng: Generator, sound: Floats, depth_db: float, ratio: float) -> Floats:
    """Compress the top `depth_db`, with or without a look ahead."""
    attack_frames = log_uniform(rng, 1, 30 if ratio > 10 else 600)
    size = envelope(sound, attack_frames, log_uniform(rng, 0.02, 0.4) * RATE_HZ)
    if rng.random() < 0.4:
        size = np.maximum(size, np.roll(size, -int(rng.integers(10, 60))))
    over = np.maximum(size / np.float32(peak_of(size) * gain_of(-depth_db)), np.float32(1))
    limited: Floats = (sound * over ** (1 / ratio - 1)).astype(np.float32, copy=False)
    return limited


def clip(rng: Generator, sound: Floats, depth_db: float) -> Floats:
    driven = sound / np.float32(peak_of(sound) * gain_of(-depth_db))
    return np.clip(driven, -1, 1) if rng.random() < 0.5 else np.tanh(driven)


def lossy_coding(rng: Generator, sound: Floats) -> Floats:
    """Quantise short spectra coarsely, which leaves a codec's holes, pre-echo and dull top."""
    half = pick(rng, [CODEC_FRAME // 4, CODEC_FRAME // 2, CODEC_FRAME])
    padded = np.pad(sound, (half, half + -len(sound) % half))
    window = np.sin(np.pi * (np.arange(2 * half, dtype=np.float32) + 0.5) / (2 * half))
    frames = np.lib.stride_tricks.sliding_window_view(padded, 2 * half)[::half] * window
    spectra = scipy.fft.dct(frames, norm="ortho").reshape(len(frames), -1, 16)
    step = np.abs(spectra).mean(axis=2, keepdims=True) * rng.uniform(0.15, 0.6) + 1e-9
    spectra = np.round(spectra / step) * step
    spectra[:, int(spectra.shape[1] * rng.uniform(0.6, 0.9)) :] = 0
    frames = scipy.fft.idct(spectra.reshape(len(frames), -1), norm="ortho") * window
    decoded: Floats = (frames[1:, :half] + frames[:-1, half:]).ravel()[: len(sound)]
    return decoded


def laptop_microphone(
    rng: Generator, sound: Floats, rooms: list[Floats], is_dry: bool = True
) -> Floats:
    """A small capsule across a small room: weak bass, a limiter, clipping and lossy coding."""
    if is_dry:
        sound = in_room(rng, sound, rooms, rng.uniform(-10, 10))
    corner_hz = log_uniform(rng, 60, 260)
    rows = [section("highpass", corner_hz, RATE_HZ)] * int(rng.integers(1, 3))
    room_modes = [
        section("bell", rng.uniform(55, 220), RATE_HZ, rng.normal(2, 5), rng.uniform(2, 7))
        for _ in range(2)
    ]
    # Across a small room the bass builds up several milliseconds after the click.
    rows += [
        section("allpass", log_uniform(rng, 70, 320), RATE_HZ, q=rng.uniform(0.4, 1.2))
        for _ in range(rng.choice([0, 1, 2, 3, 4]))
    ]
    sound = biquads(sound, np.array(rows + room_modes + random_bells(rng, 2, 4)))
    sound += room_noise(rng, len(sound)) * np.float32(
        peak_of(sound) * gain_of(rng.uniform(-85, -52))
    )
    if rng.random() < 0.75:
        sound = limit(rng, sound, rng.uniform(3, 30), ratio=30)
    if rng.random() < 0.4:
        sound = clip(rng, sound, rng.uniform(1, 16))
    return lossy_coding(rng, sound) if rng.random() < 0.3 else sound


def studio_microphone(
    rng: Generator, sound: Floats, rooms: list[Floats], is_dry: bool = True
) -> Floats:
    """Anything from a dry close microphone to a compressed mix in a live room."""
    if is_dry and rng.random() < 0.55:
        sound = in_room(rng, sound, rooms, rng.uniform(-24, 1))
    rows = random_bells(rng, 2, 3)
    if rng.random() < 0.3:
        rows.append(section("highpass", log_uniform(rng, 30, 100), RATE_HZ))
    if rng.random() < 0.15:
        rows += [section("lowpass", log_uniform(rng, 5000, 16000), RATE_HZ)] * 2
    sound = biquads(sound, np.array(rows))
    if rng.random() < 0.8:
        level = peak_of(sound) * gain_of(rng.uniform(-90, -43))
        sound += room_noise(rng, len(sound)) * np.float32(level)
    if rng.random() < 0.35:
        sound = limit(rng, sound, rng.uniform(3, 18), ratio=log_uniform(rng, 2, 20))
    if rng.random() < 0.12:
        sound = clip(rng, sound, rng.uniform(1, 10))
    if rng.random() < 0.04:  # about 8 bits
        step = np.float32(peak_of(sound) / log_uniform(rng, 40, 400))
        sound = np.round(sound / step) * step
    return lossy_coding(rng, sound) if rng.random() < 0.08 else sound
