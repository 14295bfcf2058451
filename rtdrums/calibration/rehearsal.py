"""Plays grooves with a drummer's own strokes, so that single hits teach simultaneous ones."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from rtdrums.calibration.strokes import stroke_level_db
from rtdrums.dsp.compiling import Floats
from rtdrums.engine.kit import ATTACK_FRAME, KIT_RATE_HZ, KNOWN_SOUNDS, Kit, KitSound
from rtdrums.engine.velocity import DB_PER_DECADE, LOUDEST_VELOCITY
from rtdrums.hits import FAMILIES
from rtdrums.synthesis import patterns
from rtdrums.synthesis.patterns import CLASS_OF_VOICE, CLOSEST_STROKES_S, Voice
from rtdrums.synthesis.shaping import add_sound, biquads, retune, section

PASSAGE_S = 3.0
PATTERNS: Sequence[patterns.Pattern] = (
    *(patterns.beat, patterns.scatter, patterns.beat, patterns.fills),
    *(patterns.beat, patterns.scatter, patterns.metal),
)
BALANCE_SPREAD_DB = 3.5
PLAYED = np.dtype([("seconds", "f8"), ("sound", "i8"), ("velocity", "f4"), ("level_db", "f4")])

Note = tuple[float, int, float]  # seconds, the sound's place in the kit, velocity


@dataclass(frozen=True)
class Rehearsal:
    audio: Floats  # at KIT_RATE_HZ
    played: np.ndarray  # of PLAYED, in time order


def rehearse(rng: Generator, kit: Kit, passages: int, varied: bool = True) -> Rehearsal:
    """`varied` retunes and recolours the strokes and adds other sounds, as another day would."""
    frames = int(PASSAGE_S * KIT_RATE_HZ)
    audio = np.zeros((passages + 1) * frames, np.float32)
    loudest = max(float(np.abs(sound.strokes[-1]).max()) for sound in kit.sounds)
    played: list[tuple[float, int, float, float]] = []
    for passage in range(passages):
        rest = audio[passage * frames :]
        if varied and passage % 8 == 7:
            _add_strangers(rng, rest[:frames], loudest)
        else:
            solo = passage // 4 % len(kit.sounds) if passage % 4 == 1 else None
            strokes = _play(rng, kit, _notes(rng, kit, solo), rest, varied)
            played += [(seconds + passage * PASSAGE_S, *facts) for seconds, *facts in strokes]  # type: ignore[misc]
        rest[:frames] += (
            rng.standard_normal(frames, np.float32) * loudest * 10 ** rng.uniform(-5, -3.3)
        )
    return Rehearsal(audio, np.sort(np.array(played, PLAYED), order="seconds"))


def _notes(rng: Generator, kit: Kit, solo: int | None) -> list[Note]:
    beat_s = rng.uniform(0.36, 0.75)
    pattern = patterns.one_drum if solo is not None else PATTERNS[rng.integers(len(PATTERNS))]
    strokes = patterns.humanise(rng, list(pattern(rng, PASSAGE_S, beat_s)))
    stand_ins = {voice: _stand_ins(kit, voice) if solo is None else [solo] for voice in Voice}
    notes = [
        (seconds, int(rng.choice(stand_ins[voice])), velocity)
        for seconds, voice, velocity in strokes
        if stand_ins[voice]
    ]
    for index, sound in enumerate(kit.sounds):
        if solo is None and sound.name not in KNOWN_SOUNDS and rng.random() < 0.6:
            eighths = np.arange(0, PASSAGE_S, beat_s / 2)
            times = eighths[rng.random(len(eighths)) < 0.5]
            notes += [(at + rng.normal(0, 0.006), index, rng.uniform(45, 127)) for at in times]
    kept, latest_s = [], {sound.class_name: -1.0 for sound in kit.sounds}
    for seconds, index, velocity in sorted(notes):
        class_name = kit.sounds[index].class_name
        if seconds - latest_s[class_name] >= CLOSEST_STROKES_S and 0 <= seconds < PASSAGE_S - 0.2:
            kept.append((seconds + 0.1, index, min(max(velocity, 25), 127)))
            latest_s[class_name] = seconds
    return kept


def _stand_ins(kit: Kit, voice: Voice) -> list[int]:
    """The kit's sound for a voice, or else the others of its family."""
    family = FAMILIES[CLASS_OF_VOICE[voice]]
    same = [i for i, sound in enumerate(kit.sounds) if sound.name == voice.name.lower()]
    return same or [i for i, sound in enumerate(kit.sounds) if sound.class_name == family]


