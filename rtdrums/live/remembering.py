"""The last kit and settings of each input, which `live` and `practice` come back with."""

import hashlib
import json
import os
from collections.abc import Callable, Collection, Mapping
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import platformdirs

from rtdrums.devices.midi_ports import list_midi_ports
from rtdrums.errors import RtdrumsError
from rtdrums.formats.atomic import atomic_path
from rtdrums.formats.note_maps import MAPS_FOLDER, read_note_map
from rtdrums.hits import spoken_name
from rtdrums.kits.kit_file import read_kit
from rtdrums.live.settings import DrumSettings, LiveSettings
from rtdrums.live.sources import input_label
from rtdrums.live.stream_engine import preset_of
from rtdrums.transcriber import DEFAULT_ENGINE

MEMORY_VERSION = 1
# Besides the flag of the same name, these overrule a setting, or one field of every drum's.
_OVERRULED_BY = {"sensitivity": "preset", "velocity_curve": "preset"}
_DRUM_FIELD_OVERRULED_BY = {"note": "note_map", "level_db": "levels", "muted": "only"}
_DAMAGE = (RtdrumsError, OSError, TypeError, ValueError, AttributeError, RecursionError)


class Memory:
    """`flags` names the options that the user gave, as the commands' parameters do.

    Nothing that is wrong with what is remembered stops the playing: it is said, and left out.
    """

    def __init__(self, flags: Collection[str], fresh: bool = False) -> None:
        self._flags, self._fresh = flags, fresh
        self._say: Callable[[str], object] = str
        self._path: Path | None = None
        self._input = ""
        self._stored: dict[str, Any] = {}
        self._unchanged: dict[str, Any] = {}

    def recall(self, settings: LiveSettings, say: Callable[[str], object]) -> LiveSettings:
        """Fill in what no flag has set. From now on, `keep` is for this input."""
        self._path, self._say = None, say
        if settings.file or settings.listening.engine != DEFAULT_ENGINE:
            return settings
        try:
            self._input = input_label(settings)
        except RtdrumsError:  # opening the input will say so
            return settings
        self._read(memory_path(self._input))
        recalled, lost = [], []
        for key, value in self._stored.items():
            if key in self._flags or _OVERRULED_BY.get(key) in self._flags:
                continue
            if key in (present := _as_stored(settings)) and value != present[key]:
                try:
                    settings, words = _with(settings, key, value, self._flags)
                    recalled += [words] * bool(words)
                except _DAMAGE:
                    lost.append(f"{key.replace('_', ' ').replace('midi', 'MIDI')} {value!r:.200}")
        now = _as_stored(settings)
        self._unchanged = {key: now[key] for key in now if key not in self._flags}
        if recalled or lost:
            line = f"Remembered for {self._input}: {', '.join(recalled) or 'nothing usable'}."
            gone = f" Could not use the {' or the '.join(lost)}." * bool(lost)
            self._say(f"{line}{gone} --fresh starts anew.")
        return settings

    def keep(self, settings: LiveSettings) -> None:
        """A setting that was left out only because its port or disk is away stays remembered."""
        now = _as_stored(settings)
        changed = {k: v for k, v in now.items() if self._unchanged.get(k, ...) != v}
        if self._path is None or not (changed or (self._fresh and self._path.exists())):
            return
        self._stored, self._unchanged, self._fresh = self._stored | changed, now, False
        content = {"version": MEMORY_VERSION, "input": self._input, "settings": self._stored}
        try:
            with atomic_path(self._path) as draft:
                draft.write_text(json.dumps(content, indent=1))
        except RtdrumsError:
            self._say(f"Cannot write {self._path}, so the settings will not be remembered.")
            self._path = None

    def _read(self, path: Path) -> None:
        self._path, self._stored = path, {}
        if self._fresh or not os.path.exists(path):
            return
        try:
            content = json.loads(path.read_bytes())
            if content["version"] > MEMORY_VERSION:
                self._path = None
                self._say(f"{path} is from a newer version of rtdrums, and is left alone.")
            else:
                self._stored = dict(content["settings"])
        except (*_DAMAGE, LookupError):
            self._say(f"{path} is damaged, so the usual settings are used.")


def memory_path(input_name: str) -> Path:
    name = hashlib.sha256(input_name.encode(errors="replace")).hexdigest()[:16]
    return platformdirs.user_data_path("rtdrums", appauthor=False) / "inputs" / f"{name}.json"


def _as_stored(settings: LiveSettings) -> dict[str, Any]:
    """Paths are absolute, since the next start may be in another folder."""
    listening, note_map = settings.listening, settings.note_map
    is_shipped = note_map.lower() in {path.stem for path in MAPS_FOLDER.glob("*.toml")}
    stored = {
        "kit": listening.kit and os.path.abspath(listening.kit),
        "sensitivity": listening.sensitivity,
        "velocity_curve": listening.velocity_curve,
        "note_map": note_map if is_shipped else os.path.abspath(note_map),
        "drums": {name: asdict(drum) for name, drum in settings.drums.items()},
    }
    if settings.midi:
        stored |= {"midi_port": settings.midi.port, "midi_channel": settings.midi.channel}
    if settings.sampler:
        sounds = settings.sampler.sounds
        is_path = sounds and os.path.exists(sounds)  # or else an installed kit's name
        stored["sounds"] = sounds and (os.path.abspath(sounds) if is_path else str(sounds))
    return stored


def _with(
    settings: LiveSettings, key: str, value: Any, flags: Collection[str]
) -> tuple[LiveSettings, str]:
    """The settings with one remembered value, which is checked, and the words for it."""
    midi, sampler = settings.midi, settings.sampler
    if key == "kit":
        read_kit(kit := Path(value))
        return replace(settings, listening=replace(settings.listening, kit=kit)), f"kit {kit.stem}"
    if key == "note_map":
        read_note_map(value)
        return replace(settings, note_map=value), f"note map {Path(value).stem}"
    if key == "drums":
        drums = _drums(value, flags)
        words = (spoken_name(name) + " (muted)" * drum.muted for name, drum in drums.items())
        return replace(settings, drums=drums), f"settings for {' and '.join(words)}" * bool(drums)
    if key == "midi_channel" and midi:
        return replace(settings, midi=replace(midi, channel=value)), f"MIDI channel {value}"
    if key == "midi_port" and midi:
        ports = [port.casefold() for ports in list_midi_ports().values() for port in ports]
        if not any(value.casefold() in port for port in ports):
            raise ValueError(value)
        return replace(settings, midi=replace(midi, port=value)), f"MIDI to {value}"
    if key == "sounds" and sampler:
        if (sounds := Path(value)).is_absolute():
            sounds.stat()
        return replace(settings, sampler=replace(sampler, sounds=sounds)), f"sounds {sounds.stem}"
    preset_of(listening := replace(settings.listening, **{key: value}))
    return replace(settings, listening=listening), f"{key.replace('_', ' ')} {value:g}"


def _drums(stored: Mapping[str, Any], flags: Collection[str]) -> dict[str, DrumSettings]:
    overruled = {field for field, flag in _DRUM_FIELD_OVERRULED_BY.items() if flag in flags}
    drums = {
        name: DrumSettings(**{field: fields[field] for field in fields.keys() - overruled})
        for name, fields in stored.items()
    }
    return {name: drum for name, drum in drums.items() if drum != DrumSettings()}
