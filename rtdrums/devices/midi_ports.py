"""MIDI output ports, found again by name when they come back."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import partial

from rtdrums.devices.detachable import Detachable
from rtdrums.devices.driver_thread import close_on_driver_thread, on_driver_thread
from rtdrums.devices.jack_midi import JackMidiOut
from rtdrums.devices.midi_out import PORT_NAME, MidiOut
from rtdrums.devices.quiet import quiet_libraries
from rtdrums.devices.rtmidi_out import RtMidiOut
from rtdrums.devices.streams import JACK
from rtdrums.devices.systems import system_rules
from rtdrums.errors import RtdrumsError, unknown_choice


def _new_out(system: str) -> MidiOut:
    with quiet_libraries():
        return JackMidiOut() if system == JACK else RtMidiOut(system)


def _close(out: MidiOut) -> None:
    with suppress(Exception):  # a port that has been unplugged may complain
        out.close()


def _working_systems() -> Iterator[tuple[MidiOut, list[str]]]:
    for system in system_rules().midi_systems:
        try:
            out = _new_out(system)
            ports = out.ports()
        except Exception:  # each library has its own errors for a system that is not there
            continue
        yield out, ports


@on_driver_thread
def list_midi_ports() -> dict[str, list[str]]:
    """The ports that can be sent to, for each MIDI system that works."""
    found = {}
    for out, ports in _working_systems():
        found[out.system] = ports
        _close(out)
    return found


class MidiPort:
    """An existing port, by any part of its name, or else the one that the system's rules give."""

    @on_driver_thread
    def __init__(self, wanted: str | None) -> None:
        #: For the audio callback: the message, and how far into the period it belongs.
        self.send: Detachable[[Sequence[int], int]] = Detachable()
        self._out: MidiOut | None = None
        self._has_failed = False
        self._connect(wanted)
        self.keep_connected()

    def _connect(self, wanted: str | None) -> None:
        rules, any_system = system_rules(), False
        seen: list[str] = []
        for out, ports in _working_systems():
            if wanted is None:
                matches = rules.usual_midi_targets(ports)
            else:
                matches = [
                    *sorted((p for p in ports if wanted.casefold() in p.casefold()), key=len)
                ]
            if matches:
                self._open(out, matches[0])
                return
            any_system, seen = True, seen + ports
            _close(out)
        if wanted is None or not any_system:
            raise RtdrumsError(rules.no_midi_advice)
        if not seen:
            raise RtdrumsError(
                f"There is no MIDI port {wanted!r}, nor any other. Start the program "
                "that should receive the notes, or leave out --midi."
            )
        raise unknown_choice("MIDI port", wanted, seen)

    def _open(self, out: MidiOut, target: str | None) -> None:
        try:
            out.open(target)
        except Exception as error:
            _close(out)
            reason = " ".join(str(error).split()).rstrip(".")
            raise RtdrumsError(
                f"Cannot open the MIDI port {target or PORT_NAME}: {reason}. "
                "Close other programs that use it."
            ) from None
        self._out, self._target, self._has_failed = out, target, False
        self.system, self.name = out.system, f"{target or PORT_NAME} [{out.system}]"
        self.send.function = partial(self._send, out)

    def _send(self, out: MidiOut, message: Sequence[int], delay_frames: int) -> None:
        try:
            out.send(message, delay_frames)
        except Exception:  # unplugged: `keep_connected` takes it from here
            self._has_failed = True

    @on_driver_thread
    def send_aside(self, message: Sequence[int]) -> None:
        """For any thread but the callback's."""
        if self._out:
            self._send(self._out, message, 0)

    @on_driver_thread
    def keep_connected(self) -> bool:
        """Let go of a port that has gone, or look for it again. Returns whether it is there."""
        with suppress(Exception):  # as in `_working_systems`
            if self._out is None:
                self._reopen()
            if self._out and self._out.reaches(self._target) and not self._has_failed:
                return True
        self._let_go()
        return False

    def _reopen(self) -> None:
        out = _new_out(self.system)
        if self._target is None or self._target in out.ports():
            self._open(out, self._target)
        else:
            _close(out)

    def _let_go(self) -> None:
        self.send.detach()
        out, self._out = self._out, None
        if out:
            _close(out)

    def close(self) -> None:
        close_on_driver_thread(self._let_go)
