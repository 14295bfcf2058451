"""Which input channels to listen to, and which drum each is close to."""

from collections.abc import Sequence
from typing import NamedTuple

from rtdrums.errors import RtdrumsError, unknown_choice
from rtdrums.hits import FAMILIES, TOM_VARIANTS

MOST_CHANNELS = 64
CLOSE_TO = (*FAMILIES, *(f"tom_{variant}" for variant in TOM_VARIANTS))


class Microphone(NamedTuple):
    channel: int  # from 1
    close_to: str = ""  # one of CLOSE_TO, or "" for a microphone that hears the whole kit


def parse_microphones(text: str | int) -> tuple[Microphone, ...]:
    """Read a list such as "2" or "1=kick,2=snare,3"."""
    microphones: list[Microphone] = []
    for entry in str(text).split(","):
        number, tied, drum = (part.strip().lower() for part in entry.partition("="))
        if not (number.isdecimal() and len(number) < 9 and 1 <= int(number) <= MOST_CHANNELS):
            raise RtdrumsError(
                f"{entry.strip()!r} is not a channel. Give numbers from 1 to {MOST_CHANNELS}, "
                "as in --channel 2 or --channel 1=kick,2=snare,3."
            )
        if tied and drum not in CLOSE_TO:
            raise unknown_choice("drum", drum, CLOSE_TO)
        if any(other.channel == int(number) for other in microphones):
            raise RtdrumsError(f"Channel {number} is listed twice. List each channel once.")
        microphones.append(Microphone(int(number), drum))
    return tuple(microphones)


def require_channels(microphones: Sequence[Microphone], available: int, source: str) -> None:
    highest = max(microphone.channel for microphone in microphones)
    if highest > available:
        choices = ", ".join(str(number + 1) for number in range(min(available, MOST_CHANNELS)))
        raise RtdrumsError(f"{source} has no channel {highest}. Choose from: {choices}.")
