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
from rtdrums.engines.default.layout import HEADS
from rtdrums.engines.default.model import SHIPPED_MODEL, load_model
from rtdrums.formats.audio.reader import read_mono

RATE_HZ, BLOCK_FRAMES = 48000, 128
RUNS, SILENCE_S = 5, 600
# Packed multiply-adds, on x86 and on ARM.
VECTOR_INSTRUCTION = re.compile(r"v?(fn?m(add|sub)\d+|mul)ps\b|fml[as]\S*\s+v\d")


def share_of_a_core(engine: rtdrums.Transcriber, audio: Floats) -> float:
    started_s = time.process_time()
    for start in range(0, len(audio), BLOCK_FRAMES):
        engine.process(audio[start : start + BLOCK_FRAMES])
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
    for preset in HEADS:
        engine = rtdrums.Transcriber(RATE_HZ, preset)
        share = np.median([share_of_a_core(engine, audio) for _ in range(RUNS)])
        print(f"{preset}: {share:.2%} of a core")
    silence = np.zeros(SILENCE_S * RATE_HZ, np.float32)
    print(f"{SILENCE_S} s of silence after that: {share_of_a_core(engine, silence):.2%} of a core")
    count_vector_instructions()


if __name__ == "__main__":
    main()
