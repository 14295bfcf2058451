"""Measures the default engine with each preset, for docs/accuracy.md.

    python scripts/benchmark_accuracy.py DATA [--plot docs/accuracy.png]

DATA holds `dev/`, `probe/` and `train/`, as that page describes.
"""

import argparse
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import soxr
from matplotlib.figure import Figure

from rtdrums import Drum, Hit, Transcriber
from rtdrums.dsp.arrays import Floats
from rtdrums.engines.default.knn_engine import LATENCY_MS
from rtdrums.evaluation.scores import Scores
from rtdrums.formats.annotations import read_hits
from rtdrums.formats.audio.reader import read_mono
from rtdrums.hits import FAMILIES
from rtdrums.training.chance import RATE_HZ
from rtdrums.training.recording import laptop_microphone, room_noise

SETS = {
    **{name: f"dev/{name}/*.flac" for name in ("mdb", "idmt", "enst", "band", "tablet", "egmd")},
    "laptop": "dev/mdb/*.flac",
    "grooves": "probe/grooves.flac",
    "rudiments": "probe/rudiments.flac",
    "nondrum": "dev/nondrum/*.flac",
}
PLOTTED = {"mdb": "o", "idmt": "s", "enst": "^", "band": "D", "tablet": "v", "laptop": "P"}
LAPTOP_DRAWS, NOISE_DRAWS = 3, 20

Recording = tuple[Floats, int, list[Hit]]


def recordings(data: Path, name: str) -> Iterator[Recording]:
    for number, path in enumerate(sorted(data.glob(SETS[name]))):
        (audio, rate_hz), notes = read_mono(path), path.with_suffix(".txt")
        truth = read_hits(notes) if notes.exists() else []
        if name != "laptop":
            yield audio, rate_hz, truth
            continue
        rooms = [read_mono(room)[0] for room in sorted(data.glob("train/rooms/*.flac"))]
        for draw in range(LAPTOP_DRAWS):
            rng = np.random.default_rng([draw, number])
            yield (
                laptop_microphone(rng, soxr.resample(audio, rate_hz, RATE_HZ), rooms),
                RATE_HZ,
                truth,
            )


def room_noises() -> Iterator[Recording]:
    for draw in range(NOISE_DRAWS):
        yield room_noise(np.random.default_rng(draw), 6 * RATE_HZ) * np.float32(0.001), RATE_HZ, []


def measure(takes: list[Recording], preset: str) -> Scores:
    scores = Scores()
    for audio, rate_hz, truth in takes:
        refined: list[Hit] = []
        engine = Transcriber(rate_hz, preset, on_refined=refined.append)
        engine.process(audio)
        engine.flush()
        scores.add(truth, refined, len(audio) / rate_hz)
    return scores


def velocities(scores: Scores) -> str:
    return " / ".join(f"{scores.velocity_r(family) or 0:.2f}" for family in FAMILIES[:3])


def hihats(scores: Scores) -> str:
    shares = (scores.named_rightly(drum) or 0 for drum in (Drum.HIHAT_OPEN, Drum.HIHAT_CLOSED))
    return " / ".join(f"{share:.0%}" for share in shares)


def attack_times(scores: Scores) -> str:
    errors_ms = [scores.time_errors_ms([family]) for family in FAMILIES]
    bias_ms = max(abs(errors.mean()) for errors in errors_ms if len(errors))
    return f"{np.mean(np.abs(scores.time_errors_ms()) <= 2):.1%}, {bias_ms:.1f} ms"


def each_family(scores: Scores) -> str:
    counts = [scores.counts([family]) for family in FAMILIES]
    return " / ".join(f"{count.f:.2f}" if count.truth else "-" for count in counts)


DETAILS: list[tuple[str, tuple[str, ...], Callable[[Scores], str]]] = [
    ("False notes a minute", ("nondrum", "room noise"), lambda s: f"{s.false_notes_a_minute:.1f}"),
    ("F of kick / snare / hi-hat / tom / cymbal", ("mdb", "enst", "tablet"), each_family),
    ("Velocity r of kick / snare / hi-hat", ("egmd", "grooves", "rudiments"), velocities),
    ("Open / closed hi-hats named rightly", ("mdb", "enst"), hihats),
    ("Attack times within 2 ms, and the worst drum's bias", ("grooves",), attack_times),
]


def plot(results: dict[str, list[Scores]], path: Path) -> None:
    figure = Figure(figsize=(7, 4.2), layout="constrained")
    axes, latencies_ms = figure.subplots(), list(LATENCY_MS.values())
    for name, marker in PLOTTED.items():
        axes.plot(latencies_ms, [scores.f3 for scores in results[name]], marker=marker, label=name)
    axes.set(xscale="log", xlabel="Decides within", ylabel="F3 (kick, snare and hi-hat)")
    axes.set_xticks(latencies_ms, [f"{ms:.0f} ms\n{preset}" for preset, ms in LATENCY_MS.items()])
    axes.minorticks_off()
    axes.grid(alpha=0.3)
    figure.legend(loc="outside right upper", frameon=False)
    figure.savefig(path, dpi=110)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("data", type=Path)
    parser.add_argument("--plot", type=Path)
    arguments = parser.parse_args()
    results = {"room noise": [measure(list(room_noises()), preset) for preset in LATENCY_MS]}
    for name in SETS:
        takes = list(recordings(arguments.data, name))
        results[name] = [measure(takes, preset) for preset in LATENCY_MS]
        if name != "nondrum":
            cells = (f"{scores.f3:.3f} / {scores.f5:.3f}" for scores in results[name])
            print(f"| `{name}` | {' | '.join(cells)} |", flush=True)
    for title, names, describe in DETAILS:
        for name in names:
            print(f"| {title} | `{name}` | {' | '.join(map(describe, results[name]))} |")
    if arguments.plot:
        plot(results, arguments.plot)


if __name__ == "__main__":
    main()
