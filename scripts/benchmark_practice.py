"""Measures the coach's figures on rendered takes: a planted lag, and the click in the microphone.

python scripts/benchmark_practice.py lag KIT
python scripts/benchmark_practice.py click KIT [--engine NAME]

KIT is a sample kit. The bundled sounds were trained on and would flatter the engine, so take one
that was not, such as Hydrogen's ColomboAcousticDrumkit.
"""

import argparse
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.signal import fftconvolve

from rtdrums.dsp.arrays import Floats
from rtdrums.engines.listening import Listening
from rtdrums.hits import Drum, Hit
from rtdrums.practice.click import Click
from rtdrums.practice.click_filter import ClickFilter
from rtdrums.practice.exercises import BUILT_IN
from rtdrums.practice.marking import mark_run
from rtdrums.practice.metronome import Metronome, Schedule
from rtdrums.practice.runs import Run
from rtdrums.practice.summary import summarise
from rtdrums.sampler.rendering import play_hits
from rtdrums.sampler.sampler import Sampler
from rtdrums.sampler.settings import SamplerSettings
from rtdrums.transcriber import Stream, new_transcriber

RATE_HZ, BLOCK_FRAMES = 48000, 480
GROOVE_S, LAG_S, JITTER_S = 30.0, 0.012, 0.004


def render(hits: list[Hit], sampler: Sampler) -> Floats:
    audio = np.concatenate(list(play_hits(hits, sampler, RATE_HZ))).mean(axis=1)
    return audio + np.random.default_rng(0).normal(0, 1e-4, len(audio)).astype(np.float32)


def transcribed(hits: list[Hit], sampler: Sampler, engine: str = "knn") -> list[Hit]:
    return list(Stream(Listening("accurate", engine), RATE_HZ).hits([render(hits, sampler)]))


def played(name: str, bpm: float, bars: int, jitter_s: float, seed: int) -> list[Hit]:
    exercise, rng = BUILT_IN[name], np.random.default_rng(seed)
    return [
        Hit(1 + (bar * exercise.beats + note.beat) * 60 / bpm + error_s, note.drum, int(velocity))
        for bar in range(bars)
        for note in exercise.notes
        for error_s, velocity in [(rng.normal(0, jitter_s), rng.integers(70, 115))]
    ]


def measure_lag(sampler: Sampler, engine: str) -> None:
    cases = (("rock", 72.5), ("rock", 97.3), ("rock", 143), ("disco", 121), ("funk", 88.8))
    for seed, (name, bpm) in enumerate((*cases, ("shuffle", 104))):
        hits = [
            replace(hit, seconds=hit.seconds + LAG_S * (hit.drum is Drum.SNARE))
            for hit in played(name, bpm, 16, JITTER_S, seed)
        ]
        summary = summarise(mark_run(Run(hits=transcribed(hits, sampler, engine))))
        lags_ms = {(limb.drum, limb.against): limb.offset_ms for limb in summary.limbs}
        print(
            f"{name} at {bpm}: {summary.tempo_bpm:.2f} bpm, snare "
            f"{summary.drums['snare'].mean_offset_ms:.1f} ms on the grid and "
            f"{lags_ms['snare', 'kick']:.1f} ms behind the kick"
        )


def leaked_click(bpm: float, frames: int) -> Floats:
    """Eighth-note clicks from 1 s on, through an overdriven loudspeaker and a room. Peaks at 1."""
    click, metronome = Click(bpm, subdivision=2, count_in_bars=0), Metronome(RATE_HZ)
    beats, out = click.sounding(0, int(frames / RATE_HZ * bpm / 60)), np.zeros((frames, 1), "f4")
    starts = np.rint((1 + beats * 60 / bpm) * RATE_HZ).astype(np.int64)
    metronome.schedule = Schedule(starts, click.ranks(beats))
    metronome.add_to(out, 0)
    times_s = np.arange(RATE_HZ // 2) / RATE_HZ
    room = 0.02 * np.random.default_rng(1).normal(size=len(times_s)) * np.exp(-times_s / 0.06)
    room[0] = 1
    sound = fftconvolve(np.tanh(out[:, 0]), room)[:frames]
    return (sound / np.abs(sound).max()).astype(np.float32)


def listen(audio: Floats, engine: str) -> tuple[list[Hit], list[Hit]]:
    """The hits before the guard and after it."""
    transcriber, click_filter = (
        new_transcriber(Listening("live", engine), RATE_HZ),
        ClickFilter(RATE_HZ),
    )
    click_filter.guarding = True
    unguarded, guarded = [], []
    for start in range(0, len(audio), BLOCK_FRAMES):
        block = audio[start : start + BLOCK_FRAMES]
        hits = transcriber.process(block)
        unguarded += hits
        guarded += click_filter.hear(block, start + len(block), hits)
    return unguarded, guarded


def measure_click(sampler: Sampler, engine: str) -> None:
    from rtdrums.evaluation.scores import score

    groove = played("rock", 100, 10, 0.01, 0)
    sparse = [hit for hit in groove if hit.drum.family != "hihat"]
    for name, truth in (("alone", []), ("under kick and snare", sparse), ("under rock", groove)):
        drums = render(truth or groove, sampler)
        click = leaked_click(100, len(drums)) * np.abs(drums).max()
        if not truth:
            drums = np.random.default_rng(0).normal(0, 1e-4, len(drums)).astype(np.float32)
        for level_db in (-np.inf, -30, -15, 0):
            results = []
            for hits in listen(drums + click * np.float32(10 ** (level_db / 20)), engine):
                true_count = len(score(truth, hits).time_errors_ms())
                results.append(
                    f"{true_count} of {len(truth)} found, {len(hits) - true_count} false"
                )
            print(f"click {name} at {level_db} dB: {results[0]}; guarded, {results[1]}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("figure", choices=("lag", "click"))
    parser.add_argument("sounds", type=Path)
    parser.add_argument("--engine", default="knn")
    arguments = parser.parse_args()
    sampler = Sampler(SamplerSettings(arguments.sounds), RATE_HZ)
    {"lag": measure_lag, "click": measure_click}[arguments.figure](sampler, arguments.engine)


if __name__ == "__main__":
    main()
