"""What becomes of a hit: whether it is wanted or muted, its note, its level and its delay."""

from dataclasses import replace

from rtdrums.formats.note_maps import read_note_map
from rtdrums.hits import SOUNDS, Hit
from rtdrums.kits.selection import parse_selection
from rtdrums.live.settings import LiveSettings


class Routing:
    """Prepared away from the callback, and never changed."""

    def __init__(self, settings: LiveSettings) -> None:
        drums = settings.drums
        self.wanted = parse_selection(settings.only, settings.listening.kit)
        self.steady_s = None if settings.steady_ms is None else settings.steady_ms / 1000
        self.blends_dry = bool(settings.sampler and settings.sampler.dry)
        self._muted = {name for name, drum in drums.items() if drum.muted}
        self._gains = {name: 10 ** (d.level_db / 20) for name, d in drums.items() if d.level_db}
        notes = {name: drum.note for name, drum in drums.items() if drum.note is not None}
        by_family = {
            s: notes[drum.family] for s, (drum, _) in SOUNDS.items() if drum.family in notes
        }
        note_map = read_note_map(settings.note_map)
        self.note_map = replace(note_map, own_notes={**note_map.own_notes, **by_family, **notes})

    def is_muted(self, hit: Hit) -> bool:
        return bool(self._muted) and not self._muted.isdisjoint((hit.sound, hit.drum.family))

    def gain_of(self, hit: Hit) -> float:
        return self._gains.get(hit.sound) or self._gains.get(hit.drum.family, 1.0)
