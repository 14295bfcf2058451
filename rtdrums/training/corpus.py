"""Reads a training folder: `kits/KIT/CLASS/INSTRUMENT_NN.flac`, `grooves/` and `rooms/`."""

import csv
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

import mido
import numpy as np
import soundfile

from rtdrums.dsp.arrays import Floats
from rtdrums.errors import RtdrumsError
from rtdrums.kits.patterns import Voice

# Left out of the shipped model, to validate it. Neither shares a recording with another kit.
HELD_OUT_KITS = ("salamander", "bja-pacific")

# The Roland kit that the Groove MIDI Dataset was played on.
_NOTES = {
    Voice.KICK: (36,),
    Voice.SNARE: (38, 40),
    Voice.SIDESTICK: (37,),
    Voice.HIHAT_CLOSED: (42, 22),
    Voice.HIHAT_PEDAL: (44,),
    Voice.HIHAT_OPEN: (46, 26),
    Voice.TOM_HIGH: (48, 50),
    Voice.TOM_MID: (45, 47),
    Voice.TOM_FLOOR: (43, 58),
    Voice.RIDE: (51, 53, 59),
    Voice.CRASH: (49, 52, 55, 57),
}
VOICE_OF_NOTE = {note: voice for voice, notes in _NOTES.items() for note in notes}


@dataclass(frozen=True, eq=False)
class Instrument:
    kit: str
    layers: list[Floats]  # soft to loud


@dataclass(frozen=True)
class Groove:
    beat_s: float
    notes: np.ndarray  # rows of (beats, voice, velocity)


@dataclass(frozen=True)
class Corpus:
    instruments: dict[str, dict[str, list[Instrument]]]  # by class, then by kit
    grooves: list[Groove]
    rooms: list[Floats]


def read_corpus(folder: Path, held_out_kits: tuple[str, ...] = ()) -> Corpus:
    """Load everything but the kits whose names start with one of `held_out_kits`."""
    for part in ("kits", "grooves/info.csv", "rooms"):
        if not (folder / part).exists():
            raise RtdrumsError(f"{folder} has no {part}. See docs/training.md for the layout.")
    rooms = [_read(path) for path in sorted(folder.glob("rooms/*.flac"))]
    return Corpus(read_instruments(folder, held_out_kits), _read_grooves(folder / "grooves"), rooms)


def read_instruments(
    folder: Path, held_out_kits: tuple[str, ...] = ()
) -> dict[str, dict[str, list[Instrument]]]:
    layers = defaultdict(list)
    for path in sorted(folder.glob("kits/*/*/*.flac")):
        kit, label = path.parts[-3:-1]
        if not kit.startswith(held_out_kits):
            layers[label, kit, path.stem.rpartition("_")[0]].append(_read(path))
    instruments: dict[str, dict[str, list[Instrument]]] = {}
    for (label, kit, _), sounds in layers.items():
        instruments.setdefault(label, {}).setdefault(kit, []).append(Instrument(kit, sounds))
    return instruments


def _read(path: Path) -> Floats:
    sound: Floats = soundfile.read(path, dtype="float32")[0]
    return sound


def _read_grooves(folder: Path) -> list[Groove]:
    grooves = []
    with (folder / "info.csv").open(newline="", encoding="utf-8") as listing:
        for row in csv.DictReader(listing):
            midi = mido.MidiFile(folder / row["midi_filename"])
            notes = []
            for track in midi.tracks:
                ticks = 0
                for message in track:
                    ticks += message.time
                    if message.type == "note_on" and message.velocity:
                        voice = VOICE_OF_NOTE.get(message.note)
                        if voice is not None:
                            notes.append((ticks / midi.ticks_per_beat, voice, message.velocity))
            if notes:
                grooves.append(Groove(60 / float(row["bpm"]), np.array(notes)))
    return grooves
