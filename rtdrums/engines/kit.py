"""A drummer's own kit: the recorded strokes, from which any engine can learn it."""

from dataclasses import dataclass

import numpy as np

from rtdrums.dsp.arrays import Floats
from rtdrums.engines.default.model import Sound
from rtdrums.hits import TOM_VARIANTS, Drum

KIT_RATE_HZ = 44100
ATTACK_FRAME = 64
PLAYED_LEAD_FRAMES, PLAYED_FRAMES, MOST_PLAYED = KIT_RATE_HZ // 2, 9 * KIT_RATE_HZ // 10, 256
IGNORE = "ignore"
MOST_RUNS, MOST_RUN_FRAMES = 32, 20 * KIT_RATE_HZ  # of one sound, in all
MOST_SOUNDS, MOST_STROKES, LONGEST_NAME = 24, 32, 40
USUAL_DRUMS = (
    *("kick", "snare", "sidestick", "hihat_closed", "hihat_open", "hihat_pedal"),
    *("tom_high", "tom_mid", "tom_floor", "ride", "crash"),
)
KNOWN_SOUNDS = {
    **{drum.value: Sound(drum) for drum in Drum if drum is not Drum.OTHER},
    **{f"tom_{variant}": Sound(Drum.TOM, variant) for variant in TOM_VARIANTS},
}


@dataclass(frozen=True, eq=False)
class StrokeRun:
    """Strokes on one drum as they were recorded, each in the ring of those before it."""

    audio: Floats  # at KIT_RATE_HZ and the recorded level
    attacks: tuple[int, ...]  # frames


@dataclass(frozen=True, eq=False)
class KitSound:
    """`name` is in `KNOWN_SOUNDS`, or `IGNORE`, or the drummer's own, which then has a `note`."""

    name: str
    # At KIT_RATE_HZ and the recorded level, from soft to loud, with the attack at ATTACK_FRAME.
    strokes: tuple[Floats, ...]
    note: int | None = None
    runs: tuple[StrokeRun, ...] = ()  # what the strokes were cut from

    @property
    def sound(self) -> Sound:
        return KNOWN_SOUNDS.get(self.name) or Sound(Drum.OTHER, self.name, self.note)

    @property
    def class_name(self) -> str:
        """The family of a known drum. Any other sound is a class of its own."""
        return self.sound.drum.family if self.name in KNOWN_SOUNDS else self.name


@dataclass(frozen=True, eq=False)
class PlayedStroke:
    """A stroke from real playing, with what was ringing before it."""

    audio: Floats  # at KIT_RATE_HZ and the recorded level, with the attack at PLAYED_LEAD_FRAMES
    names: tuple[str, ...]  # every sound struck at the attack, as for `KitSound`; none for nothing
    is_corrected: bool = False


@dataclass(frozen=True, eq=False)
class Kit:
    sounds: tuple[KitSound, ...]
    played: tuple[PlayedStroke, ...] = ()
    #: Whether a drum that is not in `sounds` is never reported, as with a kit of version 1.
    is_exclusive: bool = False


def checked_strokes(kit: Kit, most_of_each: int = 12) -> list[PlayedStroke]:
    """The sound check's strokes with what rang before them. They are the drummer's word."""
    strokes = []
    for sound in kit.sounds:
        runs = sound.runs or [StrokeRun(stroke, (ATTACK_FRAME,)) for stroke in sound.strokes]
        places = [(run.audio, attack) for run in runs for attack in run.attacks]
        for index in np.linspace(0, len(places) - 1, min(len(places), most_of_each)):
            audio, attack = places[round(index)]
            around = np.pad(audio, (PLAYED_LEAD_FRAMES, PLAYED_FRAMES))[attack:][:PLAYED_FRAMES]
            names = () if sound.name == IGNORE else (sound.name,)
            strokes.append(PlayedStroke(around.copy(), names, is_corrected=True))
    return strokes


def pitch_hz(sound: Floats) -> float:
    """The strongest partial of a drum's body, just after the attack."""
    body = sound[300:6000]
    spectrum = np.abs(np.fft.rfft(body * np.hanning(len(body)), 16384))
    hz = np.fft.rfftfreq(16384, 1 / KIT_RATE_HZ)
    return float(hz[np.argmax(spectrum * (hz > 40) * (hz < 400))])
