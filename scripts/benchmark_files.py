"""Measures `rtdrums transcribe`: memory against length, the gain from both cores, and --help."""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import soundfile

from rtdrums.formats.audio.reader import read_mono

HELP_RUNS, BATCH_FILES, BATCH_MINUTES = 11, 8, 4


class Cost(NamedTuple):
    wall_s: float
    cpu_s: float
    peak_mb: float


def cost_of(*arguments: str | Path) -> Cost:
    started_s = time.perf_counter()
    command = [sys.executable, "-m", "rtdrums", *map(str, arguments)]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as child:
        _, status, usage = os.wait4(child.pid, 0)
    if status:
        sys.exit(f"Failed: {' '.join(command)}")
    peak_mb = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    return Cost(time.perf_counter() - started_s, usage.ru_utime + usage.ru_stime, peak_mb)


def write_loop(recording: Path, path: Path, minutes: float) -> Path:
    samples, rate_hz = read_mono(recording)
    frames = round(60 * minutes * rate_hz)
    with soundfile.SoundFile(path, "w", rate_hz, 1) as file:
        for start in range(0, frames, len(samples)):
            file.write(samples[: frames - start])
    return path


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("recording", type=Path, help="drumming, which is looped")
    parser.add_argument("--minutes", type=float, default=60, help="of the long file")
    arguments = parser.parse_args()
    help_s = statistics.median(cost_of("--help").wall_s for _ in range(HELP_RUNS))
    print(f"--help: {help_s:.2f} s")
    with tempfile.TemporaryDirectory() as scratch:
        out, batch = Path(scratch, "out"), Path(scratch, "batch")
        cost_of("transcribe", arguments.recording, "-o", out)  # compiles, if it has to
        for minutes in (1, arguments.minutes):
            path = write_loop(arguments.recording, Path(scratch, "loop.wav"), minutes)
            cost = cost_of("transcribe", path, "-o", out)
            print(f"{minutes:g} min: {cost.wall_s:.1f} s, {cost.peak_mb:.0f} MB")
        batch.mkdir()
        minutes = min(BATCH_MINUTES, arguments.minutes / BATCH_FILES)
        for index in range(BATCH_FILES):
            write_loop(arguments.recording, batch / f"{index}.wav", minutes)
        cost = cost_of("transcribe", batch, "-o", out)
        print(
            f"{BATCH_FILES} files of {minutes:g} min: {cost.wall_s:.1f} s, "
            f"{cost.peak_mb:.0f} MB, {cost.cpu_s / cost.wall_s:.1f} cores"
        )


if __name__ == "__main__":
    main()
