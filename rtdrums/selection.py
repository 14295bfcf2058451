"""Which drums an option such as `--only kick,snare` means."""

from collections.abc import Callable, Iterable
from pathlib import Path

from rtdrums.errors import unknown_choice
from rtdrums.files.note_maps import SOUNDS, standard_sound
from rtdrums.hits import FAMILIES, Hit


def own_sounds(kit: str | Path | None) -> dict[str, int]:
    """The names and notes of the sounds that a drummer added to their kit."""
    if kit is None:
        return {}
    from rtdrums.files.kit_file import read_kit

    return {
        sound.name: sound.note for sound in read_kit(Path(kit)).sounds if sound.note is not None
    }


def drum_name(text: str, own: Iterable[str]) -> str:
    """A family, a sound or one of the drummer's own sounds, in any letter case."""
    names = {name.lower(): name for name in (*FAMILIES, *SOUNDS, *own)}
    if text.strip().lower() not in names:
        raise unknown_choice("drum", text.strip(), names.values())
    return names[text.strip().lower()]


def names_of(hit: Hit) -> tuple[str, str, str]:
    """What a hit may be called, the most exact first."""
    return hit.sound, standard_sound(hit), hit.drum.family


def parse_selection(text: str | None, kit: str | Path | None = None) -> Callable[[Hit], bool]:
    """A test for whether a hit is one of the listed drums. With no list, all are."""
    if text is None:
        return lambda _: True
    own = own_sounds(kit)
    names = {drum_name(entry, own) for entry in text.split(",")}
    return lambda hit: not names.isdisjoint(names_of(hit))
