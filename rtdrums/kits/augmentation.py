"""Makes labelled audio of a kit: its sound check as recorded, and grooves of the same strokes."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from rtdrums.dsp.arrays import Floats
from rtdrums.dsp.shaping import add_sound, biquads, envelope, retune, section
from rtdrums.engines.default.velocity import DB_PER_DECADE, LOUDEST_VELOCITY
from rtdrums.engines.kit import ATTACK_FRAME, KIT_RATE_HZ, KNOWN_SOUNDS, Kit, KitSound, StrokeRun
from rtdrums.hits import FAMILIES
from rtdrums.kits import patterns
from rtdrums.kits.patterns import CLASS_OF_VOICE, CLOSEST_STROKES_S, Voice
from rtdrums.kits.strokes import BODY_FRAMES, level_db, runs_of, stroke_level_db

HALF_S = 3.0
PATTERNS: Sequence[patterns.Pattern] = (
    *(patterns.beat, patterns.scatter, patterns.beat, patterns.fills),
    *(patterns.beat, patterns.scatter, patterns.metal),
)
PROGRAMME = (
    ("solo", "solo"),
    ("groove", "groove"),
    ("groove", "groove"),
    ("strangers", "solo"),
    ("groove", "groove"),
    ("solo", "groove"),
)
BALANCE_SPREAD_DB = 4.5
LONGEST_RECORDED_FRAMES = 5 * KIT_RATE_HZ
PLAYED = np.dtype([("seconds", "f8"), ("sound", "i8"), ("velocity", "f4"), ("level_db", "f4")])

Note = tuple[float, int, float]  # seconds, the sound's place in the kit, velocity


@dataclass(frozen=True)
class Passage:
    audio: Floats  # at KIT_RATE_HZ
    played: np.ndarray  # of PLAYED, in time order
    is_recorded: bool = False


def recorded_passage(rng: Generator, kit: Kit, index: int, varied: bool) -> Passage:
    """One sound's runs end to end."""
    runs = runs_of(kit.sounds[index])
    parts, attacks, frames = [], [], 0
    for run in (runs[place] for place in rng.permutation(len(runs))):
        if frames < LONGEST_RECORDED_FRAMES:
            parts.append(_faded(run))
            attacks += [frames + attack for attack in run.attacks]
            frames += len(run.audio)
    audio, speed = np.concatenate(parts), rng.normal(1, 0.02) if varied else 1.0
    if varied:
        audio = _recoloured(rng, retune(audio, speed), 2.5) * 10 ** rng.normal(0, 0.2)
    starts = [round(attack / speed) for attack in attacks]
    levels_db = np.array([level_db(audio[start:][:BODY_FRAMES]) for start in starts])
    velocities = LOUDEST_VELOCITY * 10 ** ((levels_db - levels_db.max()) / DB_PER_DECADE)
    played = np.zeros(len(starts), PLAYED)
    played["seconds"], played["sound"] = np.array(starts) / KIT_RATE_HZ, index
    played["velocity"], played["level_db"] = velocities, levels_db
    return Passage(audio + _hiss(rng, len(audio), float(np.abs(audio).max()) / 3), played, True)


def _faded(run: StrokeRun) -> Floats:
    audio = run.audio.copy()
    rising, falling = run.attacks[0] // 2, (len(audio) - run.attacks[-1]) // 4
    audio[:rising] *= np.linspace(0, 1, rising) ** 2
    audio[len(audio) - falling :] *= np.linspace(1, 0, falling) ** 2
    return audio


def _hiss(rng: Generator, frames: int, loudest: float) -> Floats:
    return rng.standard_normal(frames, np.float32) * np.float32(
        loudest * 10 ** rng.uniform(-5, -3.2)
    )


def groove_passage(rng: Generator, kit: Kit, number: int) -> Passage:
    """One stream in two halves. Strokes are retuned and recoloured, as another day would."""
    frames = int(HALF_S * KIT_RATE_HZ)
    audio = np.zeros(2 * frames, np.float32)
    loudest = max(float(np.abs(sound.strokes[-1]).max()) for sound in kit.sounds)
    played = np.zeros(0, PLAYED)
    for half, kind in enumerate(PROGRAMME[number % len(PROGRAMME)]):
        if kind == "strangers":
            _add_strangers(rng, audio[half * frames :][:frames], loudest)
        else:
            solo = int(rng.integers(len(kit.sounds))) if kind == "solo" else None
            start_s = half * HALF_S + rng.choice([0.0003, rng.uniform(0, 0.3)])
            notes = _notes(rng, kit, solo, start_s, (half + 1) * HALF_S - 0.1)
            played = np.append(played, _play(rng, kit, notes, audio))
    if rng.random() < 0.4:  # strokes that came through a limiter do not add up beyond it
        audio /= np.maximum(envelope(audio, 3, rng.uniform(2000, 9000)) / (0.6 * loudest), 1)
    return Passage(audio + _hiss(rng, len(audio), loudest), played)


