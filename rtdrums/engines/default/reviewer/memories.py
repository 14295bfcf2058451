"""Which other strokes a candidate is compared with: earlier ones, or those all round it."""

from pathlib import Path

from rtdrums.dsp.arrays import Floats
from rtdrums.engines.default.layout import CLASSES
from rtdrums.engines.default.reviewer.comparing import MOST_OTHERS
from rtdrums.engines.default.reviewer.placing import AttackPlacer
from rtdrums.engines.default.reviewer.spectra import FRAMES_PER_S
from rtdrums.engines.default.reviewer.streaming import Reviewer
from rtdrums.engines.default.reviewer.strokes import ReviewedStroke, doubt_logits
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
        self._newest, self._slots = -1, 0
        self._class_in_slot = [-1] * RECENT_SLOTS
        self._slots_of_class: list[list[int]] = [[] for _ in range(CLASSES)]

    def _advance(self, is_found: bool, frame: int) -> None:
        self._mark_reviewed(frame)
        if is_found:
            self.jobs += (self._embed, self._compare_newest, self._read_newest)

    def _compare_newest(self) -> list[ReviewedStroke]:
        slot = self._newest = (self._newest + 1) % RECENT_SLOTS
        self._slots = max(self._slots, slot + 1)
        if self._class_in_slot[slot] >= 0:
            self._keep(slot, self._slots_of_class[self._class_in_slot[slot]])
        self._rows[slot] = self._found_row
        self._compare(slot, self._slots)
        return []

    def _read_newest(self) -> list[ReviewedStroke]:
        stroke = self._read(self._newest, doubt_logits(self._outputs[:, :CLASSES]))
        best = int(stroke.logits.argmax())
        self._class_in_slot[self._newest] = best if stroke.logits[best] > 0 else -1
        return [stroke]

    def _keep(self, slot: int, own_slots: list[int]) -> None:
        if len(own_slots) < SLOTS_PER_CLASS:
            own_slots.append(self._slots)
            self._slots += 1
        else:
            own_slots.append(own_slots.pop(0))
        for rows in (self._rows, self._outputs):
            rows[own_slots[-1]] = rows[slot]


class TakeReviewer(Reviewer):
    """Compares each stroke with later ones too, and so answers in bursts, minutes late."""

    def __init__(self, rate_hz: int, weights: Path = SHIPPED_REVIEWER) -> None:
        self._placer = AttackPlacer(rate_hz)
        super().__init__(rate_hz, MOST_OTHERS, weights)

    def reset(self) -> None:
        super().reset()
        self._placer.reset()
        self._slots = self._first_waiting = 0

    def process(self, block: Floats) -> list[ReviewedStroke]:
        self._placer.hear(block)
        return super().process(block)

    def _advance(self, is_found: bool, frame: int) -> None:
        if is_found:
            self._placer.keep((frame - 1) / FRAMES_PER_S)
            self.jobs += (self._embed, self._hold)

    def _hold(self) -> list[ReviewedStroke]:
        self._rows[self._slots] = self._found_row
        self._slots += 1
        if self._slots < MOST_OTHERS:
            return []
        strokes = self._review_until(MOST_OTHERS - MARGIN_SLOTS)
        self._slots, self._first_waiting = 2 * MARGIN_SLOTS, MARGIN_SLOTS
        for rows in (self._rows, self._outputs):
            rows[: self._slots] = rows[-self._slots :]
        self._outputs[self._first_waiting :] = 0
        self._mark_reviewed(int(self._frames[self._first_waiting]))
        return strokes

    def _finish(self) -> list[ReviewedStroke]:
        return self._review_until(self._slots)

    def _review_until(self, end_slot: int) -> list[ReviewedStroke]:
        waiting = range(self._first_waiting, end_slot)
        for slot in waiting:
            self._compare(slot, self._slots)
        doubt = doubt_logits(self._outputs[:, :CLASSES])
        return [self._placer.place(self._read(slot, doubt)) for slot in waiting]
