"""Measures what a kit from a sound check gains on real recordings, and that it loses nothing.

    python scripts/benchmark_sound_check.py DATA [PART]... [--preset NAME]...

The parts are room, ringing, mdb, idmt and tablet.
DATA holds `dev/soundcheck`, `dev/songs`, `dev/enst`, `dev/mdb`, `dev/idmt` and `dev/tablet`.
"""

import argparse
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import soxr

from rtdrums import RtdrumsError, transcribe
from rtdrums.dsp.arrays import Floats
from rtdrums.engines.kit import KIT_RATE_HZ
from rtdrums.evaluation.scores import Scores
from rtdrums.formats.annotations import read_hits
from rtdrums.formats.audio.reader import read_mono
from rtdrums.hits import FAMILIES
from rtdrums.kits.assembly import assemble_kit
from rtdrums.kits.kit_file import write_kit
from rtdrums.kits.recordings import read_takes
from rtdrums.kits.screening import find_strokes
from rtdrums.kits.strokes import RecordedStrokes

TAUGHT_STROKES = 12
# A stroke that is cut from a groove has no other this near, and keeps this much around it.
CLEAR_BEFORE_S, CLEAR_AFTER_S, LEAD_S, LONGEST_S = 0.08, 0.12, 0.02, 0.3


class Case(NamedTuple):
    name: str
    takes: list[RecordedStrokes]
    tests: dict[Path, float]  # each recording is scored from this time on


def read(path: Path) -> Floats:
    audio: Floats = soxr.resample(*read_mono(path), KIT_RATE_HZ)
    return audio


def room(dev: Path) -> Iterator[Case]:
    takes, tests = [], {}
    for path in sorted(dev.glob("soundcheck/drums/a/*.flac")):
        tests[path] = read_hits(path.with_suffix(".txt"))[TAUGHT_STROKES].seconds - 0.06
        takes.append(find_strokes(path.stem, read(path)[: int(tests[path] * KIT_RATE_HZ)]))
    print("heard:", ", ".join(f"{take.name} {len(take.strokes)}" for take in takes))
    yield Case("room", takes, tests)


def cut_from_grooves(paths: list[Path]) -> list[RecordedStrokes]:
    """Short strokes with whatever was ringing under them, two a second."""
    cuts: dict[str, list[Floats]] = {}
    for path in paths:
        audio, hits = read(path), read_hits(path.with_suffix(".txt"))
        for before, hit, after in zip(hits, hits[1:], hits[2:], strict=False):
            at_s, gap_s = hit.seconds, after.seconds - hit.seconds
            if at_s - before.seconds > CLEAR_BEFORE_S and gap_s > CLEAR_AFTER_S:
                span_s = np.array([at_s - LEAD_S, at_s + min(gap_s - LEAD_S, LONGEST_S)])
                cut = audio[slice(*(span_s * KIT_RATE_HZ).astype(int))]
                ramp = np.minimum(np.arange(len(cut), dtype=np.float32) / 300, 1)
                spaced = np.pad(cut * ramp * ramp[::-1], (KIT_RATE_HZ // 2 - len(cut), 0))
                cuts.setdefault(hit.sound, []).append(spaced)
    cuts.pop("other", None)
    rng = np.random.default_rng(0)
    return [
        find_strokes(name, rng.permutation(np.array(strokes))[:TAUGHT_STROKES].ravel())
        for name, strokes in cuts.items()
    ]


def ringing(dev: Path) -> Iterator[Case]:
    for name in ("songs", "enst"):
        paths = sorted(dev.glob(f"{name}/*.flac"))
        yield Case(f"ringing {name}", cut_from_grooves(paths[::2]), dict.fromkeys(paths[1::2], 0))


def mdb(dev: Path) -> Iterator[Case]:
    for path in sorted(dev.glob("mdb/*.flac")):  # each song has another kit
        yield Case("ringing mdb", cut_from_grooves([path]), {path: 0})


def idmt(dev: Path) -> Iterator[Case]:
    for path in sorted(dev.glob("idmt/*.flac")):
        yield Case("idmt", read_takes(path.parent / "calibration" / path.stem, {}), {path: 0})


def tablet(dev: Path) -> Iterator[Case]:
    prefixes = {"kick": "KK", "snare": "SD", "hihat": "HH"}
    clips = {name: sorted(dev.glob(f"tablet/{p}_*.flac")) for name, p in prefixes.items()}
    takes = [find_strokes(name, read(path)) for name in clips for path in clips[name][:2]]
    yield Case("tablet", takes, {path: 0 for paths in clips.values() for path in paths[2:]})


def measure(cases: Iterator[Case], presets: list[str], kit: Path) -> None:
    results: dict[tuple[str, str, str], Scores] = {}
    for name, takes, tests in cases:
        try:
            write_kit(assemble_kit(takes, {}), kit)
        except RtdrumsError:  # no drum had three lone strokes
            continue
        for preset in presets:
            for label, used in (("without", None), ("with", kit)):
                scores = results.setdefault((name, preset, label), Scores())
                for path, from_s in tests.items():
                    both = read_hits(path.with_suffix(".txt")), transcribe(path, preset, kit=used)
                    truth, found = ([hit for hit in hits if hit.seconds > from_s] for hits in both)
                    scores.add(truth, found)
    for (name, preset, label), scores in results.items():
        families = " ".join(f"{family} {scores.counts([family]).f:.2f}" for family in FAMILIES)
        figures = f"Kit F {scores.kit_f:.3f}, F5 {scores.f5:.3f} ({families})"
        print(f"{name}, {preset}, {label} a kit: {figures}", flush=True)


def main() -> None:
    parts = {part.__name__: part for part in (room, ringing, mdb, idmt, tablet)}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("data", type=Path)
    parser.add_argument("parts", nargs="*", default=list(parts))
    parser.add_argument("--preset", action="append", help="all three unless told")
    arguments = parser.parse_args()
    presets = arguments.preset or ["fastest", "live", "accurate"]
    with tempfile.TemporaryDirectory() as folder:
        for name in arguments.parts:
            measure(parts[name](arguments.data / "dev"), presets, Path(folder, "measured.kit"))


if __name__ == "__main__":
    main()
