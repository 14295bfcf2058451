"""Measures the coach on simulated drummers, whose faults are known.

PYTHONPATH=tests python scripts/benchmark_coach.py [--count N]
"""

import argparse
from dataclasses import replace

import numpy as np
from drummers import Drummer, judged, random_hits
from verdicts import PRAISE, any_drummer, contradictions

# The tests and the choice of settings use lower ones.
FIRST_SEED = 2_000_000


def measure_sentences(seeds: range) -> None:
    count, untrue = 0, []
    for drummer, click_bpm in map(any_drummer, seeds):
        _, said = judged(drummer.hits(), click_bpm)
        count += len(said)
        untrue += [(drummer, click_bpm, s) for s in contradictions(drummer, click_bpm, said)]
    print(f"{len(seeds)} drummers: {len(untrue)} of {count} sentences untrue", *untrue, sep="\n")


def measure_random(seeds: range) -> None:
    praised = kept = 0
    for seed in seeds:
        rng = np.random.default_rng(seed)
        hits = random_hits(rng.integers(5, 200), 5, rng.uniform(10, 35), seed)
        summary, said = judged(hits, rng.uniform(50, 200) if seed % 2 else None)
        praised += any(praise in " ".join(said) for praise in PRAISE)
        kept += summary.keeping in ("kept", "other_tempo")
    print(f"{len(seeds)} runs of random strokes: {praised} praised, {kept} given a beat")


def measure_figures(seeds: range, faults: float) -> None:
    """The truth is the lag and swing of the strokes as they fell, which jitter moves a little."""
    errors = []
    for seed in seeds:
        rng = np.random.default_rng(seed)
        bpm, lag_ms, swing, jitter_ms = rng.uniform((50, -100, 0.5, 0), (200, 100, 0.7, 15))
        exact = Drummer("rock", bpm, 16, lag_ms=lag_ms, swing=swing, seed=seed)
        loose = replace(exact, jitter_ms=jitter_ms)
        moved_s, due_s = (
            np.array([hit.seconds for hit in sorted(drummer.hits(), key=lambda hit: hit.drum)])
            for drummer in (loose, exact)
        )
        is_on_beat = ((due_s - lag_ms / 1000) * bpm / 60 + 0.25) % 1 < 0.5
        on_s, off_s = ((moved_s - due_s)[side].mean() for side in (is_on_beat, ~is_on_beat))
        summary, _ = judged(replace(loose, faults=faults).hits(), bpm)
        truth = np.array([lag_ms + 1000 * on_s, swing + (off_s - on_s) * bpm / 60])
        errors.append(np.abs(truth - (summary.overall.mean_offset_ms, summary.swing)))
    offsets_ms, swings = np.transpose(errors)
    print(
        f"{len(seeds)} drummers with {faults:.0%} of notes missed and as many false: offset within "
        f"1 ms in {np.mean(offsets_ms <= 1):.0%} (worst {offsets_ms.max():.1f} ms), swing within "
        f"0.01 in {np.mean(swings <= 0.01):.0%} (worst {swings.max():.3f})"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=200)
    seeds = range(FIRST_SEED, FIRST_SEED + parser.parse_args().count)
    measure_sentences(seeds)
    measure_random(seeds[: len(seeds) // 2])
    for faults in (0, 0.05):
        measure_figures(seeds[: len(seeds) // 4], faults)


if __name__ == "__main__":
    main()
