"""Reads Hydrogen's drumkit.xml, in the layouts of all its versions, and unpacks its archives."""

import shutil
import tarfile
import zlib
from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path, PureWindowsPath
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from rtdrums.errors import RtdrumsError
from rtdrums.formats.note_maps import read_note_map
from rtdrums.formats.reading import MEBIBYTE, read_bytes
from rtdrums.sampler.instruments import is_unusual, sound_played_by
from rtdrums.sampler.layers import (
    MOST_FILES,
    MOST_KIT_BYTES,
    MOST_SEMITONES,
    VELOCITIES,
    KitPlan,
    Layer,
    find_sample,
    number_in,
    too_large,
)

INDEX_NAME = "drumkit.xml"
MOST_INDEX_BYTES = 8 * MEBIBYTE
FIRST_NOTE = 36
_LIMITS = {"pitch": (-MOST_SEMITONES, MOST_SEMITONES), "pan": (-1, 1)}


def read_hydrogen(index: Path, own: Mapping[str, int], shown: Path) -> KitPlan:
    """`shown` is the kit as the user knows it, which may be an archive."""
    try:
        root = ElementTree.fromstring(read_bytes(index, MOST_INDEX_BYTES))
    except (ElementTree.ParseError, ValueError, LookupError) as error:
        raise RtdrumsError(f"{shown} is not valid XML: {error}. Save the kit again.") from None
    instruments = root.findall(".//{*}instrument")
    names = [instrument.findtext("{*}name") or "" for instrument in instruments]
    sounds = [sound_played_by(name, own) for name in names]
    plan = KitPlan()
    if not {"kick", "snare"} & set(sounds):
        by_position = read_note_map("hydrogen")
        sounds = [by_position.sound_of(FIRST_NOTE + place) for place in range(len(names))]
        plan.remarks.append(f"{shown} names no kick or snare, so its sounds are taken in order.")
    for place in sorted(range(len(names)), key=lambda place: is_unusual(names[place])):
        sound, entry = sounds[place], f"{shown}: {names[place]}"
        if sound and not plan.layers.get(sound):
            plan.layers[sound] = _layers(instruments[place], index.parent, entry)
    return plan


def _number(element: Element, tag: str, default: float, entry: str) -> float:
    text = (element.findtext("{*}" + tag) or "").strip()
    return number_in(text, _LIMITS.get(tag, (0, 100)), f"{entry}: {tag}") if text else default


def _layers(instrument: Element, folder: Path, entry: str) -> list[Layer]:
    gain = _number(instrument, "volume", 1, entry) * _number(instrument, "gain", 1, entry)
    left, right = (_number(instrument, side, 1, entry) for side in ("pan_L", "pan_R"))
    pan = _number(instrument, "pan", (right - left) / (max(left, right) or 1), entry)
    layers = []
    # Components, such as close and room microphones, sound together.
    for component in instrument.findall(".//{*}instrumentComponent") or [instrument]:
        level = gain if component is instrument else gain * _number(component, "gain", 1, entry)
        ranges: dict[tuple[float, float], list[Element]] = defaultdict(list)
        for layer in component.findall("{*}layer") or [component]:
            if (layer.findtext("{*}filename") or "").strip():
                ranges[_number(layer, "min", 0, entry), _number(layer, "max", 1, entry)] += [layer]
        spans = defaultdict(set)
        for velocity in VELOCITIES if ranges else ():
            share = velocity / 127
            spans[min(ranges, key=lambda r: max(r[0] - share, share - r[1], 0))].add(velocity)
        for limits, velocities in spans.items():
            for turn, layer in enumerate(ranges[limits]):
                layers.append(
                    Layer(
                        find_sample(folder, layer.findtext("{*}filename", "").strip()),
                        entry,
                        velocities,
                        turn=turn if len(ranges[limits]) > 1 else None,
                        gain=level
                        * (1 if layer is component else _number(layer, "gain", 1, entry)),
                        pan=pan,
                        semitones=_number(layer, "pitch", 0, entry),
                        velocity_power=1,
                    )
                )
    return layers


def unpack(archive: Path, folder: Path) -> Path:
    """Copy out an archive's plain files, never its links, and return its index."""
    size = 0
    try:
        with tarfile.open(archive) as tar:
            for count, member in enumerate(tar):
                name = PureWindowsPath(member.name)  # the stricter reading, on every system
                if name.anchor or ".." in name.parts or ":" in member.name:
                    raise RtdrumsError(
                        f"{archive}: {member.name!r} points outside the kit. Do not use this file."
                    )
                size += member.size
                if count >= MOST_FILES or size > MOST_KIT_BYTES:
                    raise too_large(archive)
                if member.isfile() and (content := tar.extractfile(member)):
                    target = folder.joinpath(*name.parts)
                    target.parent.mkdir(parents=True, exist_ok=True)
                    with target.open("wb") as copy:
                        shutil.copyfileobj(content, copy)
    except (tarfile.TarError, zlib.error, EOFError, OSError, ValueError) as error:
        reason = str(error).splitlines()[0].rstrip(":")
        raise RtdrumsError(f"Cannot unpack {archive}: {reason}. Download it again.") from None
    index = min(folder.rglob(INDEX_NAME), key=lambda path: len(path.parts), default=None)
    if index is None:
        raise RtdrumsError(f"{archive} holds no {INDEX_NAME}. Export the kit from Hydrogen again.")
    return index
