"""Scores each exercise's own demonstration, to show what the hearing costs a perfect drummer.

python scripts/benchmark_exercises.py [NAME ...]
"""

import sys
import tempfile
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np
import soundfile

from rtdrums import transcribe
from rtdrums.hits import SOUNDS, Hit
from rtdrums.practice.click import Click
from rtdrums.practice.exercises import BUILT_IN, Exercise
from rtdrums.practice.exercises.playback import played_strokes
from rtdrums.practice.marking import mark_run
from rtdrums.practice.marks import Verdict
from rtdrums.practice.runs import Run
from rtdrums.practice.scoring import score_of
from rtdrums.sampler.rendering import play_hits
from rtdrums.sampler.sampler import Sampler
from rtdrums.sampler.settings import SamplerSettings

RATE_HZ, NOISE = 44100, 3e-5
ABOUT_S, LEAD_S, TAIL_S, JITTER_S = 7, 0.3, 0.2, 0.003


def heard_run(exercise: Exercise, wav: Path) -> Run:
    click, chance = Click(exercise.bpm, exercise.beats_per_bar), np.random.default_rng(0)
    beat_s = 60 / exercise.bpm
    turns = max(round(ABOUT_S / (exercise.beats * beat_s)), 1)
    hits = []
    for start in range(0, turns * exercise.beats, exercise.beats):
        for beat, ahead_s, sound, velocity in played_strokes(exercise, click):
            seconds = LEAD_S + (start + beat) * beat_s - ahead_s + chance.normal(0, JITTER_S)
            hits.append(Hit(seconds, SOUNDS[sound][0], velocity, variant=SOUNDS[sound][1]))
    end_s = LEAD_S + turns * exercise.beats * beat_s
    stereo = np.concatenate(list(play_hits(hits, Sampler(SamplerSettings(), RATE_HZ), RATE_HZ)))
    mono = stereo.mean(axis=1)[: round((end_s + TAIL_S) * RATE_HZ)]
    soundfile.write(wav, mono + chance.normal(0, NOISE, len(mono)), RATE_HZ, "FLOAT")
    shift_s = click.first_beat * beat_s - LEAD_S
    heard = [replace(hit, seconds=hit.seconds + shift_s) for hit in transcribe(wav)]
    bars = turns * exercise.bars
    return Run("", click, exercise, duration_s=end_s + shift_s, hits=heard, bars=bars)


def main() -> None:
    tried, clean = Counter[str](), Counter[str]()
    with tempfile.TemporaryDirectory() as folder:
        for exercise in (BUILT_IN[name] for name in sys.argv[1:] or BUILT_IN):
            marks = mark_run(heard_run(exercise, Path(folder, "run.wav"))).marks
            score = score_of(marks)
            tried[exercise.kind] += 1
            clean[exercise.kind] += score.is_clean
            faults = Counter(
                f"{mark.verdict} {mark.hit.drum}"
                for mark in marks
                if mark.verdict not in (Verdict.HIT, Verdict.UNTIMED)
            )
            listed = ", ".join(f"{count} {fault}" for fault, count in faults.most_common())
            print(f"{exercise.name:22} {score.points:3}  {listed}")
    for kind, count in tried.items():
        print(f"{clean[kind]} of {count} {kind}s are clean")


if __name__ == "__main__":
    main()
