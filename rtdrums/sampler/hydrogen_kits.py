"""Reads Hydrogen's drumkit.xml, in the layouts of all its versions."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from itertools import groupby
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException, ElementTree

from rtdrums.errors import RtdrumsError
from rtdrums.formats.note_maps import read_note_map
from rtdrums.formats.reading import MEBIBYTE
from rtdrums.formats.text import read_text
from rtdrums.hits import sound_within
from rtdrums.sampler.file_finder import FileFinder
from rtdrums.sampler.layers import (
    MOST_SEMITONES,
    VELOCITIES,
    Instrument,
    KitPlan,
    Layer,
    Sample,
    Turn,
    number_in,
    power_response,
    too_large,
)

INDEX_NAME = "drumkit.xml"
MOST_INDEX_BYTES = 8 * MEBIBYTE
MOST_INSTRUMENTS, LONGEST_NAME = 1000, 200
FIRST_NOTE = 36
_PITCH = (-MOST_SEMITONES / 2, MOST_SEMITONES / 2)
_LIMITS = {"pitch": _PITCH, "pitchOffset": _PITCH, "pan": (-1, 1), "muteGroup": (-1, 1e6)}


def read_hydrogen(index: Path, source: Path) -> KitPlan:
    """`source` is the kit as the user knows it, which may be an archive."""
    plan, root = KitPlan(source, index.parent), _parse(index, source)
    elements = root.findall(".//{*}instrument")
    if len(elements) > MOST_INSTRUMENTS:
        raise too_large(source, f"{MOST_INSTRUMENTS} instruments")
    reader = _LayerReader(plan, root)
    names = [_text(element, "name")[:LONGEST_NAME] for element in elements]
    mute_groups = [reader.number(element, "muteGroup", -1) for element in elements]
    for place, (element, name) in enumerate(zip(elements, names, strict=True)):
        # The members of a mute group silence each other, but not themselves.
        members = [i for i, group in enumerate(mute_groups) if group == mute_groups[place] >= 0]
        layers, label = partial(reader.layers, element), name or f"instrument {place + 1}"
        plan.instruments.append(
            Instrument(label, name, layers, None, {place}, set(members) - {place})
        )
    if elements and not {"kick", "snare"} & set(map(sound_within, names)):
        plan.instruments = _named_by_position(plan.instruments)
        plan.remarks.append(f"{source} names no kick or snare, so its sounds are taken in order.")
    return plan


def _parse(index: Path, source: Path) -> Element:
    text = read_text(index, MOST_INDEX_BYTES, code_page="cp1252")
    try:
        return ElementTree.fromstring(text.lstrip())
    except DefusedXmlException:
        raise RtdrumsError(f"{source} defines XML entities. Save it again in Hydrogen.") from None
    except ParseError as error:
        raise RtdrumsError(f"{source} is not valid XML: {error}. Save the kit again.") from None


def _named_by_position(instruments: list[Instrument]) -> list[Instrument]:
    by_position = read_note_map("hydrogen")
    return [
        replace(instrument, name=by_position.sound_of(FIRST_NOTE + place) or "")
        for place, instrument in enumerate(instruments)
    ]


def _text(element: Element, tag: str) -> str:
    return (element.findtext("{*}" + tag) or "").strip()


class _LayerReader:
    def __init__(self, plan: KitPlan, root: Element) -> None:
        self._plan, self._finder = plan, FileFinder(plan.folder)
        self._volumes: Mapping[str, float] = {
            _text(component, "id"): self.number(component, "volume", 1)
            for component in root.findall("{*}componentList/{*}drumkitComponent")
        }

    def number(self, element: Element, tag: str, default: float) -> float:
        text, entry = _text(element, tag), f"{self._plan.source}: {tag}"
        try:
            return number_in(text, _LIMITS.get(tag, (0, 100)), entry) if text else default
        except RtdrumsError as error:
            self._plan.add_fault(str(error))
            return default

    def layers(self, instrument: Element) -> list[Layer]:
        gain = self.number(instrument, "volume", 1) * self.number(instrument, "gain", 1)
        left, right = (self.number(instrument, side, 1) for side in ("pan_L", "pan_R"))
        pan = self.number(instrument, "pan", (right - left) / (max(left, right) or 1))
        pitch = self.number(instrument, "pitchOffset", 0)
        response = power_response(0 if _text(instrument, "applyVelocity") == "false" else 1)
        layers = []
        # Components, such as close and room microphones, sound together.
        for component in instrument.findall(".//{*}instrumentComponent") or [instrument]:
            level = gain * self._volumes.get(_text(component, "component_id"), 1)
            level *= 1 if component is instrument else self.number(component, "gain", 1)
            for velocities, takes in self._spans(component):
                for turn, take in enumerate(takes):
                    sample = Sample(
                        self._finder.find(_text(take, "filename")),
                        level * (1 if take is component else self.number(take, "gain", 1)),
                        pan,
                        pitch + self.number(take, "pitch", 0),
                    )
                    layers.append(Layer(sample, velocities, Turn(turn, len(takes)), response))
        return layers

    def _spans(self, component: Element) -> list[tuple[range, list[Element]]]:
        """Each velocity goes to the nearest of the stated ranges, whose layers take turns."""
        ranges: dict[tuple[float, float], list[Element]] = defaultdict(list)
        for layer in component.findall("{*}layer") or [component]:
            if _text(layer, "filename"):
                ranges[self.number(layer, "min", 0), self.number(layer, "max", 1)].append(layer)

        def nearest(velocity: int) -> tuple[float, float]:
            return min(ranges, key=lambda r: max(r[0] - velocity / 127, velocity / 127 - r[1], 0))

        runs = [
            (limits, list(run)) for limits, run in groupby(VELOCITIES if ranges else (), nearest)
        ]
        return [(range(run[0], run[-1] + 1), ranges[limits]) for limits, run in runs]
