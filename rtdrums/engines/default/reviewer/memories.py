"""Which other strokes a candidate is compared with: earlier ones, or those all round it."""

from pathlib import Path

from rtdrums.engines.default.layout import CLASSES
from rtdrums.engines.default.reviewer.comparing import MOST_OTHERS
from rtdrums.engines.default.reviewer.streaming import Reviewer
from rtdrums.engines.default.reviewer.strokes import ReviewedStroke
from rtdrums.engines.default.reviewer.weights import SHIPPED_REVIEWER

RECENT_SLOTS, SLOTS_PER_CLASS = 128, 12
# A take is reviewed in stretches, so that a stroke has at least this many others on each side.
MARGIN_SLOTS = MOST_OTHERS // 4


class StreamReviewer(Reviewer):
    """Names each stroke 0.3 s after its attack, with bounded work in each frame.

    It remembers the latest candidates and, from before those, a few strokes of each class, so that
    a long groove does not make it forget the toms.
    """

    def __init__(self, rate_hz: int, weights: Path = SHIPPED_REVIEWER) -> None:
        super().__init__(rate_hz, RECENT_SLOTS + CLASSES * SLOTS_PER_CLASS, weights)

    def reset(self) -> None:
        super().reset()
        self._count = self._slots = 0
        self._is_waiting = False
        self._class_in_slot = [-1] * RECENT_SLOTS
        self._slots_of_class: list[list[int]] = [[] for _ in range(CLASSES)]

    def _advance(self, is_found: bool, next_frame: int) -> list[ReviewedStroke]:
        # Peaks are never in neighbouring frames, so the comparison can wait for a frame of its own.
        strokes, self._is_waiting = self._finish(), is_found
        self._mark_reviewed(next_frame - 1)
        return strokes

    def _finish(self) -> list[ReviewedStroke]:
        if not self._is_waiting:
            return []
        self._is_waiting = False
        slot = self._count % RECENT_SLOTS
        self._count += 1
        self._slots = max(self._slots, slot + 1)
        if self._class_in_slot[slot] >= 0:
            self._keep(slot, self._slots_of_class[self._class_in_slot[slot]])
        self._others[slot] = self._found[0]
        [stroke] = self._reviewed(range(slot, slot + 1), self._slots)
        best = int(stroke.logits.argmax())
        self._class_in_slot[slot] = best if stroke.logits[best] > 0 else -1
        return [stroke]

    def _keep(self, slot: int, own_slots: list[int]) -> None:
        if len(own_slots) < SLOTS_PER_CLASS:
            own_slots.append(self._slots)
            self._slots += 1
        else:
            own_slots.append(own_slots.pop(0))
        for rows in (self._others, self._outputs):
            rows[own_slots[-1]] = rows[slot]


class TakeReviewer(Reviewer):
    """Compares each stroke with later ones too, and so answers in bursts, minutes late."""

    def __init__(self, rate_hz: int, weights: Path = SHIPPED_REVIEWER) -> None:
        super().__init__(rate_hz, MOST_OTHERS, weights)

    def reset(self) -> None:
        super().reset()
        self._slots = self._first_waiting = 0

    def _advance(self, is_found: bool, next_frame: int) -> list[ReviewedStroke]:
        if not is_found:
            return []
        self._others[self._slots] = self._found[0]
        self._slots += 1
        if self._slots < MOST_OTHERS:
            return []
        strokes = self._review_until(MOST_OTHERS - MARGIN_SLOTS)
        self._slots, self._first_waiting = 2 * MARGIN_SLOTS, MARGIN_SLOTS
        for rows in (self._others, self._outputs):
            rows[: self._slots] = rows[-self._slots :]
        self._outputs[self._first_waiting :] = 0
        self._mark_reviewed(int(self._frames[self._first_waiting]))
        return strokes

    def _finish(self) -> list[ReviewedStroke]:
        return self._review_until(self._slots)

    def _review_until(self, end_slot: int) -> list[ReviewedStroke]:
        return self._reviewed(range(self._first_waiting, end_slot), self._slots)
