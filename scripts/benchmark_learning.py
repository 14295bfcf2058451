"""Measures what learning, corrections and each stage of the live path add.

    python scripts/benchmark_learning.py DATA [learning corrections upsets stages]

DATA holds `dev/`. Every figure is of the notes that the `live` preset sent.
"""

import argparse
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field, replace
from pathlib import Path
from unittest.mock import patch

import numpy as np
import scipy.signal
import soxr

from rtdrums import Hit
from rtdrums.dsp import gate
from rtdrums.dsp.arrays import Floats
from rtdrums.engines.controls import NOTHING, Controls
from rtdrums.engines.default import knn_engine, own_neighbours, playing_engine
from rtdrums.engines.default.model import DrumClass, load_model
from rtdrums.engines.default.neighbours import Neighbours
from rtdrums.engines.default.reviewer import ReviewedStroke, StreamReviewer
from rtdrums.engines.preset import Preset
from rtdrums.evaluation.scores import Scores, score
from rtdrums.formats.annotations import read_hits
from rtdrums.formats.audio.reader import read_mono

JOINED = ("songs", "enst")
SETS = ("mdb", "songs", "enst", "idmt", "band", "tablet", "egmd", "soundcheck", "nondrum")
CORRECTIONS, BETWEEN_CORRECTIONS_S, NEAR_S = 10, 5.0, 0.04
UPSET_S, RECOVERY_S = 600, 30


@dataclass
class Recording:
    audio: Floats
    rate_hz: int
    truth: list[Hit]
    #: What the reviewer said in each step. It does not depend on the live path, so it runs once.
    reviews: list[tuple[list[ReviewedStroke], float]] = field(default_factory=list)

    @property
    def seconds(self) -> float:
        return len(self.audio) / self.rate_hz


class RememberedReviewer(StreamReviewer):
    def __init__(self, recording: Recording) -> None:
        super().__init__(recording.rate_hz)
        self._reviews, self._steps = recording.reviews, 0

    def process(self, block: Floats) -> list[ReviewedStroke]:
        if self._steps == len(self._reviews):
            self._reviews.append((super().process(block), self.reviewed_until_s))
        strokes, self.reviewed_until_s = self._reviews[self._steps]
        self._steps += 1
        return strokes


def recordings(data: Path, name: str) -> list[Recording]:
    return [
        Recording(*read_mono(path), read_hits(notes) if notes.exists() else [])
        for path in sorted((data / "dev" / name).glob("*.flac"))
        for notes in [path.with_suffix(".txt")]
    ]


def joined(parts: Sequence[Recording]) -> Recording:
    rate_hz, starts_s = parts[-1].rate_hz, np.cumsum([0, *(part.seconds for part in parts)])
    truth = [
        replace(hit, seconds=hit.seconds + start_s)
        for part, start_s in zip(parts, starts_s, strict=False)
        for hit in part.truth
    ]
    audio = [
        p.audio if p.rate_hz == rate_hz else soxr.resample(p.audio, p.rate_hz, rate_hz)
        for p in parts
    ]
    return Recording(np.concatenate(audio), rate_hz, truth)


def play(
    recording: Recording,
    learn: bool = True,
    classes: Sequence[DrumClass] | None = None,
    drummer: Callable[[Controls, float], None] | None = None,
) -> list[Hit]:
    """The drummer looks at the recent strokes once a second."""
    model, rate_hz = load_model(), recording.rate_hz
    parts = (rate_hz, model.weights, classes or model.classes["live"], Preset())
    if not (learn or drummer):
        bare = knn_engine.KnnEngine(*parts)
        return bare.process(recording.audio) + bare.flush()
    with patch.object(playing_engine, "StreamReviewer", lambda _: RememberedReviewer(recording)):
        engine = playing_engine.PlayingEngine(*parts, learn=learn)
    hits = []
    for start in range(0, len(recording.audio), rate_hz):
        hits += engine.process(recording.audio[start : start + rate_hz])
        if drummer:
            drummer(engine.controls, start / rate_hz + 1)
    return hits


def scores_of(
    takes: Sequence[Recording], learn: bool, classes: Sequence[DrumClass] | None = None
) -> Scores:
    scores = Scores()
    for take in takes:
        scores.add(take.truth, play(take, learn, classes), take.seconds)
    return scores


def figures(scores: Scores) -> str:
    if scores.false_notes_a_minute is not None:
        return f"{scores.false_notes_a_minute:.1f} a minute"
    return f"{scores.kit_f:.3f} / {scores.f3:.3f}"


def print_row(*cells: str) -> None:
    print(f"| {' | '.join(cells)} |", flush=True)


def scores_from(start_s: float, truth: list[Hit], hits: list[Hit]) -> Scores:
    truth, hits = ([hit for hit in side if hit.seconds >= start_s] for side in (truth, hits))
    return score(truth, hits)


def learning(data: Path) -> None:
    print_row("Kit F / F3", "`--no-learn`", "Learning")
    streams = {f"`{name}`, joined": [joined(recordings(data, name))] for name in JOINED}
    for name, takes in (streams | {f"`{n}`": recordings(data, n) for n in SETS}).items():
        print_row(name, *(figures(scores_of(takes, learn)) for learn in (False, True)))


