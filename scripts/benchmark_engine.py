"""Measures the default engine's CPU use, and checks that its inner loops use vector instructions.

python scripts/benchmark_engine.py [RECORDING]
"""

import argparse
import re
import time
from pathlib import Path

import numba
import numpy as np
import soxr

import rtdrums
from rtdrums.dsp.arrays import Floats
from rtdrums.dsp.compiling import FAST_MATH
from rtdrums.dsp.dense import apply_dense
from rtdrums.dsp.filterbank import new_filterbanks, resonate
from rtdrums.engines.default.encoder import new_encoder
from rtdrums.engines.default.knn_engine import KnnEngine
from rtdrums.engines.default.layout import HEADS
from rtdrums.engines.default.model import SHIPPED_MODEL, load_model
from rtdrums.engines.default.reviewer import StreamReviewer
from rtdrums.engines.preset import Preset
from rtdrums.formats.audio.reader import read_mono

RATE_HZ, BLOCK_FRAMES = 48000, 128
# The playing is long enough to fill the learner's memory.
RUNS, PLAYING_S, SILENCE_S = 3, 150, 600
# Packed multiply-adds, on x86 and on ARM.
VECTOR_INSTRUCTION = re.compile(r"v?(fn?m(add|sub)\d+|mul)ps\b|fml[as]\S*\s+v\d")


def share_of_a_core(engine: rtdrums.Transcriber, audio: Floats) -> float:
    started_s = time.process_time()
    for start in range(0, len(audio), BLOCK_FRAMES):
        engine.process(audio[start : start + BLOCK_FRAMES])
    return (time.process_time() - started_s) * RATE_HZ / len(audio)


def block_costs(preset: str, audio: Floats) -> tuple[float, np.ndarray]:
    """The share of a core, and each block's share of its period.

    Every run does the same work in a block, so the least of its times leaves out other programs.
    """
    engine = rtdrums.Transcriber(RATE_HZ, preset, on_refined=id, on_reviewed=id)
    blocks = audio[: len(audio) - len(audio) % BLOCK_FRAMES].reshape(-1, BLOCK_FRAMES)
    costs_ns, shares = np.zeros((RUNS, len(blocks))), []
    for run in range(RUNS):
        engine.reset()
        started_s = time.process_time()
        for number, block in enumerate(blocks):
            started_ns = time.perf_counter_ns()
            engine.process(block)
            costs_ns[run, number] = time.perf_counter_ns() - started_ns
        shares.append((time.process_time() - started_s) * RATE_HZ / blocks.size)
    return float(np.median(shares)), costs_ns.min(axis=0) * 1e-9 * RATE_HZ / BLOCK_FRAMES


def share_of_both_networks(audio: Floats) -> float:
    """The live path and the reviewer alone, in long blocks."""
    model = load_model()
    live = KnnEngine(RATE_HZ, model.weights, model.classes["live"], Preset())
    reviewer, started_s = StreamReviewer(RATE_HZ), time.process_time()
    live.process(audio)
    reviewer.process(audio)
    return (time.process_time() - started_s) * RATE_HZ / len(audio)


def count_vector_instructions() -> None:
    samples = np.zeros(512, np.float32)
    calls = {
        resonate: new_filterbanks(RATE_HZ)[0],
        apply_dense: new_encoder(load_model().weights).lstm,
    }
    for kernel, state in calls.items():
        # A cached kernel has no assembly to show, so it is compiled afresh.
        fresh = numba.njit(fastmath=FAST_MATH, error_model="numpy")(vars(kernel)["py_func"])
        fresh(state, samples)
        found = VECTOR_INSTRUCTION.findall(fresh.inspect_asm(fresh.signatures[0]))
        print(f"{kernel.__name__}: {len(found)} vector multiply instructions")


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument(
        "recording", type=Path, nargs="?", default=SHIPPED_MODEL.with_name("demo.flac")
    )
    audio = soxr.resample(*read_mono(parser.parse_args().recording), RATE_HZ)
    audio = np.resize(audio, PLAYING_S * RATE_HZ)
    print(f"Both networks: {share_of_both_networks(audio):.2%} of a core")
    for preset in HEADS:
        share, of_period = block_costs(preset, audio)
        print(
            f"{preset}: {share:.2%} of a core; 99.9% of blocks within "
            f"{np.quantile(of_period, 0.999):.1%} of a period, and all within {of_period.max():.1%}"
        )
    engine = rtdrums.Transcriber(RATE_HZ)
    engine.process(audio)
    silence = np.zeros(SILENCE_S * RATE_HZ, np.float32)
    print(f"{SILENCE_S} s of silence after that: {share_of_a_core(engine, silence):.2%} of a core")
    count_vector_instructions()


if __name__ == "__main__":
    main()