def _notes(rng: Generator, kit: Kit, solo: int | None, start_s: float, end_s: float) -> list[Note]:
    beat_s = rng.uniform(0.36, 0.75)
    pattern = patterns.one_drum if solo is not None else PATTERNS[int(rng.integers(len(PATTERNS)))]
    strokes = patterns.humanise(rng, list(pattern(rng, HALF_S, beat_s)))
    stand_ins = {voice: _stand_ins(kit, voice) if solo is None else [solo] for voice in Voice}
    notes = [
        (seconds, int(rng.choice(stand_ins[voice])), velocity)
        for seconds, voice, velocity in strokes
        if stand_ins[voice]
    ]
    for index, sound in enumerate(kit.sounds):
        if solo is None and sound.name not in KNOWN_SOUNDS and rng.random() < 0.6:
            eighths = np.arange(0, HALF_S, beat_s / 2)
            times = eighths[rng.random(len(eighths)) < 0.5]
            notes += [(at + rng.normal(0, 0.006), index, rng.uniform(45, 127)) for at in times]
    kept: list[Note] = []
    shift_s = start_s - min(notes, default=(0,))[0]
    latest_s = {sound.class_name: -1.0 for sound in kit.sounds}
    for seconds, index, velocity in sorted(notes):
        class_name = kit.sounds[index].class_name
        if seconds - latest_s[class_name] >= CLOSEST_STROKES_S and seconds + shift_s < end_s:
            kept.append((seconds + shift_s, index, min(max(velocity, 30), 127)))
            latest_s[class_name] = seconds
    return kept


def _stand_ins(kit: Kit, voice: Voice) -> list[int]:
    """The kit's sound for a voice, or else the others of its family."""
    family = FAMILIES[CLASS_OF_VOICE[voice]]
    same = [i for i, sound in enumerate(kit.sounds) if sound.name == voice.name.lower()]
    return same or [i for i, sound in enumerate(kit.sounds) if sound.class_name == family]


def _play(rng: Generator, kit: Kit, notes: list[Note], mix: Floats) -> np.ndarray:
    balance_db = rng.normal(0, BALANCE_SPREAD_DB, len(kit.sounds))
    levels_db = [np.array([stroke_level_db(s) for s in sound.strokes]) for sound in kit.sounds]
    shaped: dict[tuple[int, int], Floats] = {}
    played, hihat_choked_at = [], len(mix)
    for seconds, index, velocity in reversed(notes):
        sound, recorded_db = kit.sounds[index], levels_db[index]
        wanted_db = recorded_db[-1] + DB_PER_DECADE * np.log10(velocity / LOUDEST_VELOCITY)
        distances_db = np.abs(recorded_db - max(wanted_db, recorded_db[0]))
        take = int(np.argmin(distances_db + rng.uniform(0, 8, len(distances_db))))
        if (index, take) not in shaped:
            shaped[index, take] = _varied(rng, sound, take)
        played_db = wanted_db + balance_db[index]
        gain = 10 ** ((played_db - stroke_level_db(shaped[index, take])) / 20)
        start, is_hihat = round(seconds * KIT_RATE_HZ) - ATTACK_FRAME, sound.class_name == "hihat"
        add_sound(mix, shaped[index, take], start, gain, hihat_choked_at if is_hihat else len(mix))
        if is_hihat and sound.name != "hihat_open":
            hihat_choked_at = start + ATTACK_FRAME
        played.append((seconds, index, velocity, played_db))
    return np.array(played[::-1], PLAYED)


def _recoloured(rng: Generator, audio: Floats, spread_db: float) -> Floats:
    bells = [
        section("bell", 60 * 200 ** rng.random(), KIT_RATE_HZ, rng.normal(0, spread_db), 0.7)
        for _ in range(3)
    ]
    return biquads(audio, np.array(bells))


def _varied(rng: Generator, sound: KitSound, take: int) -> Floats:
    stroke = _recoloured(rng, retune(sound.strokes[take], rng.normal(1, 0.03)), 4)
    if rng.random() < 0.4:  # a harder or softer attack, or a compressor
        stroke[:2000] *= 1 + rng.uniform(-0.6, 0.8) * np.exp(-np.arange(len(stroke[:2000])) / 350)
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
