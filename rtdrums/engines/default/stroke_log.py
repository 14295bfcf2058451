"""What the drummer is shown of the recent strokes. The audio thread writes it; others read it."""

from collections import Counter, deque
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from rtdrums.engines.controls import NOTHING, Familiarity, RecentStroke
from rtdrums.engines.default.corrections import Belief, Word
from rtdrums.engines.default.model import Sound, sound_of
from rtdrums.engines.default.own_neighbours import MOST_CLASSES
from rtdrums.engines.default.recent_audio import RECENT_S
from rtdrums.engines.default.verdicts import Verdict

MOST_RECENT = 288
JUDGED_STROKES = 16


class Row(NamedTuple):
    """One drum of an instant: the live note, and what is believed now."""

    sent: Sound | None
    sound: Sound | None


@dataclass(eq=False, slots=True)
class Entry:
    number: int
    verdict: Verdict
    velocities: list[int]  # by row
    rows: tuple[Row, ...]
    shown: tuple[RecentStroke, ...] = ()
    #: The row that the drummer last gave to each class.
    chosen_rows: dict[int, int] = field(default_factory=dict)


class StrokeLog:
    def __init__(self, kit_strokes: Mapping[str, int], first_number: int = 0) -> None:
        self.next_number = first_number
        self._entries: deque[Entry] = deque()
        self._by_verdict: dict[Verdict, Entry] = {}
        self._strokes = Counter(kit_strokes)
        self._latest: dict[str, deque[Entry]] = {}

    def add(self, verdict: Verdict, belief: Belief, velocities: Mapping[int, int]) -> None:
        """`velocities` are by class, for those that were struck or else for the likeliest."""
        rows = tuple(Row(sound_of(look.sent), None) for look in verdict.looks.values())
        sent = [velocities.get(index, look.sent.velocity) for index, look in verdict.looks.items()]
        added = [velocity for index, velocity in velocities.items() if index not in verdict.looks]
        entry = Entry(self.next_number, verdict, sent + added, rows or (Row(None, None),))
        self.next_number += 1
        self._show(entry, belief, {})
        self._by_verdict[verdict] = entry
        self._entries.append(entry)

    def revise(self, verdict: Verdict, belief: Belief, word: Word) -> None:
        if entry := self._by_verdict.get(verdict):
            self._show(entry, belief, word)

    def pop_old(self, now_s: float) -> Verdict | None:
        """The oldest verdict, once it is no longer recent."""
        entries = self._entries
        if len(entries) > MOST_RECENT or (
            entries and entries[0].verdict.seconds < now_s - RECENT_S
        ):
            return self._by_verdict.pop(entries.popleft().verdict).verdict
        return None

    def _show(self, entry: Entry, belief: Belief, word: Word) -> None:
        before = {row.sound.name for row in entry.rows if row.sound}
        entry.rows = _paired(entry, belief, word)
        corrected = {belief.sounds[index].class_name for index in word}
        entry.shown = tuple(
            RecentStroke(
                entry.number * MOST_CLASSES + place,
                entry.verdict.seconds,
                entry.velocities[min(place, len(entry.velocities) - 1)],
                row.sent.name if row.sent else NOTHING,
                row.sound.name if row.sound else NOTHING,
                is_corrected=bool(word)
                and (not any(row) or any(sound.class_name in corrected for sound in row if sound)),
            )
            for place, row in enumerate(entry.rows)
        )
        now = {row.sound.name for row in entry.rows if row.sound}
        self._strokes.subtract(before - now)
        for name in sorted(now - before):
            self._strokes[name] += 1
            self._latest.setdefault(name, deque(maxlen=JUDGED_STROKES)).append(entry)

    def recent_strokes(self) -> list[RecentStroke]:
        return [stroke for entry in list(self._entries) for stroke in entry.shown]

    def find(self, stroke_id: int) -> tuple[Entry, int] | None:
        """The instant, and the stroke's row in it."""
        entries, (number, place) = list(self._entries), divmod(stroke_id, MOST_CLASSES)
        index = number - entries[0].number if entries else -1
        if 0 <= index < len(entries) and place < len(entries[index].rows):
            return entries[index], place
        return None

    def familiarity(self) -> dict[str, Familiarity]:
        known = {}
        for name, strokes in list(self._strokes.items()):
            latest = set(self._latest.get(name, ()))
            right = [s.sent == name for entry in latest for s in entry.shown if s.sound == name]
            if strokes > 0:
                known[name] = Familiarity(strokes, sum(right) / max(len(right), 1))
        return known


def _paired(entry: Entry, belief: Belief, word: Word) -> tuple[Row, ...]:
    """Give each struck class a row: the one that the drummer chose, or its own, or a free one."""
    struck = [index for index, logit in enumerate(belief.logits) if logit > 0]
    sounds: dict[int, Sound] = {}
    unplaced = []
    for index in sorted(struck, key=lambda index: index not in word):
        sound = belief.sounds[index]
        places = [entry.chosen_rows[index]] if index in word and index in entry.chosen_rows else []
        for column in zip(*entry.rows, strict=True):
            names = [other.class_name if other else None for other in column]
            places += [place for place, name in enumerate(names) if name == sound.class_name]
        if free := [place for place in places if place not in sounds]:
            sounds[free[0]] = sound
        else:
            unplaced.append(sound)
    for sound in unplaced:
        sounds[next(place for place in range(MOST_CLASSES) if place not in sounds)] = sound
    sent = [row.sent for row in entry.rows]
    sent += [None] * (max(sounds, default=0) + 1 - len(sent))
    return tuple(Row(note, sounds.get(place)) for place, note in enumerate(sent))
