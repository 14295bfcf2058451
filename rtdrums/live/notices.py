"""Lines for the user, from any thread: faults, recoveries and advice."""

from collections import deque
from typing import TypeVar

Item = TypeVar("Item")

MOST_NOTICES = 100


def drain(queue: deque[Item]) -> list[Item]:
    return [queue.popleft() for _ in range(len(queue))]


class Notices:
    def __init__(self) -> None:
        self._waiting: deque[str] = deque(maxlen=MOST_NOTICES)
        self._said: set[str] = set()

    def say(self, notice: str) -> None:
        self._waiting.append(notice)

    def say_once(self, notice: str | None) -> None:
        if notice and notice not in self._said and len(self._said) < MOST_NOTICES:
            self._said.add(notice)
            self.say(notice)

    def take(self) -> list[str]:
        return drain(self._waiting)
