"""Measures how often the tempo and the bar lines of real drummers' beats are found.

python scripts/benchmark_rhythm.py GROOVES [--splits train] [--sounds KIT] [--misses]

GROOVES is the Groove MIDI Dataset's folder, with info.csv. With --sounds, the first 30 s of each
beat are played on that sample kit and transcribed. Otherwise the notes are used as they are.
"""

import argparse
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from benchmark_practice import RATE_HZ, transcribed
from groove_beats import Beat, read_beats

from rtdrums.hits import Hit
from rtdrums.practice.marking import mark_run
from rtdrums.practice.runs import Run
from rtdrums.practice.summary import summarise
from rtdrums.rhythm.bars import Bars
from rtdrums.sampler.sampler import Sampler
from rtdrums.sampler.settings import SamplerSettings

TOLERANCE, BAR_LINE_TOLERANCE_S, RIGHT_SHARE = 0.02, 0.07, 0.9
BACKBEAT_STYLES = ("rock", "funk", "pop")
RENDERED_S, LATEST_START_S = 30.0, 3.0


class Found(NamedTuple):
    beat: Beat
    tempo_ratio: float
    has_bar_lines: bool


def has_right_bar_lines(bars: Bars, beat: Beat, hits: list[Hit], start_s: float) -> bool:
    """Nine in ten of the true bar lines must be found, and nine in ten of the found ones true."""
    span_s = np.array([hits[0].seconds, hits[-1].seconds])
    beats = np.arange(*np.ceil(bars.grid.beats_at(span_s) - 0.25))
    found_s = bars.grid.seconds_at(beats[(beats - bars.downbeat) % bars.metre.beats_per_bar == 0])
    beat_s = 60 / beat.bpm
    true_s = np.arange(start_s, span_s[1] - beat_s / 4, beat_s * 4 * beat.metre[0] / beat.metre[1])
    true_s = true_s[true_s >= span_s[0] - beat_s / 4]
    matched = (np.abs(found_s[:, None] - true_s) < BAR_LINE_TOLERANCE_S).sum()
    return bool(matched >= RIGHT_SHARE * max(len(found_s), len(true_s), 1))


def found_in(beat: Beat, start_s: float, sampler: Sampler | None) -> Found:
    hits = [replace(hit, seconds=hit.seconds + start_s) for hit in beat.hits]
    if sampler:
        hits = transcribed([hit for hit in hits if hit.seconds < start_s + RENDERED_S], sampler)
    marked = mark_run(Run(hits=hits))
    has_bar_lines = marked.played is not None and has_right_bar_lines(
        marked.played, beat, hits, start_s
    )
    return Found(beat, (summarise(marked).tempo_bpm or 0) / beat.bpm, has_bar_lines)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("grooves", type=Path)
    parser.add_argument("--splits", nargs="+", default=["validation", "test"])
    parser.add_argument("--sounds", type=Path, help="a sample kit that was not trained on")
    parser.add_argument("--misses", action="store_true", help="list the beats that were miscounted")
    arguments = parser.parse_args()
    sampler = arguments.sounds and Sampler(SamplerSettings(arguments.sounds), RATE_HZ)
    # Each beat starts at a random time, so that 0 s gives no bar line away.
    rng, beats = np.random.default_rng(0), read_beats(arguments.grooves, arguments.splits)
    results = [found_in(beat, rng.uniform(0.5, LATEST_START_S), sampler) for beat in beats]
    ratios = np.array([found.tempo_ratio for found in results])
    near = np.abs(ratios[:, None] / (1, 0.5, 2) - 1) <= TOLERANCE
    for (beat, ratio, is_right), is_exact in zip(results, near[:, 0], strict=True):
        if arguments.misses and not (is_exact and is_right):
            print(f"{beat.name}: {ratio:.3f} of its tempo, bar lines right: {is_right}")
    has_bar_lines = np.array([found.has_bar_lines for found in results])
    is_backbeat = np.array([found.beat.style in BACKBEAT_STYLES for found in results])
    for name, rights in {
        "Tempo within 2%, allowing half and double": near.any(axis=1),
        "Tempo within 2%, exactly": near[:, 0],
        "Bar lines right, in rock, funk and pop": has_bar_lines[is_backbeat],
        "The same, where the tempo is exact": has_bar_lines[is_backbeat & near[:, 0]],
        "Bar lines right, in all styles": has_bar_lines,
    }.items():
        print(f"{name}: {np.mean(rights):.1%} ({np.sum(rights)} of {len(rights)})")


if __name__ == "__main__":
    main()
