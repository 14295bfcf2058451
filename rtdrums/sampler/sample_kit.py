"""Opens a sample kit of any format, and decodes it for the sampler."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import numpy as np
import soxr

from rtdrums.dsp.arrays import Floats
from rtdrums.errors import RtdrumsError
from rtdrums.formats.audio.reader import open_audio
from rtdrums.sampler.folder_kits import read_folder
from rtdrums.sampler.hydrogen_kits import INDEX_NAME, read_hydrogen, unpack
from rtdrums.sampler.layers import (
    LONGEST_SAMPLE_S,
    MOST_KIT_BYTES,
    VELOCITIES,
    KitPlan,
    Layer,
    too_large,
)
from rtdrums.sampler.sfz_kits import read_sfz

BUNDLED_SOUNDS = Path(__file__).parent.parent / "assets" / "sounds"
# Silence before a sample's attack would be heard as latency, so it is cut.
ATTACK_SHARE_OF_PEAK, LEAD_IN_S, FADE_OUT_S = 0.03, 0.0002, 0.005
STEREO_FRAME_BYTES = 8
STAND_INS = {
    "sidestick": ("snare",),
    "hihat_closed": ("hihat_pedal", "hihat_open"),
    "hihat_pedal": ("hihat_closed",),
    "hihat_open": ("hihat_closed",),
    "tom_high": ("tom_mid", "tom_floor"),
    "tom_mid": ("tom_high", "tom_floor"),
    "tom_floor": ("tom_mid", "tom_high"),
    "ride": ("crash",),
    "crash": ("ride",),
}


class Clip(NamedTuple):
    """Frames of the bank, and how loud to play them."""

    start: int
    end: int
    left: float
    right: float


#: For each velocity, the turns of the round robin. For each turn, what sounds together.
Turns = dict[int, list[list[Clip]]]


@dataclass(frozen=True)
class SampleKit:
    bank: Floats  # (frames, 2): every sample, end to end
    sounds: Mapping[str, Turns]
    remarks: Sequence[str]


def read_sample_kit(
    path: Path | None, rate_hz: int, own: Mapping[str, int] | None = None
) -> SampleKit:
    """`own` has the names and notes of the drummer's own sounds, to be looked for too."""
    path = path or BUNDLED_SOUNDS
    with _plan_of(path, own or {}) as plan:
        wanted = {sound: layers for sound, layers in plan.layers.items() if layers}
        bank, places = _decode(path, [x for layers in wanted.values() for x in layers], rate_hz)
    sounds = {sound: turns for sound in wanted if (turns := _turns(wanted[sound], places))}
    if not sounds:
        raise RtdrumsError(
            f"Found no drums in {path}. Name files like kick.wav and snare.wav, or give a "
            "Hydrogen kit, or an SFZ file on the General MIDI notes."
        )
    for sound, others in STAND_INS.items():
        if stand_in := next((name for name in (sound, *others) if name in sounds), None):
            sounds[sound] = sounds[stand_in]
    silent = [name for name in ("kick", "snare", *STAND_INS, *(own or ())) if name not in sounds]
    missing = [f"{path} has no sound for: {', '.join(silent)}."] if silent else []
    return SampleKit(bank, sounds, plan.remarks + missing)


@contextmanager
def _plan_of(path: Path, own: Mapping[str, int]) -> Iterator[KitPlan]:
    if not path.exists():
        raise RtdrumsError(f"There is no {path}. Give a folder, a .h2drumkit or an .sfz file.")
    if (path / INDEX_NAME).is_file():
        yield read_hydrogen(path / INDEX_NAME, own, path / INDEX_NAME)
    elif path.is_dir():
        programs = list(path.glob("*.[sS][fF][zZ]"))
        yield read_sfz(programs[0], own) if len(programs) == 1 else read_folder(path, own)
    elif path.suffix.lower() == ".sfz":
        yield read_sfz(path, own)
    elif path.suffix.lower() == ".xml":
        yield read_hydrogen(path, own, path)
    elif path.suffix.lower() == ".h2drumkit":
        with TemporaryDirectory(prefix="rtdrums-") as folder:
            yield read_hydrogen(unpack(path, Path(folder)), own, path)
    else:
        raise RtdrumsError(f"{path} is not a kit. Give a folder, a .h2drumkit or an .sfz file.")


