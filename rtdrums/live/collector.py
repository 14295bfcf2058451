"""The other end of the callback's queues: advice on the input, recording, and the slow chores."""

import math
from collections import deque

import numpy as np

from rtdrums.formats.midi import MidiStyle
from rtdrums.hits import Hit
from rtdrums.live.advice import ECHO, InputCheck
from rtdrums.live.notices import Notices, drain
from rtdrums.live.recorder import Recorder
from rtdrums.live.routing import Routing
from rtdrums.live.settings import LiveSettings, MidiSettings
from rtdrums.live.signal_path import Chunk, SignalPath
from rtdrums.live.sources import wanted_channels

KEPT_ROUTINGS = 64


class Collector:
    """Serves one `SignalPath`, from one thread at a time."""

    def __init__(
        self,
        path: SignalPath,
        channel: str | int | None,
        notices: Notices,
        audio: deque[Chunk],
        reviewed: deque[Hit],
    ) -> None:
        self._path, self._channel, self._notices = path, channel, notices
        self._audio, self._reviewed = audio, reviewed
        self.input_check = InputCheck(path.rate_hz)
        self._recorders: list[Recorder] = []  # the earlier ones wait for their last hits
        self._next_frame = path.frames
        self._routings = deque([(-math.inf, path.routing)], KEPT_ROUTINGS)  # each from its time on

    @property
    def is_recording(self) -> bool:
        return any(recorder.is_recording for recorder in self._recorders)

    def record(self, settings: LiveSettings, routing: Routing) -> None:
        """End the take if there is one, and start another if the settings name a folder."""
        path, earlier = self._path, [r for r in self._recorders if r.is_writing]
        if settings.record:
            style = MidiStyle(routing.note_map, (settings.midi or MidiSettings()).channel)
            form = settings.record, path.rate_hz, path.listed_channels, style
            recorder = Recorder(
                *form, self._notices.say, self._next_frame, self._corrected, path.load.until_lull_s
            )
            self._recorders = [*earlier, recorder]
        for recorder in earlier:
            recorder.end_at(self._next_frame)

    def _corrected(self, hits: list[Hit]) -> list[Hit]:
        return self._path.engine.corrected(hits)

    def collect(self) -> None:
        path = self._path
        for error in drain(path.errors):
            self._notices.say_once(
                f"Still running after an internal error: {error!r}. Please report it."
            )
        if path.engine.is_broken:
            path.engine.mend()
        self.do_chores()
        if (routing := path.routing) is not self._routings[-1][1]:
            self._routings.append((self._next_frame / path.rate_hz, routing))
        if chunks := drain(path.chunks):
            self._collect_audio(chunks)
        for hit in drain(path.reviewed):
            self._reviewed.append(hit)
            if not self._was_muted(hit):
                self._record(hit)
        if guard := path.echo_guard:
            guard.learn()
            self._notices.say_once(ECHO if guard.found else None)

    def _was_muted(self, hit: Hit) -> bool:
        """When it was struck, which is a while before it is reviewed."""
        earlier = [routing for since_s, routing in self._routings if since_s <= hit.seconds]
        return (earlier[-1] if earlier else self._routings[0][1]).is_muted(hit)

    def do_chores(self) -> None:
        while self._path.chores:
            self._path.chores.popleft()()

    def _collect_audio(self, chunks: list[Chunk]) -> None:
        block = np.concatenate([chunk.samples for chunk in chunks])
        heard = Chunk(chunks[0].first_frame, wanted_channels(block, self._channel))
        self._next_frame = heard.first_frame + len(block)
        # An average would hide the clipping of one channel.
        checked = heard.samples if self._channel else block
        self._notices.say_once(self.input_check.advice_on(checked))
        self._audio.append(heard)
        self._record(heard)

    def _record(self, item: Chunk | Hit) -> None:
        for recorder in self._recorders:
            recorder.add(item)

    def finish(self) -> None:
        """Once the stream has stopped."""
        try:
            self._path.make_changes()
            self.do_chores()
            self._path.finish()
            self.collect()
        finally:
            for recorder in self._recorders:
                recorder.close()
            self._recorders = []
