"""Renders speech, a band and other recorded sounds that must not trigger, from Debian packages."""

import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import mido
import numpy as np
import soundfile
import soxr
from numpy.random import Generator

from rtdrums.dsp.arrays import Floats
from rtdrums.errors import RtdrumsError
from rtdrums.training.chance import RATE_HZ, peak_of, pick

SOUNDFONT = Path("/usr/share/sounds/sf2/FluidR3_GM.sf2")
SONIC_PI = Path("/usr/share/sonic-pi/samples")
PROMPTS = Path("/usr/share/asterisk/sounds")
PACKAGES = (
    "espeak-ng ffmpeg fluidsynth fluid-soundfont-gm sonic-pi-samples "
    "asterisk-core-sounds-{en,es,fr,it,ru}-g722"
)
SONIC_PI_SOUNDS = (
    *("ambi_*", "bass_*", "guit_*", "mehackit_*", "vinyl_*", "misc_burp*", "misc_crow*"),
    *("perc_bell*", "perc_door*", "perc_sw*", "perc_till*", "loop_3d*", "loop_drone*"),
    *("elec_beep*", "elec_bell*", "elec_blip*", "elec_chime*", "elec_ping*", "glitch_robot*"),
)
CLIP_S, GAP_S = 9, 1
CLIP_FRAMES = CLIP_S * RATE_HZ
BAND_CLIPS, SOLO_CLIPS, SPEECH_CLIPS, SYNTHETIC_SPEECH_CLIPS = 420, 160, 160, 60

# General MIDI programs, from 0.
BASSES = (32, 33, 33, 34, 34, 35, 36, 37, 38, 39)
CHORDS = (0, 0, 1, 2, 4, 5, 7, 16, 17, 18, 24, 25, 25, 26, 27, 27, 28, 29, 29, 30, 30, 48, 61, 105)
LEADS = (*range(47), *range(48, 112), 120, 121, 123, 124, 126)


@dataclass(frozen=True)
class Backgrounds:
    """Clips as rows of 16-bit samples. Each band clip starts on a beat of `band_beat_s`."""

    band: np.ndarray
    band_beat_s: np.ndarray
    solo: np.ndarray
    speech: np.ndarray
    recorded: np.ndarray


def load_backgrounds(folder: Path, seed: int) -> Backgrounds:
    """Map the clips in `folder`, rendering them first if they are not there."""
    names = list(Backgrounds.__dataclass_fields__)
    if not all((folder / f"{name}.npy").exists() for name in names):
        programs = all(map(shutil.which, ("espeak-ng", "ffmpeg", "fluidsynth")))
        if not programs or not all(path.exists() for path in (SOUNDFONT, SONIC_PI, PROMPTS)):
            raise RtdrumsError(f"Training needs background sounds. Run: apt install {PACKAGES}")
        folder.mkdir(parents=True, exist_ok=True)
        rendered = _render(np.random.default_rng(seed))
        for name in names:
            np.save(folder / f"{name}.npy", getattr(rendered, name))
    return Backgrounds(*(np.load(folder / f"{name}.npy", mmap_mode="r") for name in names))


def _render(rng: Generator) -> Backgrounds:
    beats_s = 60 / rng.uniform(65, 190, BAND_CLIPS)
    solo_beats_s = 60 / rng.uniform(40, 140, SOLO_CLIPS)
    spoken = [*_recorded_speech(rng), *(_espeak(rng) for _ in range(SYNTHETIC_SPEECH_CLIPS))]
    paths = [path for pattern in SONIC_PI_SOUNDS for path in sorted(SONIC_PI.glob(pattern))]
    return Backgrounds(
        band=_as_clips(list(_synthesise(rng, beats_s, solo=False))),
        band_beat_s=beats_s,
        solo=_as_clips(list(_synthesise(rng, solo_beats_s, solo=True))),
        speech=_as_clips(spoken),
        recorded=_as_clips([_read_mono(path) for path in paths]),
    )


