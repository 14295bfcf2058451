"""Fuzzes the parsers of users' files. Needs `pip install atheris`, which has no Windows wheels.

Each must give a result or an RtdrumsError. The first input that gives each other exception, and
any that is slow, is saved in the findings folder.
"""

import argparse
import io
import logging
import sys
import tarfile
import time
import traceback
import zipfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import atheris
import numpy as np
import soundfile

import rtdrums.formats.annotations as annotations
from rtdrums.engines.kit import KIT_RATE_HZ, Kit, KitSound
from rtdrums.errors import RtdrumsError
from rtdrums.formats import midi_parsing, note_maps, presets, settings, text
from rtdrums.formats.audio import headers
from rtdrums.formats.audio.reader import read_mono
from rtdrums.formats.hit_files import write_hits
from rtdrums.hits import Drum, Hit
from rtdrums.kits import kit_file
from rtdrums.sampler import hydrogen_archives, hydrogen_kits, sfz_kits, sfz_regions, sfz_text
from rtdrums.sampler.sample_kit import read_sample_kit

SLOW_S, RATE_HZ = 2, 8000
GUIDING = (annotations, midi_parsing, note_maps, presets, settings, text, headers, kit_file)
SAMPLE_KIT_READERS = (hydrogen_archives, hydrogen_kits, sfz_kits, sfz_regions, sfz_text)
SFZ = """#define $K 36
<control> set_hdcc4=0.5 default_path=./ note_offset=0 #include "b"
<group> key=$K locc4=1 tune=5 pan_cc4=9 pan_curvecc4=7 amp_velcurve_9=1 group=1 off_by=1
<region> sample=a.wav seq_length=2 hirand=1 offset=1 end=30 ampeg_sustain=0 ampeg_decay=1
<region> sample=a.wav lokey=d2 hikey=38 xfin_hivel=9 sw_last=1 <curve> curve_index=7 v009=1"""
XML = """<kit><instrument><name>Kick</name><pan_L>1</pan_L><muteGroup>1</muteGroup>
<instrumentComponent><layer><filename>a.wav</filename><min>0</min><pitch>2</pitch></layer>
</instrumentComponent></instrument></kit>"""


def play_kit(path: Path) -> None:
    kit = read_sample_kit(path, RATE_HZ)
    gains = [clip.gain for turns in kit.sounds.values() for clip in turns[127][0]]
    assert np.isfinite(kit.bank).all() and np.isfinite(gains).all()


def read_kit_index(path: Path) -> None:
    """Checksums would stop nearly every change to the index inside a kit file."""
    with zipfile.ZipFile(path.with_suffix(".zip"), "w") as archive:
        archive.write(path, kit_file.INDEX)
        archive.write(path.with_name("stroke.flac"), "strokes/0.flac")
    kit_file.read_kit(path.with_suffix(".zip"))


READERS: dict[str, Callable[[Path], object]] = {
    **dict.fromkeys(("a.txt", "a.csv", "a.jsonl", "a.mid"), annotations.read_hits),
    **dict.fromkeys(("a.sfz", "drumkit.xml", "a.h2drumkit"), play_kit),
    **dict.fromkeys(("b.wav", "b.aiff", "b.caf", "b.flac", "b.ogg"), read_mono),
    "map.toml": note_maps.read_note_map,
    "preset.toml": presets.read_preset,
    "a.kit": kit_file.read_kit,
    "kit.json": read_kit_index,
}


def write_examples(folder: Path) -> None:
    """A valid file for each of `READERS`."""
    for name in "a.txt", "a.csv", "a.jsonl", "a.mid":
        write_hits(folder / name, [Hit(0.5, Drum.KICK), Hit(1, Drum.TOM, variant="high")])
    for name in "a.wav", "b.wav", "b.aiff", "b.caf", "b.flac", "b.ogg":
        soundfile.write(folder / name, np.linspace(0.5, 0, 40), RATE_HZ)
    (folder / "a.sfz").write_text(SFZ)
    (folder / "drumkit.xml").write_text(XML)
    with tarfile.open(fileobj=(packed := io.BytesIO()), mode="w") as tar:
        for name in "drumkit.xml", "a.wav":
            tar.add(folder / name, name)
    (folder / "a.h2drumkit").write_bytes(packed.getvalue()[:4096])
    (folder / "map.toml").write_text('version = 1\n[notes]\nkick = [36, 35]\n[own]\n"a b" = 3')
    (folder / "preset.toml").write_text('decision = "live"\n[drum_sensitivity]\nkick = 0.6')
    stroke = np.ones(KIT_RATE_HZ // 10, np.float32)
    kit_file.write_kit(Kit((KitSound("kick", (stroke,), None),)), folder / "a.kit")
    with zipfile.ZipFile(folder / "a.kit") as archive:
        (folder / "kit.json").write_bytes(archive.read(kit_file.INDEX))
        (folder / "stroke.flac").write_bytes(archive.read("strokes/0.flac"))


def attempt(folder: Path, findings: Path, names: list[str], content: bytes) -> None:
    """The first byte chooses the reader."""
    name = names[int.from_bytes(content[:1]) % len(names)]
    (folder / name).write_bytes(content[1:])
    started_s, finding = time.process_time(), ""
    try:
        READERS[name](folder / name)
    except RtdrumsError as error:
        finding = "two-lines" * ("\n" in str(error))
    except Exception as error:
        last = traceback.extract_tb(error.__traceback__)[-1]
        finding = f"{type(error).__name__}-{last.name.strip('<>')}-{last.lineno}"
    finding = finding or "slow" * (time.process_time() - started_s > SLOW_S)
    if finding and not (path := findings / f"{finding}-{name}").exists():
        path.write_bytes(content[1:])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("findings", type=Path)
    parser.add_argument("--seconds", type=int, default=300)
    parser.add_argument("--only", nargs="+", choices=READERS, default=list(READERS))
    arguments = parser.parse_args()
    logging.disable()
    for module in (*GUIDING, *SAMPLE_KIT_READERS):
        owners = [module, *(one for one in vars(module).values() if isinstance(one, type))]
        for function in (one for owner in owners for one in vars(owner).values()):
            if hasattr(function, "__code__") and function.__module__ == module.__name__:
                atheris.instrument_func(function)
    (corpus := arguments.findings / "corpus").mkdir(parents=True, exist_ok=True)
    with TemporaryDirectory() as name:
        write_examples(folder := Path(name))
        for number, example in enumerate(arguments.only):
            READERS[example](folder / example)
            (corpus / example).write_bytes(bytes([number]) + (folder / example).read_bytes())
        options = f"-max_total_time={arguments.seconds}", f"-artifact_prefix={arguments.findings}/"
        target = partial(attempt, folder, arguments.findings, arguments.only)
        atheris.Setup([sys.argv[0], str(corpus), *options], target)
        atheris.Fuzz()


if __name__ == "__main__":
    main()
