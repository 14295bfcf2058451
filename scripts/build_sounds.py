"""Builds the bundled sample kit and the demo take from Debian's sonic-pi-samples (CC0)."""

import argparse
from pathlib import Path

import numpy as np
import soundfile
from scipy.signal import fftconvolve, lfilter

from rtdrums.formats.audio.reader import read_mono
from rtdrums.formats.hit_files import write_hits
from rtdrums.formats.note_maps import SOUNDS
from rtdrums.hits import Hit
from rtdrums.sampler.installed import BUNDLED_SOUNDS
from rtdrums.sampler.rendering import play_hits
from rtdrums.sampler.sampler import Sampler
from rtdrums.sampler.settings import SamplerSettings

RATE_HZ = 44100
# For each sound: Sonic Pi's name for it, its peak in dB, and whether it comes soft and hard.
SOURCES = {
    "kick": ("bass", -1, True),
    "snare": ("snare", -2, True),
    "hihat_closed": ("cymbal_closed", -9, False),
    "hihat_pedal": ("cymbal_pedal", -12, False),
    "hihat_open": ("cymbal_open", -9, False),
    "tom_high": ("tom_hi", -3, True),
    "tom_mid": ("tom_mid", -3, True),
    "tom_floor": ("tom_lo", -3, True),
    "ride": ("cymbal", -10, True),
    "crash": ("splash", -6, True),
    "cowbell": ("cowbell", -8, False),
}
BPM, START_S, TAKE_S = 108, 0.3, 10.5
# Four bars of sixteenth notes and a last stroke. Digits are forces from 1 to 9.
SCORE = {
    "kick": "8.......8.7..... 8.....7.8....... 8.......8.7..... 8.......8....... 9",
    "snare": "....8.......8... ....8.......8..5 ....8.......8... ....8.67........ .",
    "hihat_closed": "8.6.8.6.8.6.8.6. 8.6.8.6.8.6.8... 8.6.8.6.8.6.8.6. 8.6............. .",
    "hihat_open": "................ ..............7. ................ ................ .",
    "tom_high": "................ ................ ................ ..........88.... .",
    "tom_mid": "................ ................ ................ ............8... .",
    "tom_floor": "................ ................ ................ ..............8. .",
    "crash": "................ ................ ................ ................ 9",
}


def build_kit(samples: Path) -> None:
    BUNDLED_SOUNDS.mkdir(exist_ok=True)
    for sound, (name, peak_db, has_layers) in SOURCES.items():
        for layer in ("_soft", "_hard") if has_layers else ("",):
            stroke, rate_hz = read_mono(samples / f"drum_{name}{layer}.flac")
            stroke *= 10 ** (peak_db / 20) / np.abs(stroke).max()
            soundfile.write(BUNDLED_SOUNDS / f"{sound}{layer}.flac", stroke, rate_hz, "PCM_16")


def performance(random: np.random.Generator) -> list[Hit]:
    hits = []
    for sound, line in SCORE.items():
        drum, variant = SOUNDS[sound]
        for step, force in enumerate(line.replace(" ", "")):
            if force != ".":
                seconds = round(START_S + step * 15 / BPM + random.normal(0, 0.004), 4)
                velocity = 13 * int(force) + int(random.integers(-6, 7))
                hits.append(Hit(seconds, drum, velocity, variant=variant))
    return sorted(hits, key=lambda hit: hit.seconds)


def build_take() -> None:
    """The kit as one microphone would hear it in a small room."""
    random = np.random.default_rng(0)
    hits = performance(random)
    blocks = play_hits(hits, Sampler(SamplerSettings(), RATE_HZ), RATE_HZ)
    dry = np.concatenate(list(blocks)).mean(axis=1)
    seconds = np.arange(RATE_HZ // 3) / RATE_HZ
    room = lfilter([0.4], [1, -0.6], random.normal(size=len(seconds))) * np.exp(-seconds / 0.05)
    room[: RATE_HZ // 200] = 0
    room *= 0.3 / np.linalg.norm(room)
    room[0] = 1
    take = fftconvolve(dry, room)[: round(TAKE_S * RATE_HZ)]
    take[-RATE_HZ // 2 :] *= np.linspace(1, 0, RATE_HZ // 2)
    take = 0.7 * take / np.abs(take).max() + random.normal(0, 1e-4, len(take))
    soundfile.write(BUNDLED_SOUNDS.with_name("demo.flac"), take, RATE_HZ, "PCM_16")
    write_hits(BUNDLED_SOUNDS.with_name("demo.txt"), hits)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("samples", type=Path, nargs="?", default="/usr/share/sonic-pi/samples")
    build_kit(parser.parse_args().samples)
    build_take()


if __name__ == "__main__":
    main()