def _as_clips(sounds: list[Floats]) -> np.ndarray:
    """Normalise sounds, and repeat the short ones with a pause until they fill a clip."""
    pause = np.zeros(RATE_HZ // 4, np.float32)
    clips = np.empty((len(sounds), CLIP_FRAMES), np.int16)
    for row, sound in enumerate(sounds):
        clips[row] = np.resize(np.append(sound, pause), CLIP_FRAMES) * (32000 / peak_of(sound))
    return clips


def _read_mono(path: Path) -> Floats:
    sound, rate_hz = soundfile.read(path, dtype="float32", always_2d=True)
    mono: Floats = soxr.resample(sound.mean(axis=1), rate_hz, RATE_HZ)
    return mono


def _recorded_speech(rng: Generator) -> Iterator[Floats]:
    paths = sorted(PROMPTS.glob("*_*_*/*.g722"))
    g722_bytes_per_s = 8000
    wanted, coded = SPEECH_CLIPS * CLIP_S * g722_bytes_per_s, bytearray()
    while len(coded) < wanted:
        coded += pick(rng, paths).read_bytes()[: 4 * g722_bytes_per_s]
    command = ["ffmpeg", "-f", "g722", "-i", "-", "-ar", str(RATE_HZ), "-f", "f32le", "-"]
    decoded = subprocess.run(command, input=bytes(coded), capture_output=True, check=True).stdout
    yield from np.array_split(np.frombuffer(decoded, np.float32), SPEECH_CLIPS)


def _espeak(rng: Generator) -> Floats:
    starts = [*"bdfgkpstvz", "ch", "sh", "st", "ts", "kl", "pr", "h", "m"]
    words = [
        pick(rng, starts) + pick(rng, "aeiou") + pick(rng, starts) + pick(rng, ["", "a", ",", "!"])
        for _ in range(40)
    ]
    voice = pick(rng, ["en", "de", "pl", "es"]) + "+" + pick(rng, ["m1", "m3", "m7", "f2", "f4"])
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch, "speech.wav")
        options = ["-v", voice, "-s", str(rng.integers(110, 210)), "-p", str(rng.integers(10, 99))]
        subprocess.run(["espeak-ng", *options, "-w", str(path), " ".join(words)], check=True)
        return _read_mono(path)


def _synthesise(rng: Generator, beats_s: np.ndarray, solo: bool) -> Iterator[Floats]:
    """Play every clip in one run of FluidSynth, which is slow to load its SoundFont."""
    timed = []
    for index, beat_s in enumerate(beats_s):
        start_s = index * (CLIP_S + GAP_S)
        roles = [pick(rng, ["bass", "chords", "lead", "lead"])] if solo else _band_roles(rng)
        roots = rng.integers(28, 40) + rng.choice([0, 0, 3, 5, 7, 9, 10], 16)
        for channel, role in enumerate(roles):
            timed += [(start_s + at, m) for at, m in _part(rng, channel, role, beat_s, roots)]
    track, last_ms = mido.MidiTrack([mido.MetaMessage("set_tempo", tempo=1_000_000)]), 0
    for seconds, message in sorted(timed, key=lambda item: item[0]):
        track.append(message.copy(time=round(seconds * 1000) - last_ms))
        last_ms = round(seconds * 1000)
    with tempfile.TemporaryDirectory() as scratch:
        score, audio = Path(scratch, "band.mid"), Path(scratch, "band.wav")
        mido.MidiFile(ticks_per_beat=1000, tracks=[track]).save(score)
        options = ["-ni", "-R", "0", "-C", "0", "-g", "0.4", "-r", str(RATE_HZ), "-F", str(audio)]
        command = ["fluidsynth", *options, str(SOUNDFONT), str(score)]
        subprocess.run(command, capture_output=True, check=True)
        for index in range(len(beats_s)):
            start = index * (CLIP_S + GAP_S) * RATE_HZ
            yield soundfile.read(audio, CLIP_FRAMES, start, dtype="float32")[0].mean(axis=1)


def _band_roles(rng: Generator) -> list[str]:
    chances = [("bass", 0.9), ("chords", 1), ("chords", 0.6), ("lead", 0.5)]
    return [role for role, chance in chances if rng.random() < chance]


def _part(
    rng: Generator, channel: int, role: str, beat_s: float, roots: np.ndarray
) -> Iterator[tuple[float, mido.Message]]:
    program = pick(rng, {"bass": BASSES, "chords": CHORDS, "lead": LEADS}[role])
    volume = int(rng.integers(95, 127) if role == "bass" else rng.integers(65, 110))
    yield 0, mido.Message("program_change", channel=channel, program=program)
    yield 0, mido.Message("control_change", channel=channel, control=7, value=volume)
    yield CLIP_S + GAP_S / 2, mido.Message("control_change", channel=channel, control=120)
    density = rng.uniform(0.3, 1.1)
    rhythm = rng.random(16) < density * np.tile([1, 0.15, 0.7, 0.2], 4)
    rhythm[0] |= not rhythm.any()
    steps = [step for step in range(int(4 * CLIP_S / beat_s)) if rhythm[step % 16]]
    held, strum_s = rng.uniform(0.4, 1), rng.choice([0, 0.003, 0.009])
    for step, following in zip(steps, [*steps[1:], steps[-1] + 1], strict=True):
        at = max(step * beat_s / 4 + rng.normal(0, 0.006), 0.002)
        end = at + max(held * (following - step) * beat_s / 4 - 0.02, 0.04)
        intervals = {
            "bass": [pick(rng, [0, 0, 0, 7, 12])],
            "chords": [12, 19, 24, 28, 31][: rng.integers(3, 6)],
            "lead": [24 + pick(rng, [0, 3, 5, 7, 10, 12, 15, 19, 24])],
        }[role]
        for string, interval in enumerate(intervals):
            note, velocity = int(roots[step // 8 % 16] + interval), int(rng.integers(65, 127))
            on = mido.Message("note_on", channel=channel, note=note, velocity=velocity)
            yield at + string * strum_s, on
            yield end, mido.Message("note_off", channel=channel, note=note)
