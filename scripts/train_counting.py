"""Trains the network that chooses the tempo and the bar line, in about two minutes.

python scripts/train_counting.py GROOVES   (the Groove MIDI Dataset's folder, with info.csv)

It learns from the beats of the training split and from the built-in exercises.
"""

import argparse
from pathlib import Path

import numpy as np
import torch
from groove_beats import Beat, read_beats

from rtdrums.formats.metre import Metre
from rtdrums.hits import Hit
from rtdrums.practice.exercises import BUILT_IN
from rtdrums.rhythm.downbeats import WEIGHTS_FILE, readings
from rtdrums.rhythm.grid import Feel, Grid
from rtdrums.rhythm.periodicity import BPM_RANGE
from rtdrums.rhythm.strokes import VOICES, Strokes

EXAMPLES, HIDDEN, EPOCHS, BATCH = 9000, 48, 6, 32
RIVAL_TEMPOS = (1 / 3, 2 / 3, 3 / 4, 4 / 3, 3 / 2, 3, 1 / 4, 4, 4 / 5, 5 / 4, 8 / 7, 8 / 5, 8 / 3)
EXERCISE_SHARE, CUT_SHARE = 0.2, 0.08
DROPOUT, WEIGHT_DECAY = 0.4, 0.5
#: What the engine may hear one voice as.
MISHEARINGS = (("pedal", "time"), ("crash", "time"), ("tom", "snare"), ("tom", "kick"))

#: The features of each way of counting, and whether it has the right tempo, beat and bar line.
Example = tuple[np.ndarray, np.ndarray]


def exercise_beats() -> list[Beat]:
    beats = []
    for exercise in BUILT_IN.values():
        hits = [
            Hit(
                (start + note.beat) * 60 / exercise.bpm,
                note.drum,
                120 if note.accent else 35 if note.ghost else 90,
            )
            for start in range(0, 96, exercise.beats)
            for note in exercise.notes
        ]
        beats.append(
            Beat(exercise.name, exercise.kind, exercise.bpm, Metre(exercise.beats_per_bar), hits)
        )
    return beats


def excerpt(
    beat: Beat, strokes: Strokes, is_exercise: bool, rng: np.random.Generator
) -> tuple[Strokes, float, int]:
    """Some bars at another tempo, with the length of their beat and the beats in a bar."""
    beats, count = strokes.seconds * beat.bpm / 60, beat.metre.upper
    if count == 4 and rng.random() < CUT_SHARE:  # the set has few odd metres
        count, length = ((3, 4), (3, 4), (7, 8), (5, 8))[rng.integers(4)]
        bars, part = np.divmod(beats + 0.125, length)
        beats = np.where(part < count, bars * count + part - 0.125, np.nan)
    length = np.exp(rng.uniform(np.log(10), np.log(160)))
    start = rng.uniform(0, max(np.nanmax(beats) - length, count))
    if rng.random() < 0.7:  # most takes start on a bar line
        start = start // count * count * (rng.random() < 0.4) - 0.125
    faster = rng.uniform(np.log(0.7), np.log(1.9)) if is_exercise else rng.normal(0, 0.1)
    beat_s = 60 / np.clip(beat.bpm * np.exp(faster), 45, 290)
    kept = (beats >= start) & (beats < start + length)
    seconds = beats * beat_s + rng.normal(0, rng.uniform(0, 0.016), len(beats))
    return misheard(strokes._replace(seconds=seconds), kept, rng), beat_s, count


def misheard(strokes: Strokes, kept: np.ndarray, rng: np.random.Generator) -> Strokes:
    seconds, family, voice, force = (column[kept] for column in strokes)
    if len(seconds) and rng.random() < 0.6:
        for real, heard in MISHEARINGS:
            voice[(voice == VOICES.index(real)) & (rng.random(len(voice)) < rng.random() ** 2)] = (
                VOICES.index(heard)
            )
        false = rng.random(len(voice)) < rng.uniform(0, 0.06)
        voice[false] = rng.integers(len(VOICES), size=false.sum())
        found = (force > rng.uniform(0, 0.3)) & (rng.random(len(voice)) > rng.uniform(0, 0.1))
        found &= (voice != VOICES.index("pedal")) | (rng.random() < 0.6)
        force = force ** rng.uniform(0.2, 1.2) * rng.lognormal(0, 0.08, len(force))
        seconds, family, voice, force = (c[found] for c in (seconds, family, voice, force))
    order = np.argsort(seconds)
    return Strokes(seconds[order], family[order], voice[order], force[order])


