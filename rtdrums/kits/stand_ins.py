"""Bundled samples that stand in for the drums that a sound check left out.

Without them a class would learn to claim every sound near its own, having met no other.
"""

from pathlib import Path

import numpy as np
import soundfile
import soxr

from rtdrums.dsp.arrays import Floats
from rtdrums.engines.kit import ATTACK_FRAME, KIT_RATE_HZ, KNOWN_SOUNDS, Kit, KitSound
from rtdrums.kits.strokes import LONGEST_S, stroke_level_db

_FOLDER = Path(__file__).parent.parent / "assets" / "sounds"
_DRUMS = ("kick", "snare", "hihat_closed", "hihat_open", "tom_high", "tom_floor", "ride", "crash")
METAL_DB, ATTACK_SHARE = -10.0, 0.05


def stand_ins_for(kit: Kit) -> tuple[KitSound, ...]:
    """An exclusive kit needs none, since it promises that there are no other drums."""
    played = {sound.class_name for sound in kit.sounds}
    loudest_db = max(stroke_level_db(sound.strokes[-1]) for sound in kit.sounds)
    sounds = []
    for name in _DRUMS:
        if (family := KNOWN_SOUNDS[name].drum.family) not in played and not kit.is_exclusive:
            strokes = sorted(map(_read, _FOLDER.glob(f"{name}*.flac")), key=stroke_level_db)
            wanted_db = loudest_db + METAL_DB * (family in ("hihat", "cymbal"))
            gain = 10 ** ((wanted_db - stroke_level_db(strokes[-1])) / 20)
            sounds.append(KitSound(name, tuple(gain * stroke for stroke in strokes)))
    return tuple(sounds)


def _read(path: Path) -> Floats:
    samples, rate_hz = soundfile.read(path, dtype="float32", always_2d=True)
    audio = np.pad(soxr.resample(samples.mean(axis=1), rate_hz, KIT_RATE_HZ), (ATTACK_FRAME, 0))
    attack = int(np.argmax(np.abs(audio) > ATTACK_SHARE * np.abs(audio).max()))
    stroke: Floats = audio[attack - ATTACK_FRAME :][: int(LONGEST_S * KIT_RATE_HZ)]
    return stroke * (1 - np.linspace(0, 1, len(stroke), dtype=np.float32) ** 4)
