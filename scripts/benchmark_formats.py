"""Saves recordings again in the ways that users do, and compares the notes with the clean ones."""

import argparse
import subprocess
import tempfile
from pathlib import Path

from rtdrums import transcribe
from rtdrums.evaluation.scores import Scores
from rtdrums.formats.audio.reader import AUDIO_SUFFIXES
from rtdrums.formats.folders import files_in

# A name, then a suffix and the options that make the `ffmpeg` program write that form.
FORMS = {
    "WAV, 8 bit": (".wav", "-c:a pcm_u8"),
    "WAV, 24 bit": (".wav", "-c:a pcm_s24le"),
    "WAV, float": (".wav", "-c:a pcm_f32le"),
    "RF64": (".wav", "-rf64 always"),
    "AIFF": (".aiff", ""),
    "Ogg Vorbis, quality 5": (".ogg", "-q:a 5"),
    "Opus, 128 kbit/s": (".opus", "-b:a 128k"),
    "MP3, 192 kbit/s": (".mp3", "-b:a 192k"),
    "MP3, 128 kbit/s": (".mp3", "-b:a 128k"),
    "M4A, 128 kbit/s": (".m4a", "-b:a 128k"),
    **{f"{khz} kHz": (".wav", f"-ar {khz}000") for khz in (16, 32, 48, 96, 192)},
    "One silent channel": (".wav", "-af pan=stereo|c1=c0"),
    "One inverted channel": (".wav", "-af pan=stereo|c0=c0|c1=-1*c0"),
    "30 dB down, 16 bit": (".wav", "-af volume=-30dB"),
    "DC offset of 0.2": (".wav", "-af volume=0.8,dcshift=0.2"),
}


def convert(source: Path, target: Path, options: str) -> Path:
    command = ["ffmpeg", "-v", "error", "-y", "-i", source.absolute(), *options.split(), target]
    subprocess.run([str(word) for word in command], check=True, stdin=subprocess.DEVNULL)
    return target


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="clean recordings")
    parser.add_argument("--seconds", type=float, default=60, help="the most to take from each")
    parser.add_argument("--preset", default="accurate")
    parser.add_argument("--forms", nargs="+", choices=FORMS, default=FORMS, metavar="FORM")
    arguments = parser.parse_args()
    scores = {name: Scores() for name in arguments.forms}
    with tempfile.TemporaryDirectory() as scratch:
        for recording in files_in(arguments.folder, AUDIO_SUFFIXES):
            clean = convert(recording, Path(scratch, "clean.wav"), f"-ac 1 -t {arguments.seconds}")
            notes = transcribe(clean, arguments.preset)
            for name in scores:
                suffix, options = FORMS[name]
                saved = convert(clean, Path(scratch, f"saved{suffix}"), options)
                scores[name].add(notes, transcribe(saved, arguments.preset))
    print("| Form | F against the clean file's notes |\n|---|---|")
    for name, pooled in scores.items():
        print(f"| {name} | {pooled.f5:.3f} |")


if __name__ == "__main__":
    main()
