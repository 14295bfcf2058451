"""Measures what a kit and close microphones gain on rendered kits, with the `live` preset.

    python scripts/benchmark_calibration.py DATA [held-out] [close] [channels]

DATA holds `train/` (see docs/training.md).
"""

import argparse
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np
import soxr
from numpy.random import Generator

from rtdrums import Drum, Hit, Transcriber
from rtdrums.dsp.arrays import Floats
from rtdrums.dsp.shaping import add_sound
from rtdrums.engines.default.knn_engine import KnnEngine
from rtdrums.engines.default.model import DrumClass, load_model
from rtdrums.engines.kit import ATTACK_FRAME, KNOWN_SOUNDS, pitch_hz
from rtdrums.engines.preset import Preset
from rtdrums.evaluation.scores import Scores
from rtdrums.kits.assembly import assemble_kit
from rtdrums.kits.learning import learn_kit
from rtdrums.kits.patterns import TOMS, Stroke, Voice, playable
from rtdrums.kits.screening import find_strokes
from rtdrums.kits.strokes import RecordedStrokes
from rtdrums.training.chance import RATE_HZ, gain_of, noise, pick
from rtdrums.training.corpus import HELD_OUT_KITS, Corpus, read_corpus
from rtdrums.training.performances import perform
from rtdrums.training.recording import in_room

PASSAGE_S, PASSAGES = 6, 9
ROOMS_PER_KIT = 2
BLEED_DB = -12

Layers = dict[Voice, list[Floats]]  # soft to loud


class Played(NamedTuple):
    stems: dict[Voice, Floats]
    hits: list[Hit]

    @property
    def mix(self) -> Floats:
        mix: Floats = np.sum(list(self.stems.values()), axis=0)
        return mix


def hear(audio: Floats, rate_hz: int, classes: tuple[DrumClass, ...] | None = None) -> list[Hit]:
    model = load_model()
    engine = KnnEngine(rate_hz, model.weights, classes or model.classes["live"], Preset("live"))
    refined: list[Hit] = []
    engine.on_refined = refined.append
    engine.process(audio)
    engine.flush()
    return refined


def learn(takes: list[RecordedStrokes]) -> tuple[DrumClass, ...]:
    return learn_kit(assemble_kit(takes, {}), load_model(), "live")


def held_out_kits(data: Path) -> tuple[Corpus, dict[str, Layers]]:
    corpus = read_corpus(data / "train")
    kits: dict[str, Layers] = {kit: {} for kit in HELD_OUT_KITS}
    for kit, layers in kits.items():
        for voice in set(Voice) - set(TOMS):
            for instrument in corpus.instruments[voice.name.lower()].get(kit, [])[:1]:
                layers[voice] = instrument.layers
        toms = sorted(corpus.instruments["tom"][kit], key=lambda tom: -pitch_hz(tom.layers[-1]))
        layers[Voice.TOM_HIGH], layers[Voice.TOM_FLOOR] = toms[0].layers, toms[-1].layers
    return corpus, kits


def play(rng: Generator, layers: Layers, strokes: list[Stroke], seconds: float) -> Played:
    stems = {voice: np.zeros(int(seconds * RATE_HZ), np.float32) for voice in sorted(layers)}
    hits, choked_at = [], int(seconds * RATE_HZ)
    for at, voice, velocity in reversed([stroke for stroke in strokes if stroke.voice in layers]):
        drum, variant, _ = KNOWN_SOUNDS[voice.name.lower()]
        sound = layers[voice][int(velocity / 128 * len(layers[voice]))]
        balance_db = -9 if drum.family in ("hihat", "cymbal") else 0
        gain = gain_of(balance_db + 30 * np.log10(velocity / 127) + rng.normal(0, 1))
        start, end = int(at * RATE_HZ) - ATTACK_FRAME, len(stems[voice])
        add_sound(stems[voice], sound, start, gain, choked_at if drum.family == "hihat" else end)
        if drum in (Drum.HIHAT_CLOSED, Drum.HIHAT_PEDAL):
            choked_at = start
        hits.append(Hit(at, drum, int(velocity), variant=variant))
    return Played(stems, hits[::-1])


def grooves(rng: Generator, corpus: Corpus, layers: Layers) -> Played:
    strokes = []
    for passage in range(PASSAGES):
        played = playable(perform(rng, corpus, PASSAGE_S, rng.uniform(0.42, 0.7)), PASSAGE_S - 0.2)
        strokes += [s._replace(seconds=s.seconds + passage * PASSAGE_S + 0.5) for s in played]
    return play(rng, layers, strokes, PASSAGES * PASSAGE_S + 1)


