"""Each sound's settings as its pad shows them, and as the drummer changes them."""

from dataclasses import replace
from typing import Any

from rtdrums.engines.kit import USUAL_DRUMS
from rtdrums.engines.preset import NORMAL_SENSITIVITY, Preset
from rtdrums.errors import RtdrumsError, unknown_choice
from rtdrums.formats.presets import SENSITIVITY_RANGE, in_range
from rtdrums.hits import SOUNDS, Drum, Hit, spoken_name
from rtdrums.live.routing import Routing
from rtdrums.live.settings import DrumSettings, LiveSettings

# The engine has one of each for all the sounds of a family.
FAMILY_FIELDS = ("sensitivity", "velocity_curve")
SOUND_FIELDS = ("muted", "note", "level_db")
_UNCHANGED = DrumSettings()


def pad_hits(own_notes: dict[str, int]) -> dict[str, Hit]:
    """A hit of each sound that has a pad."""
    built_in = {name: Hit(0, SOUNDS[name][0], variant=SOUNDS[name][1]) for name in USUAL_DRUMS}
    own = {n: Hit(0, Drum.OTHER, variant=n, own_note=note) for n, note in own_notes.items()}
    return built_in | own


def _group_of(hit: Hit) -> str:
    return hit.sound if hit.drum is Drum.OTHER else hit.drum.family


def pad_state(hit: Hit, settings: LiveSettings, routing: Routing, preset: Preset) -> dict[str, Any]:
    group = settings.drums.get(_group_of(hit), _UNCHANGED)
    usual = preset.drum_sensitivity.get(_group_of(hit), NORMAL_SENSITIVITY)
    return {
        "sound": hit.sound,
        "label": spoken_name(hit.sound),
        "family": hit.drum.family,
        "sensitivity": usual if group.sensitivity is None else group.sensitivity,
        "velocity_curve": group.velocity_curve,
        "muted": routing.is_muted(hit),
        "note": routing.note_map.note_of(hit),
        "level_db": settings.drums.get(hit.sound, _UNCHANGED).level_db or group.level_db,
    }


def with_pad_change(
    settings: LiveSettings, routing: Routing, hit: Hit, field: str, value: Any
) -> LiveSettings:
    """A value of None goes back to the usual one."""
    if field not in (*FAMILY_FIELDS, *SOUND_FIELDS):
        raise unknown_choice("setting", field, (*FAMILY_FIELDS, *SOUND_FIELDS))
    value = getattr(_UNCHANGED, field) if value is None else value
    if field == "muted" and not isinstance(value, bool):
        raise RtdrumsError(f"Mute is {value!r}. Give true or false.")
    if field == "sensitivity" and value is not None:
        value = in_range("The sensitivity", value, SENSITIVITY_RANGE)
    drums, group = dict(settings.drums), _group_of(hit)
    siblings = {n: other for n, other in pad_hits({}).items() if other.drum.family == group}
    siblings.pop(hit.sound, None)

    def change(name: str, new: Any) -> None:
        drums[name] = replace(drums.get(name, _UNCHANGED), **{field: new})

    if field == "muted" and not value and drums.get(group, _UNCHANGED).muted:
        for name in siblings.keys() - {group}:
            change(name, hit.sound != group)
        change(group, False)
    # "snare" names a family too, so the side stick would follow it.
    if field == "note" and hit.sound == group and value is not None:
        for name, other in siblings.items():
            change(name, routing.note_map.note_of(other))
    change(group if field in FAMILY_FIELDS else hit.sound, value)
    return replace(settings, drums={n: drum for n, drum in drums.items() if drum != _UNCHANGED})
