"""What every engine reports and every output consumes, and what people call the drums."""

import re
import unicodedata
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from enum import StrEnum
from functools import cached_property, lru_cache
from itertools import pairwise

from rtdrums.errors import unknown_choice

FAMILIES = ("kick", "snare", "hihat", "tom", "cymbal")
TOM_VARIANTS = ("high", "mid", "floor")


class Drum(StrEnum):
    """A drum or cymbal and the way it is struck. Each member equals its label as a string."""

    KICK = "kick"
    SNARE = "snare"
    SIDESTICK = "sidestick"
    HIHAT_CLOSED = "hihat_closed"
    HIHAT_PEDAL = "hihat_pedal"
    HIHAT_OPEN = "hihat_open"
    HIHAT = "hihat"  # not said which
    TOM = "tom"
    RIDE = "ride"
    CRASH = "crash"
    OTHER = "other"

    @cached_property
    def family(self) -> str:
        """One of `FAMILIES`, or "other"."""
        if self in (Drum.RIDE, Drum.CRASH):
            return "cymbal"
        return "snare" if self is Drum.SIDESTICK else self.value.partition("_")[0]


@dataclass(frozen=True, slots=True)
class Hit:
    """One stroke.

    `seconds` is the time of the attack from the start of the stream, `velocity` runs from 1 to
    127 and `confidence` from 0 to 1. `variant` is "high", "mid" or "floor" for a tom, and the
    sound's name for a sound of the drummer's own, which also has its MIDI note in `own_note`.
    """

    seconds: float
    drum: Drum
    velocity: int = 100
    confidence: float = 1.0
    variant: str = ""
    own_note: int | None = None

    @property
    def sound(self) -> str:
        """The most exact name for what was struck, such as "kick", "tom_floor" or "cowbell"."""
        if self.drum is Drum.TOM and self.variant:
            return f"tom_{self.variant}"
        return self.variant or str(self.drum)


#: Every sound that has a MIDI note and a sample, with its `Hit.drum` and `Hit.variant`.
SOUNDS = {
    **{drum.value: (drum, "") for drum in Drum if drum not in (Drum.HIHAT, Drum.TOM)},
    **{f"tom_{variant}": (Drum.TOM, variant) for variant in TOM_VARIANTS},
}
#: What a family counts as where nobody says which of its sounds it was.
USUAL_SOUND = {"hihat": "hihat_closed", "tom": "tom_mid", "cymbal": "crash"}
#: All that a drum's name can mean.
SOUND_NAMES = tuple(dict.fromkeys((*FAMILIES, *SOUNDS)))

# The words of drum names, each with its other spellings. They may be run together.
_WORDS = {
    "kick": "kicks kik bd kd kdrum",
    "snare": "snares sd snr",
    "hat": "hats hh",
    "tom": "toms",
    "ride": "rides",
    "crash": "crashes splash china",
    "cymbal": "cymbals cym",
    "closed": "close cl",
    "open": "opened op",
    "pedal": "pd foot chick",
    "high": "hi",
    "mid": "middle",
    "low": "lo",
    "side": "cross x",
    "stick": "sticks",
    "drum": "drums",
    **dict.fromkeys(("bass", "rim", "click", "floor", "rack", "cow", "bell", "other"), ""),
    "high tom": "htom",
    "mid tom": "mtom",
    "low tom": "ltom",
    "floor tom": "ftom",
    "closed hat": "chh hhc",
    "open hat": "ohh hho",
    "pedal hat": "phh hhp",
}
# A sound, the words that name it, and those that may come with them. The first that fits decides.
_NAMES = (
    ("other", "cow bell", ""),
    ("hihat_pedal", "hat pedal", "high cymbal closed"),
    ("hihat_open", "hat open", "high cymbal"),
    ("hihat_closed", "hat closed", "high cymbal"),
    ("hihat", "hat", "high cymbal"),
    ("sidestick", "side stick", "snare drum"),
    ("sidestick", "rim click", "snare drum"),
    ("kick", "kick", "bass drum"),
    ("kick", "bass drum", ""),
    ("sidestick", "snare stick", "drum"),
    ("snare", "snare", "drum"),
    ("tom_floor", "floor", "tom high low drum"),
    ("tom_floor", "tom low", "drum"),
    ("tom_high", "tom high", "rack drum"),
    ("tom_mid", "tom mid", "rack drum"),
    ("tom", "tom", "rack drum"),
    ("ride", "ride", "cymbal bell"),
    ("crash", "crash", "cymbal"),
    ("cymbal", "cymbal", ""),
    ("sidestick", "stick", ""),
    ("other", "other", ""),
)
# These stand for a drum only when alone: among other words OH is an overhead microphone.
_INITIALS = {
    "ch": "hihat_closed",
    "oh": "hihat_open",
    "rim": "sidestick",
    "sn": "snare",
    "tt": "tom",
    "ht": "tom_high",
    "mt": "tom_mid",
    "lt": "tom_floor",
    "ft": "tom_floor",
    "rd": "ride",
    "cr": "crash",
    "cy": "cymbal",
    "ot": "other",
}
# As drum tabs name their rows. Too short to be looked for in a file's name.
_TAB_NAMES = {
    "b": "kick",
    "k": "kick",
    "s": "snare",
    "h": "hihat",
    "hf": "hihat_pedal",
    "t1": "tom_high",
    "t2": "tom_mid",
    "t3": "tom_floor",
    "rc": "ride",
    "cc": "crash",
}
_TOM_NUMBERS = {"1": "tom_high", "2": "tom_mid", "3": "tom_floor", "4": "tom_floor"}
#: Words whose number counts a sample's layers or takes.
LAYER_WORDS = ("v", "vel", "vl", "velocity", "layer", "l", "dyn")
TAKE_WORDS = ("rr", "r", "take", "seq", "hit", "mic")

