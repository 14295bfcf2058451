"""Prints the tables in docs/measurements.md of each published method's scores, delay and cost."""

import argparse
import math
import time
from functools import cache
from pathlib import Path

import numpy as np

from rtdrums.dsp.arrays import Floats
from rtdrums.engines.kit import Kit
from rtdrums.engines.preset import Preset
from rtdrums.engines.published import KIT_METHOD_NAMES, METHOD_NAMES, new_method
from rtdrums.evaluation.scores import Scores, score
from rtdrums.formats.annotations import read_hits
from rtdrums.formats.audio.reader import read_mono
from rtdrums.hits import Hit
from rtdrums.kits.assembly import assemble_kit
from rtdrums.kits.recordings import read_takes

BLOCK_FRAMES = 128
LENGTHENING = 8


@cache
def recording(path: Path) -> tuple[Floats, int, list[Hit]]:
    return *read_mono(path), read_hits(path.with_suffix(".txt"))


@cache
def kit_in(folder: Path) -> Kit:
    return assemble_kit(read_takes(folder, {}), {})


def transcribe(
    name: str, samples: Floats, rate_hz: int, kit: Kit | None = None
) -> tuple[list[Hit], float]:
    """The hits, and the CPU seconds that they took."""
    engine = new_method(name, rate_hz, Preset(), kit)
    started_s = time.process_time()
    return engine.process(samples) + engine.flush(), time.process_time() - started_s


def f3(name: str, folder: Path, with_kit: bool = False) -> str:
    if with_kit and (name.partition(":")[0] not in KIT_METHOD_NAMES or "filter-only" in name):
        return ""
    scores = Scores()
    for path in sorted(folder.glob("*.flac")):
        samples, rate_hz, truth = recording(path)
        kit = kit_in(folder / "calibration" / path.stem) if with_kit else None
        scores.add(truth, transcribe(name, samples, rate_hz, kit)[0])
    return f"{scores.f3:.3f}"


def live_cost(name: str, samples: Floats, rate_hz: int, truth: list[Hit]) -> str:
    engine, decided, costs_s = new_method(name, rate_hz, Preset()), [], []
    for end in range(BLOCK_FRAMES, len(samples), BLOCK_FRAMES):
        started_s = time.thread_time()
        hits = engine.process(samples[end - BLOCK_FRAMES : end])
        costs_s.append(time.thread_time() - started_s)
        decided += [(hit, end / rate_hz) for hit in hits]
    decided_s = dict(decided)
    pairs = score(truth, list(decided_s)).comparisons[0].pairs
    delays_ms = [1000 * (decided_s[found] - played.seconds) for played, found in pairs]
    median_ms, late_ms = np.percentile(delays_ms, [50, 95])
    return (
        f"{engine.latency_ms:.0f} ms | {median_ms:.0f} / {late_ms:.0f} ms | "
        f"{100 * sum(costs_s) * rate_hz / len(samples):.1f}% | "
        f"{1000 * np.percentile(costs_s, 99.9):.2f} ms"
    )


def file_cost(name: str, samples: Floats, rate_hz: int) -> str:
    transcribe(name, samples[:rate_hz], rate_hz)  # loads the kernels
    streams = (samples, np.tile(samples, LENGTHENING))
    speeds = [len(stream) / rate_hz / transcribe(name, stream, rate_hz)[1] for stream in streams]
    return " | ".join(f"{speed:.0f}" for speed in speeds)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", choices=("scores", "cost"))
    parser.add_argument("data", type=Path, help="the folder that holds dev/ and probe/")
    parser.add_argument("engines", nargs="*", default=METHOD_NAMES)
    arguments = parser.parse_args()
    dev = arguments.data / "dev"
    for name in arguments.engines:
        if arguments.table == "scores":
            cells = [f3(name, dev / "idmt"), f3(name, dev / "idmt", with_kit=True)]
            row = " | ".join([*cells, f3(name, dev / "mdb"), f3(name, dev / "band")])
        else:
            samples, rate_hz, truth = recording(arguments.data / "probe" / "grooves.flac")
            is_causal = math.isfinite(new_method(name, rate_hz, Preset()).latency_ms)
            row = (
                live_cost(name, samples, rate_hz, truth)
                if is_causal
                else file_cost(name, samples, rate_hz)
            )
        print(f"| `{name}` | {row} |", flush=True)


if __name__ == "__main__":
    main()
