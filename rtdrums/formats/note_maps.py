"""Which MIDI note each drum is: the maps in `presets/maps`, or a user's own."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from rtdrums.errors import RtdrumsError, unknown_choice
from rtdrums.formats.settings import (
    PRESETS_FOLDER,
    find_settings,
    read_settings,
    require_known_keys,
)
from rtdrums.hits import SOUND_NAMES, SOUNDS, USUAL_SOUND, Hit, sound_named, standard_sound

MAP_VERSION = 1
MAPS_FOLDER = PRESETS_FOLDER / "maps"
GENERAL_MIDI = "gm"


@dataclass(frozen=True)
class NoteMap:
    """The first of a sound's `notes` is sent. The others are understood when a file is read."""

    notes: Mapping[str, tuple[int, ...]]
    own_notes: Mapping[str, int]

    def note_of(self, hit: Hit) -> int:
        if hit.sound in self.own_notes:
            return self.own_notes[hit.sound]
        return self.notes[standard_sound(hit)][0] if hit.own_note is None else hit.own_note

    def sound_of(self, note: int) -> str | None:
        """The key of `SOUNDS` that has this note, if any has."""
        owners = [sound for sound, notes in self.notes.items() if note in notes]
        return min(owners, key=lambda sound: self.notes[sound].index(note), default=None)


def read_note_map(name_or_path: str | Path = GENERAL_MIDI) -> NoteMap:
    """A sound that the map leaves out keeps its General MIDI note."""
    path = find_settings("map", name_or_path, MAPS_FOLDER)
    table = read_settings(path, MAP_VERSION)
    if any(map(sound_named, table)):
        raise RtdrumsError(f"{path}: write a line with [notes] above the drums.")
    require_known_keys(path, table, ("notes", "own"))
    listed, own = table.get("notes", {}), table.get("own", {})
    if not (isinstance(listed, dict) and isinstance(own, dict) and (listed or own)):
        raise RtdrumsError(f"{path} has no notes. Write [notes], then lines such as kick = 36.")
    notes = {}
    for key, entry in listed.items():
        if (sound := sound_named(key)) is None:
            raise RtdrumsError(f"{path}: {unknown_choice('key', key, SOUND_NAMES)}")
        if sound in notes:
            raise RtdrumsError(f"{path} has two lines for {sound}. Take out {key}, or the other.")
        entries = entry if isinstance(entry, list) and entry else [entry]
        notes[sound] = tuple(_note(path, key, note) for note in entries)
    for family in USUAL_SOUND:
        if shared := notes.pop(family, None):
            members = [USUAL_SOUND[family], *(s for s in SOUNDS if SOUNDS[s][0].family == family)]
            notes |= {sound: shared for sound in members if sound not in notes}
    if len(notes) < len(SOUNDS):
        general = read_note_map().notes
        notes |= {sound: general[sound] for sound in SOUNDS if sound not in notes}
    return NoteMap(notes, {name: _note(path, name, note) for name, note in own.items()})


def _note(path: Path, sound: str, value: object) -> int:
    if type(value) is not int or not 0 <= value <= 127:
        raise RtdrumsError(f"{path}: {sound} is {value!r}. Give a note number from 0 to 127.")
    return value