class Drummer:
    """Corrects the latest stroke that is shown as a tom and was none, or the other way round."""

    def __init__(self, truth: list[Hit]) -> None:
        self._truth, self.corrected_s = truth, list[float]()

    def __call__(self, controls: Controls, now_s: float) -> None:
        last_s = self.corrected_s[-1] if self.corrected_s else -np.inf
        if len(self.corrected_s) == CORRECTIONS or now_s < last_s + BETWEEN_CORRECTIONS_S:
            return
        strokes = [stroke for stroke in controls.recent_strokes() if stroke.seconds > now_s - 2]
        for stroke in reversed(strokes):
            played = {
                h.drum.family: h for h in self._truth if abs(h.seconds - stroke.seconds) < NEAR_S
            }
            shown = [s for s in strokes if abs(s.seconds - stroke.seconds) < NEAR_S]
            families = {s.id: s.sound.partition("_")[0] for s in shown}
            if "tom" in played and "tom" not in families.values():
                wrong = [key for key, family in families.items() if family not in played]
                controls.correct((wrong or [stroke.id])[0], "tom_mid", as_well=not wrong)
            elif "tom" not in played and families[stroke.id] == "tom":
                lost = [
                    hit.sound for family, hit in played.items() if family not in families.values()
                ]
                controls.correct(
                    stroke.id, next((n for n in lost if n in controls.sounds), NOTHING)
                )
            else:
                continue
            self.corrected_s.append(now_s)
            return


def corrections(data: Path) -> None:
    print_row("Toms' F", "`--no-learn`", "Learning", "Corrected", "After the last correction")
    for name in JOINED:
        stream = joined(recordings(data, name))
        drummer = Drummer(stream.truth)
        runs = [play(stream, False), play(stream), play(stream, drummer=drummer)]
        whole = [f"{score(stream.truth, hits).counts(['tom']).f:.2f}" for hits in runs]
        last_s = max(drummer.corrected_s, default=0)
        after = scores_from(last_s, stream.truth, runs[-1]).counts(["tom"])
        count = len(drummer.corrected_s)
        print_row(f"`{name}`", *whole, f"{after.f:.2f} ({after.truth} toms, {count} corrections)")


def upsets(data: Path) -> None:
    songs = joined(recordings(data, "songs"))
    thin = scipy.signal.butter(2, (250, 6000), "bandpass", fs=songs.rate_hz, output="sos")
    snare = data / "dev/soundcheck/drums/a/snare.flac"
    pasts = {
        "Nothing": [],
        "Ten minutes of talk and household sounds": _looped(joined(recordings(data, "nondrum"))),
        "Ten minutes of one snare": _looped(Recording(*read_mono(snare), [])),
        "Another kit": recordings(data, "mdb"),
        "The same kit through a thin microphone": [
            Recording(scipy.signal.sosfilt(thin, songs.audio).astype(np.float32), songs.rate_hz, [])
        ],
    }
    print_row("Before `songs`", "Kit F / F3 of all of it", f"From {RECOVERY_S} s in")
    for name, past in pasts.items():
        stream = joined([*past, songs])
        hits, start_s = play(stream), stream.seconds - songs.seconds
        starts_s = (start_s, start_s + RECOVERY_S)
        print_row(name, *(figures(scores_from(at_s, stream.truth, hits)) for at_s in starts_s))


def _looped(recording: Recording) -> list[Recording]:
    return [
        Recording(np.resize(recording.audio, UPSET_S * recording.rate_hz), recording.rate_hz, [])
    ]


def by_sign_alone(drum_class: DrumClass) -> DrumClass:
    """Neighbours that lie along the direction, and so vote as the logit's sign does."""
    projection = np.zeros_like(drum_class.neighbours.projection)
    projection[0] = drum_class.neighbours.projection[0]
    points = np.zeros((256, len(projection)), np.float32)
    points[:, 0] = np.linspace(-3, 3, len(points))
    return replace(drum_class, neighbours=Neighbours(projection, points, points[:, 0] > 0))


Variant = tuple[str, AbstractContextManager[object], Sequence[DrumClass] | None]


def _compare(data: Path, variants: Sequence[Variant]) -> None:
    sets = {name: [joined(recordings(data, name))] for name in JOINED}
    sets |= {name: recordings(data, name) for name in ("mdb", "tablet", "nondrum")}
    print_row("Kit F / F3", "Learning", *(f"`{name}`" for name in sets))
    for title, change, classes in variants:
        with change:
            for learn in (False, True):
                cells = (figures(scores_of(takes, learn, classes)) for takes in sets.values())
                print_row(title, "on" if learn else "off", *cells)


def stages(data: Path) -> None:
    signs = [by_sign_alone(drum_class) for drum_class in load_model().classes["live"]]
    all_logits = own_neighbours.NEIGHBOUR_LOGITS + own_neighbours.DIRECTION_LOGITS
    open_gate = patch.multiple(gate, CONFIRMING_NOVELTY=-1, SUFFICIENT_NOVELTY=-1)
    direction = patch.multiple(own_neighbours, NEIGHBOUR_LOGITS=0, DIRECTION_LOGITS=all_logits)
    variants: list[Variant] = [
        ("As shipped", nullcontext(), None),
        ("Gate held open", open_gate, None),
        ("No neighbours, only the direction", direction, signs),
    ]
    _compare(data, variants)


def main() -> None:
    parts = {part.__name__: part for part in (learning, corrections, upsets, stages)}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("data", type=Path)
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(parts))
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - parts.keys():
        parser.error(f"There is no part {min(unknown)!r}.")
    for name in arguments.parts or parts:
        parts[name](arguments.data)
        print()


if __name__ == "__main__":
    main()