def held_out(data: Path) -> None:
    """Every other recorded layer is for calibrating, and the rest are for the test."""
    corpus, kits = held_out_kits(data)
    errors = np.zeros((2, 2), int)  # (without, with) a kit, by (family, exact sound)
    for number, (name, layers) in enumerate(list(kits.items()) * ROOMS_PER_KIT):
        rng = np.random.default_rng(number)

        def recorded(audio: Floats, number: int = number, rng: Generator = rng) -> Floats:
            wet = in_room(np.random.default_rng(number), audio, corpus.rooms, -4)
            return 0.2 * wet + noise(rng, len(audio)) * np.float32(5e-5)

        takes = []
        for voice, sounds in layers.items():
            swell = [Stroke(0.5 + i, voice, v) for i, v in enumerate(np.linspace(35, 127, 8))]
            audio = recorded(play(rng, {voice: sounds[::2]}, swell, 10).mix)
            takes.append(find_strokes(voice.name.lower(), audio))
        started_s = time.process_time()
        classes = learn(takes)
        learning_s = time.process_time() - started_s
        test = grooves(rng, corpus, {voice: sounds[1::2] for voice, sounds in layers.items()})
        counts = []
        for chosen in (None, classes):
            scores = Scores()
            scores.add(test.hits, hear(recorded(test.mix), RATE_HZ, chosen))
            truth, found, right = scores.counts()
            misnamed = sum(played.sound != heard.sound for played, heard in scores.pairs())
            counts.append((truth + found - 2 * right, truth + found - 2 * right + misnamed))
        errors += counts
        print(
            f"{name}, {len(layers)} drums, room {number}: {len(test.hits)} strokes, "
            f"{counts[0][0]} errors without a kit, {counts[1][0]} with one, "
            f"learned in {learning_s:.1f} s"
        )
    by_family, by_sound = 1 - errors[1] / errors[0]
    print(f"held-out kits: {by_family:.0%} fewer errors, {by_sound:.0%} counting wrong names too")


def with_bleed(rng: Generator, played: Played, close_to: list[tuple[Voice, ...]]) -> Floats:
    """A channel for each group of voices, then an overhead. Far drums come 1 to 4 ms late."""
    channels = []
    for near in [*close_to, ()]:
        channel = noise(rng, len(played.mix)) * np.float32(1e-4)
        for voice, stem in played.stems.items():
            delay_frames = 0 if voice in near else int(rng.uniform(0.001, 0.004) * RATE_HZ)
            gain = gain_of(BLEED_DB) if near and voice not in near else 1
            add_sound(channel, stem, delay_frames, gain * pick(rng, [1, -1]), len(channel))
        channels.append(channel)
    return np.column_stack(channels)


def close(data: Path) -> None:
    corpus, kits = held_out_kits(data)
    scores = Scores()
    for number, layers in enumerate(list(kits.values()) * ROOMS_PER_KIT):
        rng = np.random.default_rng(number)
        played = grooves(rng, corpus, layers)
        audio = with_bleed(rng, played, [(Voice.KICK,), (Voice.SNARE, Voice.SIDESTICK)])
        engine = Transcriber(RATE_HZ, channel="1=kick,2=snare,3")
        scores.add(played.hits, engine.process(audio) + engine.flush())
    for family in ("kick", "snare"):
        print(f"close {family}: F {scores.counts([family]).f:.3f}, {scores.counts([family])}")


def channels(data: Path) -> None:
    corpus, kits = held_out_kits(data)
    rng = np.random.default_rng(0)
    played = grooves(rng, corpus, next(iter(kits.values())))
    near = (Voice.KICK, Voice.SNARE, Voice.HIHAT_CLOSED, *TOMS, Voice.RIDE)
    audio = soxr.resample(with_bleed(rng, played, [(voice,) for voice in near]), RATE_HZ, 48000)
    engine = Transcriber(
        48000, channel="1=kick,2=snare,3=hihat,4=tom_high,5=tom_mid,6=tom_floor,7=cymbal,8"
    )
    started_s, hits = time.process_time(), []
    for start in range(0, len(audio), 128):
        hits += engine.process(audio[start : start + 128])
    share = (time.process_time() - started_s) / (len(audio) / 48000)
    scores = Scores()
    scores.add(played.hits, hits)
    print(f"8 channels: {share:.1%} of a core, tom F {scores.counts(['tom']).f:.3f}")


def main() -> None:
    parts = {f.__name__.replace("_", "-"): f for f in (held_out, close, channels)}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("data", type=Path)
    parser.add_argument("parts", nargs="*", default=list(parts))
    arguments = parser.parse_args()
    for name in arguments.parts:
        parts[name](arguments.data)


if __name__ == "__main__":
    main()
