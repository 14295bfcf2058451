"""Tells from an instrument's name which sound it should play, and how well it would do."""

import re
from collections.abc import Iterable

from rtdrums.hits import USUAL_SOUND, sound_within, words_of

_NO_STROKE = {"choke", "swish", "flink"}
_UNUSUAL = r"\b(roll|rimshot|bell|cup|semi|semiopen|half|splash|china|cymbal|crash ride)\b"


def sound_played_by(name: str, own: Iterable[str] = ()) -> str | None:
    """One of `SOUNDS` or of `own`."""
    sound = sound_within(name, own)
    if sound is None or (sound not in own and _NO_STROKE.intersection(words_of(name))):
        return None
    return USUAL_SOUND.get(sound, sound)


def is_unusual(name: str) -> bool:
    """Whether this is a special stroke or cymbal, to be used only for want of a plain one."""
    return bool(re.search(_UNUSUAL, " ".join(words_of(re.sub(r"\([^()]*\)", " ", name)))))
