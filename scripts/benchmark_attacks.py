"""How exact the times of attacks are, and of the sounds that `--steady` plays for them.

    python scripts/benchmark_attacks.py DATA/probe/grooves.flac

The take must be rendered, with exact times in NAME.txt. The callback is driven 128 frames at a
time at 48 kHz, with no sound system, since every output is placed by the count of frames.
"""

import argparse
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import soxr

from rtdrums import Hit, transcribe
from rtdrums.evaluation.scores import score
from rtdrums.formats.annotations import read_hits
from rtdrums.formats.audio.reader import read_mono
from rtdrums.hits import FAMILIES
from rtdrums.live.settings import LiveSettings
from rtdrums.live.signal_path import SignalPath
from rtdrums.sampler.settings import SamplerSettings

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))
from speakers import RATE_HZ, play

STEADY_MS, PERIOD = 10, 128


def played(take: Path) -> tuple[list[Hit], list[Hit]]:
    """The live hits, and the same at the times when `--steady` starts their sounds."""
    path = SignalPath(LiveSettings(sampler=SamplerSettings(), steady_ms=STEADY_MS), RATE_HZ, 1)
    sounds: list[Hit] = []

    def note_sound(hit: Hit, delay_frames: int = 0, gain: float = 1.0) -> None:
        sounds.append(replace(hit, seconds=(path.frames + delay_frames) / RATE_HZ))

    path.sampler.trigger = note_sound  # type: ignore[method-assign, union-attr]
    samples, rate_hz = read_mono(take)
    play(path, soxr.resample(samples, rate_hz, RATE_HZ), period=PERIOD)
    return list(path.hits), sounds


def attack_text(truth: list[Hit], hits: list[Hit]) -> str:
    scores = score(truth, hits)
    groups = {"kick and snare": FAMILIES[:2], **{family: [family] for family in FAMILIES}}
    return ", ".join(
        f"{name} {np.mean(np.abs(errors_ms) <= 0.5):.1%} of {len(errors_ms)}"
        for name, families in groups.items()
        if len(errors_ms := scores.time_errors_ms(families))
    )


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("take", type=Path)
    take = parser.parse_args().take
    truth, (hits, sounds) = read_hits(take.with_suffix(".txt")), played(take)
    print(f"Within 0.5 ms, live: {attack_text(truth, hits)}")
    print(f"Within 0.5 ms, a file with accurate: {attack_text(truth, transcribe(take))}")
    delays_ms = score(truth, sounds).time_errors_ms()
    median_ms = np.median(delays_ms)
    steady = np.mean(np.abs(delays_ms - median_ms) <= 1)
    print(f"--steady {STEADY_MS}: {steady:.1%} within 1 ms of the median, {median_ms:.2f} ms")


if __name__ == "__main__":
    main()
