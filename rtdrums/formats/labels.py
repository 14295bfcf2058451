"""The names that people and data sets give to drums."""

import re
from functools import cache

from rtdrums.errors import unknown_choice
from rtdrums.formats.note_maps import SOUNDS, NoteMap, read_note_map
from rtdrums.hits import Drum

_DRUMS = {drum.value: (drum, "") for drum in Drum} | SOUNDS
_OTHER_NAMES = {
    "kick": "kd bd bass_drum kick_drum",
    "snare": "sd snare_drum",
    "sidestick": "cross_stick",
    "hihat": "hh hat",
    "hihat_closed": "chh closed_hihat",
    "hihat_open": "ohh open_hihat",
    "hihat_pedal": "phh pedal_hihat",
    "tom": "tt toms",
    "tom_high": "high_tom",
    "tom_mid": "mid_tom",
    "tom_floor": "floor_tom low_tom",
    "ride": "rd ride_cymbal",
    "crash": "cr crash_cymbal cy cymbal",
    "other": "ot",
}


def _plain(label: str) -> str:
    return re.sub(r"[\s_-]", "", label.lower())


_SPELLINGS = {
    _plain(spelling): drum
    for name, drum in _DRUMS.items()
    for spelling in (name, *_OTHER_NAMES.get(name, "").split())
}


@cache
def _general_midi() -> NoteMap:
    return read_note_map()


def is_label(text: str) -> bool:
    return _plain(text) in _SPELLINGS


def parse_label(label: str) -> tuple[Drum, str]:
    """`Hit.drum` and `Hit.variant` for a name, an abbreviation or a General MIDI note number."""
    if is_label(label):
        return _SPELLINGS[_plain(label)]
    if re.fullmatch(r"[0-9]{2}", label) and (sound := _general_midi().sound_of(int(label))):
        return SOUNDS[sound]
    raise unknown_choice("drum", label[:40], _DRUMS)
