"""A time signature."""

import re
from typing import NamedTuple

from rtdrums.errors import RtdrumsError

MOST_IN_A_BAR, UNITS = 16, (2, 4, 8, 16)


class Metre(NamedTuple):
    """A tempo counts the beats that are felt: two dotted quarters in 6/8, seven eighths in 7/8."""

    upper: int = 4
    lower: int = 4

    @property
    def is_compound(self) -> bool:
        return self.lower >= 8 and self.upper in (6, 9, 12)

    @property
    def beats_per_bar(self) -> int:
        return self.upper // 3 if self.is_compound else self.upper

    @property
    def beat_quarters(self) -> float:
        """The length of a beat in quarter notes."""
        return 4 * self.upper / self.lower / self.beats_per_bar

    def __str__(self) -> str:
        return f"{self.upper}/{self.lower}"


def parse_metre(text: str) -> Metre:
    """From "6/8", or from "3" for 3/4."""
    match = re.fullmatch(r"([0-9]{1,2})(?:\s*/\s*([0-9]{1,2}))?", text.strip())
    metre = match and Metre(int(match[1]), int(match[2] or 4))
    if not (metre and 1 <= metre.upper <= MOST_IN_A_BAR and metre.lower in UNITS):
        raise RtdrumsError(f"The metre is {text!r}. Give a time signature such as 4/4, 3/4 or 6/8.")
    return metre
