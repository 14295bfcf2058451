"""Times the sampler's sound through JACK at 128 frames and 48 kHz, and its load at 64 voices."""

import argparse
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import soundfile
from live_bench import RATE_HZ, delay_text, every_output, read_take, running_live

from rtdrums.dsp.arrays import Floats
from rtdrums.evaluation.scores import score
from rtdrums.formats.note_maps import SOUNDS, read_note_map
from rtdrums.hits import FAMILIES, Drum, Hit
from rtdrums.sampler.sampler import HEADROOM
from rtdrums.sampler.voices import MOST_VOICES

# Each family plays one sample of its own power of two, so a sum still says which ones sounded.
CODED_DRUMS = (Drum.KICK, Drum.SNARE, Drum.HIHAT, Drum.TOM, Drum.CRASH)
CODE_UNIT = 1 / 32


def write_coded_kit(folder: Path) -> Path:
    regions = []
    for sound, notes in read_note_map().notes.items():
        family = SOUNDS[sound][0].family
        level = CODE_UNIT * 2 ** FAMILIES.index(family) if family in FAMILIES else 0
        soundfile.write(folder / f"{sound}.wav", [level, 0.0, 0, 0], RATE_HZ, "FLOAT")
        regions.append(f"<region> key={notes[0]} sample={sound}.wav amp_veltrack=0")
    (folder / "coded.sfz").write_text("\n".join(regions))
    return folder / "coded.sfz"


def decode(audio: Floats) -> list[Hit]:
    codes = np.rint(audio / (HEADROOM * CODE_UNIT)).astype(int)
    return [
        Hit(frame / RATE_HZ, drum)
        for frame in np.flatnonzero(codes).tolist()
        for bit, drum in enumerate(CODED_DRUMS)
        if codes[frame] >> bit & 1
    ]


def write_dense_kit(folder: Path) -> Path:
    """Every note starts a quarter of all the voices, and they last until they are replaced."""
    noise = np.random.default_rng(0).normal(0, 0.1, (30 * RATE_HZ, 2))
    soundfile.write(folder / "noise.wav", noise, RATE_HZ)
    # Regions that follow the velocity alike would be mixed into one voice.
    regions = (f"<region> sample=noise.wav amp_veltrack={n}" for n in range(MOST_VOICES // 4))
    (folder / "dense.sfz").write_text("\n".join(regions))
    return folder / "dense.sfz"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("take", type=Path, help="audio, with exact attack times in NAME.txt")
    parser.add_argument("--seconds", type=float, default=3600)
    arguments = parser.parse_args()
    samples, truth = read_take(arguments.take, arguments.seconds)
    with TemporaryDirectory() as name, every_output(Path(name)) as outputs:
        coded = write_coded_kit(Path(name))
        with running_live("--play", coded) as run:
            print(f"attack to sound: {delay_text(truth, decode(run.rig.play(samples).audio))}")
            print(f"  {run.callback_text()}")
        with running_live("--play", coded, "--steady", 10) as run:
            sounds, lateness = decode(run.rig.play(samples).audio), run.callback_text()
        delays_ms = score(truth, sounds).time_errors_ms()
        steady = np.mean(np.abs(delays_ms - np.median(delays_ms)) <= 1)
        print(f"--steady 10: {steady:.1%} within 1 ms of the {delay_text(truth, sounds)}")
        print(f"  {lateness}")
        # Hi-hats are left out because they choke their own voices.
        dense = "--play", write_dense_kit(Path(name)), "--only", "kick,snare,tom,cymbal"
        with running_live(*dense, *outputs) as run:
            run.rig.play(samples)
            print(f"{MOST_VOICES} voices, MIDI, OSC and recording: {run.callback_text()}")


if __name__ == "__main__":
    main()
