"""Plays a sample kit from hits, for the audio callback and for files alike."""

import math
from collections import Counter
from collections.abc import Collection
from pathlib import Path

import numpy as np

from rtdrums.dsp.arrays import Floats
from rtdrums.dsp.compiling import specialised
from rtdrums.hits import Hit, parse_sound, standard_sound
from rtdrums.sampler.layers import number_in
from rtdrums.sampler.sample_kit import read_sample_kit
from rtdrums.sampler.settings import SamplerSettings
from rtdrums.sampler.voices import MIXER, NEVER, choke, mix_voices, start_voice

FADE_S, LIMITER_ATTACK_S, LIMITER_RELEASE_S = 0.015, 0.0005, 0.15
LEVEL_RANGE_DB = (-60, 24)
HEADROOM = 0.7
_WHOLE_KIT = ""
_HIHATS = ("hihat_closed", "hihat_pedal", "hihat_open")
_NO_DRY = np.zeros(0, np.float32)


class Sampler:
    """`kit_file` is the drummer's calibration, whose own sounds are looked for too."""

    def __init__(
        self, settings: SamplerSettings, rate_hz: int, kit_file: str | Path | None = None
    ) -> None:
        own = own_notes_of(kit_file)
        self._gains = _parse_levels(settings.levels, own)
        kit = read_sample_kit(settings.sounds, rate_hz, own)
        self.remarks, self._sounds, self._bank = kit.remarks, kit.sounds, kit.bank.ravel()
        self._bits = {sound: 1 << place for place, sound in enumerate(kit.sounds)}
        self._hihat_bits = sum(self._bits.get(sound, 0) for sound in _HIHATS)
        self._choked = {by: sum(self._bits[s] for s in kit.chokes[by]) for by in kit.chokes}
        for sound in _HIHATS[:2]:
            self._choked[sound] = self._choked.get(sound, 0) | self._hihat_bits
        self._strokes: Counter[str] = Counter()
        self._mix = np.zeros((8192, 2), np.float32)
        self._mixers = np.zeros(1, MIXER)
        self._mixers["gain"], self._mixers["dry"] = 1, settings.dry
        self._mixers["fade_frames"] = round(FADE_S * rate_hz)
        self._mixers["attack"] = 1 - math.exp(-1 / (LIMITER_ATTACK_S * rate_hz))
        self._mixers["release"] = math.exp(-1 / (LIMITER_RELEASE_S * rate_hz))
        # Compiles the kernels or loads them, before any stream opens.
        start_voice(self._mixers, (0, 0, 0.0), 0, 0)
        self.choke_hihat()
        self._mix_voices = specialised(mix_voices, self._mixers, self._bank, _NO_DRY, _NO_DRY)

    @property
    def voices(self) -> int:
        voices = self._mixers["voices"]
        return int(np.count_nonzero((voices["frames"] > 0) & (voices["fades_at"] == NEVER)))

    @property
    def is_silent(self) -> bool:
        return not self._mixers["voices"]["frames"].any()

    def trigger(self, hit: Hit, delay_frames: int = 0, gain: float = 1.0) -> None:
        """Start a hit's sound this far into what `play` gives next. `gain` scales its level."""
        is_own = hit.own_note is not None and bool(hit.variant)
        sound = hit.sound if is_own else standard_sound(hit)
        if sound not in self._sounds:
            return
        if choked := self._choked.get(sound):
            choke(self._mixers, choked, delay_frames)
        gain *= HEADROOM * self._level_of(hit) if self._gains else HEADROOM
        turns = self._sounds[sound][hit.velocity]
        for start, end, level in turns[self._strokes[sound] % len(turns)]:
            start_voice(self._mixers, (start, end, gain * level), delay_frames, self._bits[sound])
        self._strokes[sound] += 1

    def _level_of(self, hit: Hit) -> float:
        names = hit.sound.lower(), standard_sound(hit), hit.drum.family
        own = next((self._gains[name] for name in names if name in self._gains), 1.0)
        return own * self._gains.get(_WHOLE_KIT, 1.0)

    def choke_hihat(self, delay_frames: int = 0) -> None:
        choke(self._mixers, self._hihat_bits, delay_frames)

    def play(self, out: Floats, dry: Floats | None = None) -> None:
        """Fill (frames, 1 or 2) with the next sound, blended with as many mono frames of `dry`."""
        if len(out) > len(self._mix):
            self._mix = np.zeros((len(out), 2), np.float32)
        mix = self._mix[: len(out)]
        dry = _NO_DRY if dry is None else np.array(dry, np.float32)
        self._mix_voices(self._mixers, self._bank, dry, mix.ravel())
        out[:] = mix if out.shape[1] == 2 else mix.mean(axis=1, keepdims=True)

    def silence(self) -> None:
        self._mixers["voices"]["frames"] = 0


def own_notes_of(kit_file: str | Path | None) -> dict[str, int]:
    if kit_file is None:
        return {}
    from rtdrums.kits.kit_file import read_kit

    sounds = read_kit(Path(kit_file)).sounds
    return {sound.name: sound.note for sound in sounds if sound.note is not None}


def _parse_levels(text: str | None, own: Collection[str]) -> dict[str, float]:
    gains = {}
    for entry in text.split(",") if text else ():
        name, named, level_db = entry.rpartition("=")
        drum = parse_sound(name, own).lower() if named else _WHOLE_KIT
        what = f"The level of {drum or 'the kit'} in dB"
        gains[drum] = 10 ** (number_in(level_db, LEVEL_RANGE_DB, what) / 20)
    return gains
