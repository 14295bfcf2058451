"""Loops a take for a long time, and compares memory and timing at the start and at the end."""

import argparse
import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

from live_bench import (
    RATE_HZ,
    delay_text,
    every_output,
    hits_of,
    read_take,
    resident_mb,
    running_live,
)

from rtdrums.hits import Hit
from rtdrums.transcriber import Transcriber

LAP_S = 59.5


def soak(
    title: str, laps: int, lap: Callable[[int], list[Hit]], truth: Sequence[Hit], process: int | str
) -> None:
    for number in range(laps):
        found = lap(number)
        if number in (0, 1, laps // 2, laps - 1):
            memory = f"{resident_mb(process):.1f} MB"
            print(f"{title}, lap {number + 1}: {memory}, {delay_text(truth, found)}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("take", type=Path, help="audio, with exact attack times in NAME.txt")
    parser.add_argument("--live-minutes", type=float, default=20)
    parser.add_argument("--engine-hours", type=float, default=24)
    parser.add_argument("--lap-seconds", type=float, default=LAP_S)
    arguments = parser.parse_args()
    samples, truth = read_take(arguments.take, arguments.lap_seconds)
    lap_s = len(samples) / RATE_HZ

    if laps := math.ceil(60 * arguments.live_minutes / lap_s):
        with (
            TemporaryDirectory() as folder,
            every_output(Path(folder)) as outputs,
            running_live("--play", "--hihat-cc", *outputs) as run,
        ):

            def live_lap(_: int) -> list[Hit]:
                return hits_of(run.rig.play(samples).note_ons)

            soak("live, attack to MIDI", laps, live_lap, truth, run.program.process.pid)
            print(run.callback_text())

    engine = Transcriber(RATE_HZ, "live")

    def engine_lap(number: int) -> list[Hit]:
        return [replace(h, seconds=h.seconds - number * lap_s) for h in engine.process(samples)]

    laps = math.ceil(3600 * arguments.engine_hours / lap_s)
    soak("engine, error of the reported time", laps, engine_lap, truth, "self")


if __name__ == "__main__":
    main()