def _play(
    rng: Generator, kit: Kit, notes: list[Note], mix: Floats, varied: bool
) -> list[tuple[float, int, float, float]]:
    balance_db = rng.normal(0, BALANCE_SPREAD_DB * varied, len(kit.sounds))
    levels_db = [np.array([stroke_level_db(s) for s in sound.strokes]) for sound in kit.sounds]
    shaped: dict[tuple[int, int], Floats] = {}
    played, hihat_choked_at = [], len(mix)
    for seconds, index, velocity in reversed(notes):
        sound, recorded_db = kit.sounds[index], levels_db[index]
        wanted_db = recorded_db[-1] + DB_PER_DECADE * np.log10(velocity / LOUDEST_VELOCITY)
        distances_db = np.abs(recorded_db - max(wanted_db, recorded_db[0]))
        take = int(np.argmin(distances_db + rng.uniform(0, 8, len(distances_db))))
        if (index, take) not in shaped:
            shaped[index, take] = _varied(rng, sound, take) if varied else sound.strokes[take]
        level_db = wanted_db + balance_db[index]
        gain = 10 ** ((level_db - stroke_level_db(shaped[index, take])) / 20)
        start, is_hihat = round(seconds * KIT_RATE_HZ) - ATTACK_FRAME, sound.class_name == "hihat"
        add_sound(mix, shaped[index, take], start, gain, hihat_choked_at if is_hihat else len(mix))
        if is_hihat and sound.name != "hihat_open":
            hihat_choked_at = start + ATTACK_FRAME
        played.append((seconds, index, velocity, level_db))
    return played


def _varied(rng: Generator, sound: KitSound, take: int) -> Floats:
    bells = [
        section("bell", 60 * 200 ** rng.random(), KIT_RATE_HZ, rng.normal(0, 3), 0.7)
        for _ in range(2)
    ]
    stroke = biquads(retune(sound.strokes[take], rng.normal(1, 0.015)), np.array(bells))
    return stroke if rng.random() < 0.5 else -stroke


def _add_strangers(rng: Generator, mix: Floats, loudest: float) -> None:
    """Vowels, plucks, hisses and thuds, so that "none of these drums" has examples too."""
    for _ in range(16):
        times_s = np.arange(rng.integers(3000, 15000)) / KIT_RATE_HZ
        hz = 70 * 8 ** rng.random() * (1 + rng.normal(0, 0.3) * times_s)
        source = times_s * hz % 1 - 0.5 if rng.random() < 0.6 else rng.standard_normal(len(times_s))
        shape = (1 - np.exp(-times_s / rng.uniform(0.004, 0.04))) * (1 - times_s / times_s[-1]) ** 2
        rows = [section("bell", 200 * 20 ** rng.random(), KIT_RATE_HZ, 14, 3) for _ in range(2)]
        rows.append(section("lowpass", 100 * 100 ** rng.random(), KIT_RATE_HZ))
        sound = biquads((source * shape).astype(np.float32), np.array(rows))
        gain = loudest * 10 ** rng.uniform(-2, -0.3) / float(np.abs(sound).max())
        add_sound(mix, sound, int(rng.integers(len(mix) - len(sound))), gain, len(mix))