_MEANINGS = {
    spelling: tuple(meaning.split())
    for meaning, others in _WORDS.items()
    for spelling in (meaning.replace(" ", ""), *others.split())
}
_KNOWN_START = re.compile(r"kick|kik|bd|kd|snare|sd|snr|tom|floor|ride|crash|splash|china|cymbal")
_BRACKETS = re.compile(r"\([^()]*\)")
_LONGEST_NAME = 64


def standard_sound(hit: Hit) -> str:
    """The entry of `SOUNDS` that stands for this hit."""
    sound = hit.sound
    return sound if sound in SOUNDS else USUAL_SOUND.get(hit.drum, hit.drum.value)


def drum_and_variant(name: str) -> tuple[Drum, str]:
    """`Hit.drum` and `Hit.variant` for one of `SOUND_NAMES`."""
    return (Drum(name), "") if name in tuple(Drum) else SOUNDS[USUAL_SOUND.get(name, name)]


def spoken_name(name: str) -> str:
    """As a drummer says it, such as "open hi-hat". An own sound keeps its name."""
    if name not in SOUND_NAMES:
        return name
    spelt = name.replace("hihat", "hi-hat").replace("sidestick", "side stick")
    return " ".join(reversed(spelt.split("_")))


def sound_named(text: str, own: Iterable[str] = ()) -> str | None:
    """The one of `own` or of `SOUND_NAMES` that the whole text names, as "OHH" or "hi tom" do.

    Letter case, punctuation and the order of the words do not matter.
    """
    for name in own:
        if _unordered(name) == _unordered(text):
            return name
    letters = "".join(words_of(text))
    if letters[-1:] in _TOM_NUMBERS and _sound_spelt(letters[:-1]) == "tom":
        return _TOM_NUMBERS[letters[-1]]
    return _sound_spelt(letters) or _TAB_NAMES.get(letters)


def parse_sound(text: str, own: Collection[str] = (), choices: Sequence[str] = SOUND_NAMES) -> str:
    """As `sound_named`, but a name that is not among `choices` or `own` is an error."""
    name = sound_named(text, own)
    if name is None or name not in (*choices, *own):
        raise unknown_choice("drum", text.strip()[:_LONGEST_NAME], (*choices, *own))
    return name


def sound_within(text: str, own: Iterable[str] = ()) -> str | None:
    """As `sound_named`, for a name with other words in it, such as "Sabian HH (open) v2"."""
    words = words_of(_BRACKETS.sub(" ", text))
    for name in own:
        if f" {' '.join(words_of(name))} " in f" {' '.join(words)} ":
            return name
    sound = _sound_among(words)
    # Brackets often hold the make, as in "Ride (Paiste Crash/Ride 18)", so they only refine.
    remarks = [word for word in words_of(" ".join(_BRACKETS.findall(text))) if word.isalpha()]
    if sound is None:
        return _sound_spelt("".join(remarks))
    refined = _sound_among(words + remarks)
    is_finer = refined in SOUNDS and SOUNDS[refined][0].family == sound
    return refined if is_finer else sound


def words_of(text: str) -> list[str]:
    """In lower case, parted also at capitals and around numbers."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFC", text))
    return re.findall(r"\d+|[^\W\d_]+", spaced.casefold())


def _unordered(text: str) -> list[str]:
    return sorted(re.findall(r"[^\W_]+", unicodedata.normalize("NFC", text).casefold()))


@lru_cache(1024)
def _sound_spelt(letters: str) -> str | None:
    words = set(_known_words(letters))
    for sound, needed, allowed in _NAMES:
        if set(needed.split()) <= words <= {*needed.split(), *allowed.split()}:
            return sound
    return _INITIALS.get(letters)


def _sound_among(words: Sequence[str]) -> str | None:
    known = [_known_words(word) or _known_within(word) for word in words]
    found = {meaning for meanings in known for meaning in meanings}
    sound = next((sound for sound, needed, _ in _NAMES if found.issuperset(needed.split())), None)
    if sound != "tom":
        return sound or _INITIALS.get("".join(filter(str.isalpha, words)))
    after_tom = [word for before, word in zip(known, words[1:], strict=False) if "tom" in before]
    counters = (*LAYER_WORDS, *TAKE_WORDS)
    elsewhere = [word for before, word in pairwise(["", *words]) if before not in counters]
    return _TOM_NUMBERS.get(next(filter(str.isdecimal, after_tom + elsewhere), ""), sound)


@lru_cache(4096)
def _known_words(letters: str) -> tuple[str, ...]:
    """The words that make up all of these letters, or none."""
    for cut in range(len(letters) if len(letters) <= _LONGEST_NAME else 0, 0, -1):
        if meaning := _MEANINGS.get(letters[:cut]):
            rest = _known_words(letters[cut:])
            if rest or cut == len(letters):
                return meaning + rest
    return ()


def _known_within(word: str) -> tuple[str, ...]:
    """As in "snareoff" or "bigcowbell"."""
    if inside := re.search(r"cowbell|^bassdrum", word) or _KNOWN_START.match(word):
        return _known_words(inside[0])
    return ()
