"""Scores close microphones on a real multitrack and on rendered ones, at several gains.

    python scripts/benchmark_close_microphones.py DATA

DATA holds `dev/multitrack` and `train/`. The rendered takes use the kits that training leaves out.
"""

import argparse
import sys
from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import soundfile

from rtdrums import Hit
from rtdrums.dsp.arrays import Floats
from rtdrums.dsp.shaping import add_sound, retune
from rtdrums.engines.kit import ATTACK_FRAME
from rtdrums.engines.listening import Listening
from rtdrums.evaluation.scores import Scores
from rtdrums.formats.annotations import read_hits
from rtdrums.formats.note_maps import read_note_map
from rtdrums.hits import FAMILIES, Drum
from rtdrums.transcriber import Stream

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))
from multitrack import ALL_TIED, PLACES, WITH_OVERHEADS, place_of, record

RATE_HZ, BEAT_S, FILLS, MOST_GAIN_DB = 44100, 6.0, 3, 20
KITS = {
    "salamander": {"tom_high": "tom-hi", "tom_mid": "tom-hi", "tom_floor": "tom-lo"},
    "bja-pacific": {"tom_high": "tom", "tom_mid": "tom", "tom_floor": "floor-tom"},
}
SPEEDS = {"tom_mid": 0.84}  # each kit has two toms
LEVELS = {"hihat": 0.25, "ride": 0.25, "crash": 0.5}

Take = tuple[Floats, list[Hit]]


@cache
def layers_of(kit: Path, sound: str) -> list[Floats]:
    folder = kit / sound.replace("pedal", "closed").replace("sidestick", "snare")
    if sound in KITS[kit.name]:
        folder, name = kit / "tom", KITS[kit.name][sound]
    else:
        name = min((path.stem.rpartition("_")[0] for path in folder.iterdir()), key=len)
    layers = [soundfile.read(p, dtype="float32")[0] for p in sorted(folder.glob(f"{name}_*"))]
    return [retune(layer, SPEEDS.get(sound, 1.0)) for layer in layers]


def performance(grooves: Path, rng: np.random.Generator) -> list[Hit]:
    """A beat, and then some fills."""
    hits: list[Hit] = []
    for kind in ("beat", *FILLS * ["fill"]):
        files = sorted(grooves.glob(f"*_{kind}_*.mid"))
        played = read_hits(files[rng.integers(len(files))], read_note_map("roland"))
        start_s = (hits[-1].seconds if hits else 0) + 0.4 - played[0].seconds
        hits += [
            replace(hit, seconds=hit.seconds + start_s)
            for hit in played
            if hit.seconds - played[0].seconds < BEAT_S and hit.drum is not Drum.OTHER
        ]
    return hits


def rendered_take(train: Path, seed: int) -> Take:
    kit = train / "kits" / list(KITS)[seed % len(KITS)]
    hits = performance(train / "grooves", np.random.default_rng(seed))
    frames = round((hits[-1].seconds + 0.5) * RATE_HZ)
    stems = {place: np.zeros(frames, np.float32) for place in PLACES}
    for number, hit in enumerate(hits):
        place, layers = place_of(hit), layers_of(kit, hit.sound)
        gain = LEVELS.get(place, 1) * (hit.velocity / 127) ** 1.7
        chokes = [h.seconds for h in hits[number + 1 :] if place_of(h) == place == "hihat"]
        start, end = round(hit.seconds * RATE_HZ), round(chokes[0] * RATE_HZ) if chokes else frames
        sound = layers[hit.velocity * len(layers) // 128]
        add_sound(stems[place], sound, start - ATTACK_FRAME, gain, end)
    return record(stems, RATE_HZ, seed), hits


def real_takes(data: Path) -> Iterator[Take]:
    for path in sorted(data.glob("dev/multitrack/*.flac")):
        yield soundfile.read(path, dtype="float32")[0], read_hits(path.with_suffix(".txt"))


def measure(takes: list[Take], preset: str, channel: str, gains: Floats) -> str:
    scores = Scores()
    for audio, truth in takes:
        stream = Stream(Listening(preset, channel=channel), RATE_HZ)
        scores.add(truth, stream.hits([audio * gains]))
    counts = [scores.counts([family]) for family in FAMILIES]
    each = ", ".join(
        f"{family} {c.right} of {c.truth} +{c.found - c.right}"
        for family, c in zip(FAMILIES, counts, strict=True)
    )
    return f"F5 {scores.f5:.3f}, Kit F {scores.kit_f:.3f} ({each})"


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("data", type=Path)
    parser.add_argument("--takes", type=int, default=8, help="how many to render")
    arguments = parser.parse_args()
    sets = {
        "real": list(real_takes(arguments.data)),
        "rendered": [rendered_take(arguments.data / "train", n) for n in range(arguments.takes)],
    }
    gains_db = np.random.default_rng(0).uniform(-MOST_GAIN_DB, MOST_GAIN_DB, 8)
    even, uneven = np.ones(8, np.float32), (10 ** (gains_db / 20)).astype(np.float32)
    setups = {
        "all tied": (ALL_TIED, even),
        "all tied, random gains": (ALL_TIED, uneven),
        "overheads untied": (WITH_OVERHEADS, even),
        "kick, snare and overheads": ("1=kick,2=snare,7,8", even),
        "overheads alone": ("7,8", even),
    }
    for name, takes in sets.items():
        for preset in ("live", "accurate"):
            for title, setup in setups.items():
                print(f"{name}, {preset}, {title}: {measure(takes, preset, *setup)}", flush=True)


if __name__ == "__main__":
    main()
