"""What drummers call their drums, in file names and options."""

import re
import unicodedata
from collections.abc import Iterable, Mapping

from rtdrums.engines.kit import IGNORE, KNOWN_SOUNDS, LONGEST_NAME
from rtdrums.errors import RtdrumsError, unknown_choice
from rtdrums.hits import FAMILIES

_OTHER_NAMES = {
    "kick": ("bd", "kd", "bass drum", "kick drum"),
    "snare": ("sd", "snare drum"),
    "sidestick": ("side stick", "cross stick"),
    "hihat": ("hh", "hat", "hats", "hi hat"),
    **{
        f"hihat_{kind}": tuple(f"{hat} {kind}" for hat in ("hh", "hat", "hi hat"))
        for kind in ("closed", "open", "pedal")
    },
    "tom_high": ("hi tom",),
    "tom_mid": ("middle tom",),
    "tom_floor": ("low tom",),
    "ride": ("ride cymbal",),
    "crash": ("crash cymbal",),
}


def _words(text: str) -> tuple[str, ...]:
    """Whatever the case, the punctuation and the order, as in "Open Hi-Hat"."""
    return tuple(sorted(re.findall(r"[^\W_]+", unicodedata.normalize("NFC", text).casefold())))


_KNOWN = {
    _words(text): name
    for name in (*KNOWN_SOUNDS, IGNORE)
    for text in (name, *_OTHER_NAMES.get(name, ()))
}


def sound_name(text: str, own_notes: Mapping[str, int]) -> str:
    """The sound that `text` names. A number at its end only counts takes."""
    names = _KNOWN | {_words(name): name for name in own_notes}
    unnumbered = re.sub(r"[\W_\d]+$", "", text)
    name = names.get(_words(text)) or names.get(_words(unnumbered))
    if name is None:
        error = unknown_choice("drum", unnumbered or text, [*KNOWN_SOUNDS, IGNORE, *own_notes])
        raise RtdrumsError(f"{error} For a sound of your own, add --sound NAME=NOTE.")
    return name


def parse_own_sounds(entries: Iterable[str]) -> dict[str, int]:
    """Read entries such as "cowbell=56"."""
    notes = {}
    for entry in entries:
        name, _, note = (part.strip() for part in entry.rpartition("="))
        name = unicodedata.normalize("NFC", name).lower()
        readable = _words(name) and name.isprintable() and len(name) <= LONGEST_NAME
        if not (readable and note.isdecimal() and len(note) < 4 and int(note) <= 127):
            raise RtdrumsError(
                f"--sound {entry!r} needs a name of up to {LONGEST_NAME} letters and a MIDI note "
                "from 0 to 127, as in --sound cowbell=56."
            )
        if _words(name) in _KNOWN or name in (*FAMILIES, "other"):
            raise RtdrumsError(
                f"{name!r} is a built-in name. Choose another, or change its note with --map."
            )
        notes[name] = int(note)
    return notes
