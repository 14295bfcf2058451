"""What `MidiPort` needs of a MIDI system."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

PORT_NAME = "rtdrums"


class MidiOut(ABC):
    """All but `send` is for the driver thread. Each library raises errors of its own."""

    system: str

    @abstractmethod
    def ports(self) -> list[str]: ...

    @abstractmethod
    def open(self, target: str | None) -> None:
        """Open a virtual port, or a way to the port of this name."""

    @abstractmethod
    def reaches(self, target: str | None) -> bool: ...

    @abstractmethod
    def send(self, message: Sequence[int], delay_frames: int) -> None:
        """Never waits. Only JACK can place a message within a period."""

    @abstractmethod
    def close(self) -> None: ...
