"""Drum names, under the calls that the exercises use."""

from rtdrums.hits import Drum, drum_and_variant, parse_sound, sound_named


def is_label(text: str) -> bool:
    return sound_named(text) is not None


def parse_label(label: str) -> tuple[Drum, str]:
    return drum_and_variant(parse_sound(label))
