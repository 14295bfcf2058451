"""Recognises drums by the names that people give to files and instruments."""

import re
from collections.abc import Iterable

_HIHAT = r"\b(hi ?hats?|high hat|hats?|hh|[cop]hh)\b"
# The first rule whose patterns all match decides. None marks what must not pass for a drum.
_RULES: tuple[tuple[str | None, ...], ...] = (
    ("other", r"cow ?bell|^other\b"),
    (None, r"\b(choke|swish|flink)\b"),
    ("hihat_pedal", _HIHAT, r"\b(pedal|pd|foot|chick|phh)\b"),
    ("hihat_open", _HIHAT, r"\b(open|opened|op|ohh)\b"),
    ("hihat_closed", _HIHAT),
    ("sidestick", r"\b(side|cross|x) ?stick\b|\brim ?click\b|^stick\b|\bstick$|^rim$"),
    ("kick", r"\b(kick|kik|bass ?drum|bd|kd)"),
    ("snare", r"\b(snare|sd|snr)"),
    ("tom_floor", r"\bfloor|\btom", r"floor|\b(tom)?(low?|3|4)\b"),
    ("tom_high", r"\btom", r"\b(tom)?(hi|high|1)\b"),
    ("tom_mid", r"\btom"),
    ("ride", r"\bride"),
    ("crash", r"\b(crash|splash|china|cymbal)"),
)
_UNUSUAL = r"\b(roll|rimshot|bell|cup|semi|semiopen|half|splash|china|cymbal|crash ride)\b"


def words_of(name: str) -> str:
    """Lower-case words with one space between them, and no remarks in brackets."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", re.sub(r"\([^()]*\)", " ", name))
    return " ".join(re.findall(r"\d+|[^\W\d_]+", spaced.lower()))


def sound_named(name: str, own: Iterable[str] = ()) -> str | None:
    words = words_of(name)
    for sound in own:
        if f" {words_of(sound)} " in f" {words} ":
            return sound
    for standard, *patterns in _RULES:
        if all(re.search(str(pattern), words) for pattern in patterns):
            return standard
    return None


def is_unusual(name: str) -> bool:
    """Whether this is a special stroke or cymbal, to be used only for want of a plain one."""
    return bool(re.search(_UNUSUAL, words_of(name)))
