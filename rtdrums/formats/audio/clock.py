"""Lays decoded sound on its container's clock, so that notes stay in step with the picture."""

from collections import deque
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from rtdrums.formats.audio.track import BLOCK_FRAMES, Damage, Samples

# Timestamps jitter, so only an error that lasts for several pieces counts.
TOLERANCE_S, LASTING_PIECES = 0.01, 8
START_TOLERANCE_S, END_TOLERANCE_S = 0.001, 0.1
# A clock that goes back by more has started again, as in two files joined end to end.
LONGEST_OVERLAP_S = 0.5
MOST_SILENCE_S = 3600


class Piece(NamedTuple):
    start_s: float | None
    samples: Samples


def on_the_clock(
    pieces: Iterator[Piece], rate_hz: int, longest_gap_s: float, damage: Damage
) -> Iterator[Samples]:
    """A late start and gaps become silence, and overlaps are cut. A longer gap is closed up."""
    ahead = deque(islice(pieces, LASTING_PIECES))
    position, origin_s, silence_s, skipping = 0, 0.0, 0.0, 0
    while ahead:
        due_s = origin_s + (position - skipping) / rate_hz
        tolerance_s = TOLERANCE_S if len(ahead) == LASTING_PIECES else END_TOLERANCE_S
        tolerance_s = tolerance_s if position else START_TOLERANCE_S
        error_s = _lasting_error_s(ahead, due_s, rate_hz, tolerance_s)
        samples = ahead.popleft().samples
        ahead.extend(islice(pieces, 1))
        if not -LONGEST_OVERLAP_S <= error_s <= min(longest_gap_s, MOST_SILENCE_S - silence_s):
            origin_s += error_s
        elif error_s < 0:
            skipping += round(-error_s * rate_hz)
        elif error_s:
            if position:
                damage.gaps.append((position / rate_hz, error_s))
            frames = round(error_s * rate_hz)
            for start in range(0, frames, BLOCK_FRAMES):
                yield np.zeros((min(BLOCK_FRAMES, frames - start), samples.shape[1]), np.float32)
            position, silence_s = position + frames, silence_s + error_s
        kept = samples[skipping:]
        position, skipping = position + len(kept), skipping - (len(samples) - len(kept))
        yield kept


def _lasting_error_s(ahead: deque[Piece], due_s: float, rate_hz: int, tolerance_s: float) -> float:
    """How much later than `due_s` the first piece is stamped, if those after it agree."""
    errors_s: list[float] = []
    for start_s, samples in ahead:
        if start_s is not None:
            errors_s.append(start_s - due_s)
        if not errors_s or abs(errors_s[-1]) <= tolerance_s or errors_s[-1] * errors_s[0] < 0:
            return 0.0
        due_s += len(samples) / rate_hz
    return min(errors_s, key=abs)
