"""Measures the default engine with each preset, for docs/measurements.md.

    python scripts/benchmark_accuracy.py DATA [--no-learn] [--plot docs/accuracy.png]

DATA holds `dev/`, `probe/` and `train/`, as that page describes.
"""

import argparse
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import soundfile
import soxr
from matplotlib.figure import Figure

from rtdrums import Drum, Hit, transcribe
from rtdrums.dsp.arrays import Floats
from rtdrums.evaluation.scores import Scores
from rtdrums.formats.annotations import read_hits
from rtdrums.formats.audio.reader import read_mono
from rtdrums.formats.hit_files import write_hits
from rtdrums.hits import FAMILIES
from rtdrums.kits.patterns import TOMS, Voice, playable
from rtdrums.training.acoustics import Room
from rtdrums.training.chance import RATE_HZ, normalised
from rtdrums.training.corpus import HELD_OUT_KITS, read_corpus
from rtdrums.training.kits import InventedKit
from rtdrums.training.performances import perform
from rtdrums.training.recording import laptop_microphone, room_noise, studio_microphone
from rtdrums.training.scenes import play

PRESETS = ("fastest", "live", "accurate")
REAL = ("mdb", "songs", "enst", "soundcheck", "idmt", "band", "tablet", "egmd", "nondrum")
POOLED = ("mdb", "songs", "enst")
LAPTOP_DRAWS, NOISE_DRAWS, HELD_OUT_DRAWS, HELD_OUT_S = 3, 20, 12, 20

Rendered = Iterator[tuple[Floats, list[Hit]]]


def through_a_laptop(data: Path) -> Rendered:
    rooms = [read_mono(room)[0] for room in sorted(data.glob("train/rooms/*.flac"))]
    for number, path in enumerate(sorted(data.glob("dev/mdb/*.flac"))):
        audio = soxr.resample(*read_mono(path), RATE_HZ)
        for draw in range(LAPTOP_DRAWS):
            heard = laptop_microphone(np.random.default_rng([draw, number]), audio, rooms)
            yield heard, read_hits(path.with_suffix(".txt"))


def held_out_kits(data: Path) -> Rendered:
    """Scenes as in training. Neither kit has a pedal hi-hat, so that sound is left out."""
    corpus = read_corpus(data / "train")
    unheard = {
        label: {kit: drums for kit, drums in kits.items() if kit in HELD_OUT_KITS}
        for label, kits in corpus.instruments.items()
    }
    corpus = replace(corpus, instruments=unheard)
    for draw in range(HELD_OUT_DRAWS):
        rng = np.random.default_rng([draw, 99])
        kit = InventedKit(rng, corpus, Room(rng, corpus.rooms) if draw % 2 else None)
        played = perform(rng, corpus, HELD_OUT_S, 60 / rng.uniform(70, 150))
        strokes = playable([s for s in played if s.voice is not Voice.HIHAT_PEDAL], HELD_OUT_S - 1)
        audio, _ = play(kit, strokes, HELD_OUT_S * RATE_HZ)
        drums = (Drum.TOM if s.voice in TOMS else Drum(s.voice.name.lower()) for s in strokes)
        truth = [Hit(stroke.seconds, drum) for stroke, drum in zip(strokes, drums, strict=True)]
        yield studio_microphone(rng, audio, corpus.rooms, is_dry=not kit.room), truth


def room_noises(_: Path) -> Rendered:
    for draw in range(NOISE_DRAWS):
        yield room_noise(np.random.default_rng(draw), 6 * RATE_HZ), []


RENDERED = {"laptop": through_a_laptop, "held-out": held_out_kits, "room-noise": room_noises}
SETS = (*REAL, "grooves", "rudiments", *RENDERED)


def files_of(name: str, data: Path, scratch: Path) -> list[Path]:
    if name in REAL:
        return sorted(data.glob(f"dev/{name}/*.flac"))
    if name not in RENDERED:
        return [data / "probe" / f"{name}.flac"]
    paths = []
    for number, (audio, truth) in enumerate(RENDERED[name](data)):
        paths.append(scratch / f"{name}-{number}.wav")
        soundfile.write(paths[-1], normalised(audio) * (0.5 if truth else 0.004), RATE_HZ, "FLOAT")
        write_hits(paths[-1].with_suffix(".txt"), truth)
    return paths