_Recording = tuple[Path, float, int]


def _recording_of(layer: Layer) -> _Recording:
    return layer.path, layer.semitones, layer.skipped_frames


def _decode(
    kit: Path, layers: Sequence[Layer], rate_hz: int
) -> tuple[Floats, dict[_Recording, tuple[int, int]]]:
    distinct = {_recording_of(layer): layer for layer in layers}
    # Headers alone show most kits that are too large, before any time is spent on decoding.
    stated = sum(_stated_frames(layer, rate_hz) for layer in distinct.values())
    sounds, places, frames = [np.zeros((0, 2), np.float32)], {}, 0
    for recording, layer in distinct.items():
        if max(stated, frames) * STEREO_FRAME_BYTES > MOST_KIT_BYTES:
            raise too_large(kit)
        sounds.append(_sound_of(layer, rate_hz))
        places[recording] = frames, frames + len(sounds[-1])
        frames += len(sounds[-1])
    return np.ascontiguousarray(np.concatenate(sounds), np.float32), places


@contextmanager
def _naming(layer: Layer) -> Iterator[None]:
    try:
        yield
    except RtdrumsError as error:
        raise RtdrumsError(f"{layer.entry}: {error}") from None


def _stated_frames(layer: Layer, rate_hz: int) -> float:
    with _naming(layer), open_audio(layer.path) as audio:
        _require_short(layer.path, audio.frames / audio.rate_hz)
        return audio.frames * rate_hz / audio.rate_hz / 2 ** (layer.semitones / 12)


def _require_short(path: Path, seconds: float) -> None:
    if seconds > LONGEST_SAMPLE_S:
        raise RtdrumsError(f"{path} is longer than {LONGEST_SAMPLE_S} s. Cut it to one stroke.")


def _sound_of(layer: Layer, rate_hz: int) -> Floats:
    blocks, frames = [], 0
    with _naming(layer), open_audio(layer.path) as audio:
        for block in audio.blocks():
            blocks.append(block[:, :2])
            frames += len(block)
            _require_short(layer.path, frames / audio.rate_hz)
    sound = np.concatenate(blocks)[min(layer.skipped_frames, frames - 1) :]
    if (played_hz := audio.rate_hz * 2 ** (layer.semitones / 12)) != rate_hz:
        sound = soxr.resample(sound, played_hz, rate_hz)
    if len(sound):
        sizes = np.maximum(np.abs(sound[:, 0]), np.abs(sound[:, -1]))
        attack = int(np.argmax(sizes >= ATTACK_SHARE_OF_PEAK * sizes.max()))
        lead_in = min(attack, round(LEAD_IN_S * rate_hz))
        sound = sound[attack - lead_in :]
        fade_out = min(len(sound) // 2, round(FADE_OUT_S * rate_hz))
        sound[:lead_in] *= np.linspace(0, 1, lead_in)[:, None]
        sound[len(sound) - fade_out :] *= np.linspace(1, 0, fade_out)[:, None]
    return np.broadcast_to(sound, (len(sound), 2))


def _turns(layers: Sequence[Layer], places: Mapping[_Recording, tuple[int, int]]) -> Turns:
    layers_at = {
        v: found for v in VELOCITIES if (found := [x for x in layers if v in x.velocities])
    }
    turns: Turns = {}
    for velocity in VELOCITIES if layers_at else ():
        playing = layers_at[min(layers_at, key=lambda covered: abs(covered - velocity))]
        clips: dict[object, list[Clip]] = {}
        for layer in playing:
            clip = Clip(*places[_recording_of(layer)], *layer.gains_at(velocity))
            clips.setdefault(layer.turn, []).append(clip)
        always = clips.pop(None, [])
        turns[velocity] = [always + turn for turn in clips.values()] or [always]
    return turns
