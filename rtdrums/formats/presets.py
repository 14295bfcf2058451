"""Reads engine presets."""

from dataclasses import replace
from pathlib import Path

from rtdrums.engines.default.layout import HEADS
from rtdrums.engines.preset import (
    NORMAL_SENSITIVITY,
    SENSITIVITY_RANGE,
    VELOCITY_CURVE_RANGE,
    Preset,
    in_range,
)
from rtdrums.errors import RtdrumsError, unknown_choice
from rtdrums.formats.settings import (
    PRESETS_FOLDER,
    find_settings,
    read_settings,
    require_known_keys,
)
from rtdrums.hits import FAMILIES, sound_named

__all__ = ["SENSITIVITY_RANGE", "VELOCITY_CURVE_RANGE", "in_range", "read_preset"]

PRESET_VERSION = 1


def read_preset(
    name_or_path: str | Path, sensitivity: float | None = None, velocity_curve: float | None = None
) -> Preset:
    """A shipped preset or the user's own, with any settings that override it."""
    preset = _read(name_or_path)
    if sensitivity is not None:
        sensitivity = in_range("The sensitivity", sensitivity, SENSITIVITY_RANGE)
        preset = replace(preset, sensitivity=sensitivity)
    if velocity_curve is not None:
        velocity_curve = in_range("The velocity curve", velocity_curve, VELOCITY_CURVE_RANGE)
        preset = replace(preset, velocity_curve=velocity_curve)
    return preset


def _for_each_drum(
    path: Path, table: dict[str, object], key: str, limits: tuple[float, float]
) -> dict[str, float]:
    if not isinstance(listed := table.get(key, {}), dict):
        raise RtdrumsError(f"{path}: write [{key}], then lines such as kick = 0.6.")
    drums = {sound_named(name) or name: value for name, value in listed.items()}
    require_known_keys(path, drums, FAMILIES)
    return {drum: in_range(f"{path}: {drum}", value, limits) for drum, value in drums.items()}


def _read(name_or_path: str | Path) -> Preset:
    path = find_settings("preset", name_or_path, PRESETS_FOLDER)
    table = read_settings(path, PRESET_VERSION)
    require_known_keys(path, table, Preset.__dataclass_fields__)
    decision = str(table.get("decision", "live")).lower()
    if decision not in HEADS:
        raise RtdrumsError(f"{path}: {unknown_choice('decision', decision, HEADS)}")
    sensitivity = table.get("sensitivity", NORMAL_SENSITIVITY)
    return Preset(
        decision,
        in_range(f"{path}: sensitivity", sensitivity, SENSITIVITY_RANGE),
        _for_each_drum(path, table, "drum_sensitivity", SENSITIVITY_RANGE),
        in_range(f"{path}: velocity_curve", table.get("velocity_curve", 1), VELOCITY_CURVE_RANGE),
        _for_each_drum(path, table, "drum_velocity_curve", VELOCITY_CURVE_RANGE),
    )
