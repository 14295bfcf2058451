"""Keeps an input going: notices a stall, finds a lost device again, and answers dropouts."""

import time
from collections import deque
from collections.abc import Callable
from dataclasses import replace
from typing import Literal

from rtdrums.devices.systems import system_rules
from rtdrums.devices.systems.rules import next_buffer_ms
from rtdrums.errors import RtdrumsError
from rtdrums.live.advice import delay_advice
from rtdrums.live.notices import Notices
from rtdrums.live.settings import LiveSettings
from rtdrums.live.signal_path import SignalPath
from rtdrums.live.sources import DeviceSource, Source, find_source

State = Literal["listening", "stalled", "lost", "finished"]

STALL_S, LOOK_AGAIN_S = 1.0, 0.5
# One dropout may be anything. So many within this time mean that the buffer is too short.
MANY_DROPOUTS, DROPOUT_WINDOW_S = 3, 10.0
LONGEST_UNASKED_BUFFER_MS = 12.0


class InputWatch:
    """`path_for` gives the callback for a source, which may come back at another rate."""

    def __init__(
        self,
        settings: LiveSettings,
        with_output: bool,
        notices: Notices,
        path_for: Callable[[Source], SignalPath],
        on_stall: Callable[[], None],
    ) -> None:
        self._settings, self._with_output, self._notices = settings, with_output, notices
        self._path_for, self._on_stall = path_for, on_stall
        self.source = find_source(settings, with_output)
        self.state: State = "lost"
        self.is_running = False
        self._dropouts_at: deque[float] = deque(maxlen=MANY_DROPOUTS)

    def start(self) -> None:
        source = self.source
        self._path = path = self._path_for(source)
        self._frames, self._dropouts = path.frames, path.dropouts
        self._dropouts_at.clear()
        self.is_running = True
        try:
            source.start(path)
        except RtdrumsError:
            self.stop()
            raise
        self.state, self._changed_at = "listening", time.monotonic()
        if source.mode:
            slow = delay_advice(source.mode, source.input_latency_ms, source.output_latency_ms)
            self._notices.say_once(source.mode.remark)
            self._notices.say_once(slow.text if slow else None)

    def stop(self) -> None:
        if self.is_running:
            self.source.stop()
            self.is_running = False
            self._path.silence()

    def resume(self) -> bool:
        """Open the same devices again by name, since their numbers may have changed."""
        self.state, self._changed_at = "lost", time.monotonic()
        try:
            if isinstance(old := self.source, DeviceSource):
                output = old.output.label if old.output else None
                by_name = replace(self._settings, input=old.name, output=output)
                self.source = DeviceSource(by_name, self._with_output)
            self.start()
        except RtdrumsError:
            return False
        return True

    def check(self, may_change_latency: bool) -> None:
        now, name, say = time.monotonic(), self.source.name, self._notices.say
        if self.state != "lost" and self._path.frames != self._frames:
            self._frames, self._changed_at = self._path.frames, now
        is_stalled = now - self._changed_at > STALL_S
        if self.source.finished:
            self.stop()
            self.state = "finished"
        elif self.state == "lost":
            if now - self._changed_at > LOOK_AGAIN_S and self.resume():
                say(f"{name} is back.")
        elif self.source.is_lost() or (is_stalled and not self.source.outlasts_stalls):
            say(f"Lost {name}. Waiting for it to come back.")
            self.state, self._changed_at = "lost", now
            self.stop()
        elif is_stalled and self.state == "listening":
            say(f"{name} has stalled. Waiting for it to go on.")
            self.state = "stalled"
            self._on_stall()
        elif not is_stalled and self.state == "stalled":
            say(f"{name} is running again.")
            self.state = "listening"
        elif self._has_many_dropouts(now):
            self._answer_dropouts(may_change_latency)

    def forgive_dropouts(self) -> None:
        """Those so far have another cause than the buffer, such as loading sounds."""
        self._dropouts = self._path.dropouts
        self._dropouts_at.clear()

    def _has_many_dropouts(self, now: float) -> bool:
        times, dropouts = self._dropouts_at, self._path.dropouts
        if dropouts > self._dropouts:  # a burst counts once
            times.append(now)
        self._dropouts = dropouts
        return len(times) == MANY_DROPOUTS and now - times[0] < DROPOUT_WINDOW_S

    def _answer_dropouts(self, may_change_latency: bool) -> None:
        self._dropouts_at.clear()
        if (mode := self.source.mode) is None:
            return
        longer_ms = next_buffer_ms(mode) if mode.can_step_up and may_change_latency else None
        if longer_ms is None or longer_ms > LONGEST_UNASKED_BUFFER_MS:
            remedy = system_rules().remedy_for_dropouts(mode)
            self._notices.say_once(f"The audio is dropping out. {remedy.text}")
            return
        self._notices.say(
            f"The audio was dropping out, so its buffer is now {longer_ms:g} ms. "
            f"--latency {longer_ms:g} starts with that."
        )
        self._settings = replace(self._settings, latency_ms=longer_ms)
        self.stop()
        self.resume()
