"""Reads an SFZ kit as one instrument for each note."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache, partial
from pathlib import Path

from rtdrums.formats.note_maps import read_note_map
from rtdrums.hits import sound_within, words_of
from rtdrums.sampler.file_finder import FileFinder
from rtdrums.sampler.instruments import family_of
from rtdrums.sampler.layers import Instrument, KitPlan, Layer, too_large
from rtdrums.sampler.sfz_regions import Controllers, Region, parse_curve, parse_number
from rtdrums.sampler.sfz_text import MOST_REGIONS, Opcodes, read_sfz_text

HIHAT_PEDAL = 4
PEDAL_POSITIONS = {"closed": 1.0, "open": 0.0}
#: Volume, pan and expression, where players leave them. Other controllers rest at 0.
RESTING = {7: 100 / 127, 10: 0.5, 11: 1.0}
MOST_REGIONS_ON_NOTES = 5 * MOST_REGIONS  # a region counts once for each of its notes
# The sampler's one fade is short, so a sound that should be silenced more slowly rings on.
SLOWEST_CHOKE_S = 0.5
LONGEST_NAME = 300
_LABELS = ("master_label", "group_label", "region_label")
_MICROPHONE = re.compile(r"\b\w* ?mics?\b")


def read_sfz(path: Path) -> KitPlan:
    plan, finder = KitPlan(path, path.parent), FileFinder(path.parent)
    text = read_sfz_text(plan, finder)
    curves = {parse_number(c.get("curve_index", "")) or -1: parse_curve(c) for c in text.curves}
    regions = [Region(opcodes, place, plan, curves) for opcodes, place in text.regions]
    controllers = RESTING | _controllers(text.controllers)
    name_words, note_map = cache(_words_of_region), read_note_map()

    def instrument(note: int, regions: list[Region], controllers: Controllers) -> Instrument | None:
        started = [region for region in regions if region.is_open_to(controllers)]
        if not (heard := [region for region in started if not region.is_silent]):
            return None
        return Instrument(
            f"note {note}",
            " ".join(_shared([name_words(region) for region in heard])),
            partial(_layers, heard, note, controllers, finder),
            note,
            groups={region.number("group", 0, -1e12, 1e12) for region in started} - {0},
            silenced_by={r.number("off_by", 0, -1e12, 1e12) for r in heard if _stops_soon(r)},
        )

    for note, on_note in sorted(_by_note(regions, path).items()):
        versions = [instrument(note, on_note, controllers)]
        if any(name.endswith(f"cc{HIHAT_PEDAL}") for r in on_note for name in _conditions(r)):
            pedalled = {
                word: instrument(note, on_note, {**controllers, HIHAT_PEDAL: position})
                for word, position in PEDAL_POSITIONS.items()
            }
            versions = [*_hihats(pedalled, note_map.sound_of(note)), *versions]
        plan.instruments += filter(None, versions)
    plan.instruments = _without_shared_words(plan.instruments)
    return plan


def _controllers(settings: Opcodes) -> dict[int, float]:
    positions = {}
    for name, text in settings.items():
        kind, _, number = name.partition("cc")
        position = (parse_number(text) or 0) / (127 if kind == "set_" else 1)
        positions[int(number)] = max(0.0, min(position, 1.0))
    return positions


def _by_note(regions: Sequence[Region], path: Path) -> dict[int, list[Region]]:
    """With the kit's default key switch pressed, or else its first."""
    switch = next((r.note("sw_default", -1) for r in regions if "sw_default" in r.opcodes), None)
    if switch is None:
        named = (r.note("sw_last", r.note("sw_lolast", -1)) for r in regions)
        switch = next((note for note in named if note >= 0), -1)
    notes, count = defaultdict(list), 0
    for region in regions:
        for note in (keys := region.keys(switch)):
            notes[note].append(region)
        if (count := count + len(keys)) > MOST_REGIONS_ON_NOTES:
            raise too_large(path, f"{MOST_REGIONS_ON_NOTES} regions, counted on each of its notes")
    return notes


def _layers(
    regions: Sequence[Region], note: int, controllers: Controllers, finder: FileFinder
) -> list[Layer]:
    return [layer for region in regions if (layer := region.layer(note, controllers, finder))]


def _conditions(region: Region) -> Iterator[str]:
    return (name for name in region.opcodes if name.startswith(("lo", "hi")))


def _stops_soon(region: Region) -> bool:
    mode = region.opcodes.get("off_mode", "time")
    length = {"normal": "ampeg_release", "time": "off_time"}.get(mode)
    return not length or region.number(length, 0, 0, 100) <= SLOWEST_CHOKE_S


def _hihats(pedalled: dict[str, Instrument | None], by_note: str | None) -> Iterator[Instrument]:
    """A hi-hat that follows the pedal is two instruments. Some kits have the pedal upside down."""
    for word, instrument in pedalled.items():
        if instrument:
            named = sound_within(instrument.name)
            sound = named or by_note
            if sound and family_of(sound) == "hihat":
                is_vague = named in (None, "hihat") and sound != "hihat_pedal"
                name = f"{instrument.name} hat {word}" if is_vague else instrument.name
                position = round(127 * PEDAL_POSITIONS[word])
                yield replace(instrument, name=name, label=f"{instrument.label}, pedal {position}")


def _words_of_region(region: Region) -> list[str]:
    """Its labels and its file's path, less the name of a microphone, as in "kickmic"."""
    labels = [region.opcodes.get(label, "") for label in _LABELS]
    name = " ".join([*labels, region.file_name.rpartition(".")[0]])[-LONGEST_NAME:]
    return _MICROPHONE.sub("", " ".join(words_of(name))).split()


def _shared(names: Sequence[Sequence[str]]) -> list[str]:
    """What all the files of a note are called. The names of microphones and layers drop out."""
    everywhere = set(names[0]).intersection(*names[1:])
    return [word for word in names[0] if word in everywhere]


def _without_shared_words(instruments: list[Instrument]) -> list[Instrument]:
    """A word on every note names the kit, its folder or its sticks, and not a drum."""
    if len({instrument.note for instrument in instruments}) < 3:
        return instruments
    shared = set(_shared([instrument.name.split() for instrument in instruments]))
    return [
        replace(one, name=" ".join(word for word in one.name.split() if word not in shared))
        for one in instruments
    ]