def example(strokes: Strokes, beat_s: float, count: int, rng: np.random.Generator) -> Example:
    rows, rights = [], []
    for ratio in (1, 0.5, 2, *rng.choice(RIVAL_TEMPOS[:6], 3, False), rng.choice(RIVAL_TEMPOS[6:])):
        if BPM_RANGE[0] < 60 / beat_s * ratio < BPM_RANGE[1]:
            found, features = readings(strokes, Grid(np.array([0, beat_s / ratio]), Feel()))
            rows.append(features)
            for phase, beats_per_bar, downbeat in found:
                on_beat = ratio == 1 and abs(phase - round(phase)) < 0.125
                on_bar = beats_per_bar == count and round(downbeat + phase) % count == 0
                rights.append((ratio == 1, on_beat, on_beat and on_bar))
    return np.concatenate(rows), np.array(rights)


def examples(beats: list[Beat], count: int, rng: np.random.Generator) -> list[Example]:
    made: list[Example] = []
    beats = [beat for beat in beats if beat.metre.lower == 4]
    sources = [[(b, Strokes.of(b.hits)) for b in group] for group in (beats, exercise_beats())]
    while len(made) < count:
        is_exercise = rng.random() < EXERCISE_SHARE
        source = sources[is_exercise][rng.integers(len(sources[is_exercise]))]
        strokes, beat_s, beats_per_bar = excerpt(*source, is_exercise, rng)
        if len(strokes.seconds) >= 8:
            features, rights = example(strokes, beat_s, beats_per_bar, rng)
            if rights[:, 2].any():
                made.append((features, rights))
    return made


def trained(made: list[Example], rng: np.random.Generator) -> dict[str, np.ndarray]:
    torch.manual_seed(0)
    width = made[0][0].shape[1]
    hidden, out = torch.nn.Linear(width, HIDDEN), torch.nn.Linear(HIDDEN, 1, bias=False)
    direct = torch.nn.Linear(width, 1, bias=False)
    layers = torch.nn.ModuleList([hidden, out, direct])
    optimiser = torch.optim.AdamW(layers.parameters(), weight_decay=WEIGHT_DECAY)
    batches = len(made) // BATCH
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, 0.01, EPOCHS * batches)
    for _ in range(EPOCHS):
        for batch in rng.permutation(len(made))[: batches * BATCH].reshape(batches, BATCH):
            features, rights = ([torch.from_numpy(made[n][k]) for n in batch] for k in (0, 1))
            rows = torch.cat(features)
            scores = (out(torch.dropout(hidden(rows).relu(), DROPOUT, True)) + direct(rows)).split(
                [len(f) for f in features]
            )
            padded = torch.nn.utils.rnn.pad_sequence(list(scores), True, -1e4).log_softmax(1)
            wrong = ~torch.nn.utils.rnn.pad_sequence(rights, True)
            loss = -(padded - 1e4 * wrong).logsumexp(1).mean()
            optimiser.zero_grad()
            loss.backward()
            optimiser.step()
            schedule.step()
    weights = {"hidden": hidden.weight.T, "bias": hidden.bias}
    weights |= {"out": out.weight[0], "direct": direct.weight[0]}
    return {name: value.detach().numpy().astype(np.float16) for name, value in weights.items()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("grooves", type=Path)
    rng = np.random.default_rng(0)
    beats = read_beats(parser.parse_args().grooves, ["train"])
    np.savez(WEIGHTS_FILE, allow_pickle=False, **trained(examples(beats, EXAMPLES, rng), rng))


if __name__ == "__main__":
    main()
