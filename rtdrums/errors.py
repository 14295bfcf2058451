"""The one exception that users are meant to see."""

from collections.abc import Iterable
from difflib import get_close_matches


class RtdrumsError(Exception):
    """Bad input or a missing part. The message is one line with the cause and the remedy."""


def unknown_choice(kind: str, given: object, choices: Iterable[str]) -> RtdrumsError:
    """An error that names the bad value, suggests the nearest valid one and lists them all."""
    valid = list(choices)
    nearest = get_close_matches(str(given).lower(), valid, n=1)
    hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
    return RtdrumsError(f"Unknown {kind} {given!r}.{hint} Choose from: {', '.join(valid)}.")
