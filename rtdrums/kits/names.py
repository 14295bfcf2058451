"""The names of a kit's sounds, in file names and options."""

import re
import unicodedata
from collections.abc import Iterable, Mapping

from rtdrums.engines.kit import IGNORE, KNOWN_SOUNDS, LONGEST_NAME
from rtdrums.errors import RtdrumsError, unknown_choice
from rtdrums.hits import sound_named, words_of


def sound_name(text: str, own_notes: Mapping[str, int]) -> str:
    """The sound that `text` names. A number at its end only counts takes, even of a tom."""
    own, unnumbered = [*own_notes, IGNORE], re.sub(r"[\W_\d]+$", "", text)
    name = sound_named(text, own)
    if name not in own and len(unnumbered) > 1:  # but T1 is a drum tab's high tom
        name = sound_named(unnumbered, own)
    if name is None or name not in (*KNOWN_SOUNDS, *own):
        error = unknown_choice("drum", unnumbered or text, [*KNOWN_SOUNDS, IGNORE, *own_notes])
        raise RtdrumsError(f"{error} For a sound of your own, add --sound NAME=NOTE.")
    return name


def parse_own_sounds(entries: Iterable[str]) -> dict[str, int]:
    """Read entries such as "cowbell=56"."""
    notes = {}
    for entry in entries:
        name, _, note = (part.strip() for part in entry.rpartition("="))
        name = unicodedata.normalize("NFC", name).lower()
        readable = words_of(name) and name.isprintable() and len(name) <= LONGEST_NAME
        if not (readable and note.isdecimal() and len(note) < 4 and int(note) <= 127):
            raise RtdrumsError(
                f"--sound {entry!r} needs a name of up to {LONGEST_NAME} letters and a MIDI note "
                "from 0 to 127, as in --sound cowbell=56."
            )
        # Other names of a drum stay free, so that a splash or a china can have a note of its own.
        built_in = (*KNOWN_SOUNDS, IGNORE, "cymbal", "other")
        if any(sorted(words_of(name)) == sorted(words_of(taken)) for taken in built_in):
            raise RtdrumsError(
                f"{name!r} is a built-in name. Choose another, or change its note with --map."
            )
        notes[name] = int(note)
    return notes
