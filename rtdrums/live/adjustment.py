"""New parts for a running callback, made on another thread and swapped in between two blocks."""

from collections.abc import Callable
from functools import partial

from rtdrums.errors import RtdrumsError
from rtdrums.live.note_ports import NotePorts
from rtdrums.live.routing import Routing
from rtdrums.live.settings import LiveSettings
from rtdrums.live.signal_path import SignalPath, new_sampler
from rtdrums.live.stream_engine import StreamEngine, preset_of, require_live_options


def _stream_settings(settings: LiveSettings) -> tuple[object, ...]:
    return settings.stream_request(False), settings.file, settings.listening.channel


class Adjustment:
    """Making it does the slow work, and finds what is wrong. Nothing changes until `swap_in`."""

    def __init__(
        self, path: SignalPath, engine: StreamEngine, old: LiveSettings, new: LiveSettings
    ) -> None:
        if _stream_settings(old) != _stream_settings(new):
            raise RtdrumsError("The device and its channels cannot change while it plays.")
        self._new, self._preset, self.routing = new, preset_of(new.listening), Routing(new)
        self.engine = engine
        if not engine.can_follow(new.listening):
            require_live_options(new.listening)
            self.engine = path.new_engine(new.listening)
        self._swaps_midi = old.midi != new.midi
        self._swaps_sampler = (old.sampler, old.listening.kit) != (new.sampler, new.listening.kit)
        self.sampler = new_sampler(new, path.rate_hz) if self._swaps_sampler else None
        self._echo_guard = path.echo_guard or (path.new_echo_guard() if self.sampler else None)

    def swap_in(
        self, path: SignalPath, old_ports: NotePorts, ports: NotePorts, audio_system: str | None
    ) -> Callable[[SignalPath], None]:
        """Tunes the engine, and gives the rest as a change for the callback."""
        self.engine.tune(self._preset, self._new.drums)
        self._midi, self._osc = ports.new_notes(path.rate_hz, audio_system), ports.osc
        self._close_old_ports = partial(old_ports.close, keeping=ports)
        return self._swap

    def _swap(self, path: SignalPath) -> None:
        if path.engine is not self.engine:
            path.chores.append(path.engine.flush)  # for the second looks that it still owes
        if self._swaps_midi:
            path.end_notes()
            path.midi = self._midi
        if self._swaps_sampler:
            # Freeing the old sounds takes too long here, so the chore holds on to them.
            path.chores.append(partial(id, path.sampler))
            path.sampler = self.sampler
        path.engine, path.routing, path.osc = self.engine, self.routing, self._osc
        path.echo_guard = path.echo_guard or self._echo_guard
        path.chores.append(self._close_old_ports)