def measure(paths: list[Path], preset: str, learn: bool) -> Scores:
    scores = Scores()
    for path in paths:
        truth, found = read_hits(path.with_suffix(".txt")), transcribe(path, preset, learn=learn)
        scores.add(truth, found, soundfile.info(path).duration)
    return scores


def velocities(scores: Scores) -> str:
    return " / ".join(f"{r:.2f}" if (r := scores.velocity_r(f)) else "-" for f in FAMILIES[:3])


def hihats(scores: Scores) -> str:
    shares = (scores.named_rightly(drum) or 0 for drum in (Drum.HIHAT_OPEN, Drum.HIHAT_CLOSED))
    return " / ".join(f"{share:.0%}" for share in shares)


def crashes(scores: Scores) -> str:
    named = [found.drum for truth, found in scores.pairs() if truth.drum is Drum.CRASH]
    missed = sum(hit.drum is Drum.CRASH for each in scores.comparisons for hit in each.misses)
    return f"{len(named)} / {named.count(Drum.CRASH)} of {len(named) + missed}"


def each_family(scores: Scores) -> str:
    counts = [scores.counts([family]) for family in FAMILIES]
    return " / ".join(f"{count.f:.2f}" if count.truth else "-" for count in counts)


ROWS: list[tuple[str, tuple[str, ...], Callable[[Scores], str]]] = [
    (
        "Kit F / F3",
        ("pooled", *(name for name in SETS if name not in ("nondrum", "room-noise"))),
        lambda scores: f"{scores.kit_f:.3f} / {scores.f3:.3f}",
    ),
    ("Kick / snare / hi-hat / tom / cymbal", ("pooled", "soundcheck", "tablet"), each_family),
    ("Crashes found as a cymbal / as a crash", ("pooled",), crashes),
    ("Open / closed hi-hats named rightly", ("pooled",), hihats),
    ("False notes a minute", ("nondrum", "room-noise"), lambda s: f"{s.false_notes_a_minute:.1f}"),
    ("Velocity r of kick / snare / hi-hat", ("egmd", "grooves", "rudiments"), velocities),
]


def plot(pooled: list[Scores], path: Path) -> None:
    figure = Figure(figsize=(7, 3.2), layout="constrained")
    axes, places = figure.subplots(), np.arange(len(FAMILIES))
    for index, (preset, scores) in enumerate(zip(PRESETS, pooled, strict=True)):
        heights = [scores.counts([family]).f for family in FAMILIES]
        axes.bar(places + 0.27 * (index - 1), heights, 0.25, label=preset)
    axes.set(ylabel="F on real drums", ylim=(0, 1), axisbelow=True)
    axes.set_xticks(places, ["Kick", "Snare", "Hi-hat", "Toms", "Cymbals"])
    axes.grid(axis="y", alpha=0.3)
    figure.legend(loc="outside right upper", frameon=False)
    figure.savefig(path, dpi=110)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("data", type=Path)
    parser.add_argument("--sets", nargs="+", choices=SETS, default=SETS)
    parser.add_argument("--presets", nargs="+", choices=PRESETS, default=PRESETS)
    parser.add_argument("--no-learn", dest="learn", action="store_false")
    parser.add_argument("--plot", type=Path, help="needs every preset and the pooled sets")
    arguments = parser.parse_args()
    results = {}
    with tempfile.TemporaryDirectory() as scratch:
        for name in arguments.sets:
            paths = files_of(name, arguments.data, Path(scratch))
            results[name] = [measure(paths, each, arguments.learn) for each in arguments.presets]
    if results.keys() >= set(POOLED):
        results["pooled"] = [
            Scores(comparisons=[each for scores in parts for each in scores.comparisons])
            for parts in zip(*(results[name] for name in POOLED), strict=True)
        ]
    print(f"| Measure | Set | {' | '.join(arguments.presets)} |")
    for title, names, describe in ROWS:
        for name in filter(results.__contains__, names):
            print(f"| {title} | `{name}` | {' | '.join(map(describe, results[name]))} |")
    if arguments.plot:
        plot(results["pooled"], arguments.plot)


if __name__ == "__main__":
    main()
