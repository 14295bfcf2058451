"""Which drums a user wants notes for."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from rtdrums.hits import Hit, parse_sound, standard_sound


@dataclass(frozen=True)
class Selection:
    """Families, sounds or the drummer's own sounds. With no names, every hit is in it."""

    names: frozenset[str] = frozenset()

    def __contains__(self, hit: Hit) -> bool:
        if not self.names:
            return True
        return not self.names.isdisjoint((hit.drum.family, hit.sound.lower(), standard_sound(hit)))


def parse_selection(text: str | None, kit: str | Path | None = None) -> Selection:
    """Read a list such as "kick,snare". It may name the sounds in the kit file."""
    if text is None:
        return Selection()
    own = list(_own_sounds(kit))
    return Selection(frozenset(parse_sound(name, own) for name in text.split(",")))


def _own_sounds(kit: str | Path | None) -> Iterable[str]:
    if kit is None:
        return ()
    from rtdrums.kits.kit_file import read_kit

    return [sound.name.lower() for sound in read_kit(Path(kit)).sounds if sound.note is not None]
