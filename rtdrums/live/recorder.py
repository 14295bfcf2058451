"""Writes a take as audio and MIDI, on a thread of its own, so that both open after a crash."""

import itertools
import math
import os
import threading
import wave
from collections import deque
from collections.abc import Callable
from contextlib import ExitStack, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from rtdrums.dsp.arrays import Floats
from rtdrums.errors import RtdrumsError
from rtdrums.formats.midi import MidiStyle, MidiWriter, write_midi
from rtdrums.hits import Hit
from rtdrums.live.signal_path import Chunk

SAVE_EVERY_S = 0.4
# A reviewed hit arrives within this of its attack.
SETTLING_S = 0.8
SAMPLE_BYTES, FULL_SCALE = 3, 2**23
MOST_WAV_BYTES = 2**32 - 2**28  # the format ends at 4 GiB, so a long night goes on in a new take


class Take:
    """A pair of files that did not exist before. Their time 0 is `first_frame` of the stream."""

    def __init__(
        self, folder: Path, rate_hz: int, channels: int, style: MidiStyle, first_frame: int = 0
    ) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        taken = [path.stem.partition("-")[2] for path in folder.glob("take-*")]
        highest = max((int(number) for number in taken if number.isdecimal()), default=0)
        for number in itertools.count(highest + 1):
            self.path = folder / f"take-{number:03}.wav"
            with suppress(FileExistsError):  # another rtdrums was quicker
                self._audio_file = self.path.open("xb")
                break
        self._midi_file = self.path.with_suffix(".mid").open("xb")
        self._midi = MidiWriter(self._midi_file, style)
        # Unlike libsndfile, `wave` corrects the header's length after every write.
        self._audio = wave.Wave_write(self._audio_file)
        self._audio.setparams((channels, SAMPLE_BYTES, rate_hz, 0, "NONE", ""))
        self.rate_hz, self.first_frame, self.frames = rate_hz, first_frame, 0
        self._style = style
        self._hits: list[Hit] = []
        self.save(np.zeros((0, channels), np.float32), [])

    def save(self, samples: Floats, hits: list[Hit]) -> None:
        self._hits += hits
        for hit in self._on_own_clock(hits):
            self._midi.add(hit)
        scaled = np.rint(np.clip(np.nan_to_num(samples), -1, 1 - 1 / FULL_SCALE) * FULL_SCALE)
        whole = np.ascontiguousarray(scaled, "<i4").reshape(-1, 1).view(np.uint8)
        self._audio.writeframes(whole[:, :SAMPLE_BYTES].tobytes())
        self._audio_file.flush()
        self.frames += len(samples)
        self._midi.commit(max(self.frames / self.rate_hz - SETTLING_S, 0))
        for file in (self._audio_file, self._midi_file):
            os.fsync(file.fileno())

    def _on_own_clock(self, hits: list[Hit]) -> list[Hit]:
        start_s = self.first_frame / self.rate_hz
        return [replace(h, seconds=h.seconds - start_s) for h in hits if h.seconds >= start_s]

    def mend(self, corrected: Callable[[list[Hit]], list[Hit]]) -> None:
        """Write the closed take's MIDI again, if the drummer has corrected strokes in it."""
        length_s = self.frames / self.rate_hz
        before, after = (
            [hit for hit in self._on_own_clock(hits) if hit.seconds < length_s]
            for hits in (self._hits, corrected(self._hits))
        )
        if set(before) != set(after):
            write_midi(self.path.with_suffix(".mid"), after, self._style)

    def close(self) -> None:
        """Each step is tried even if the disk is full."""
        with ExitStack() as steps:
            if not self.frames:  # the device never opened
                steps.callback(self.path.unlink)
                steps.callback(self.path.with_suffix(".mid").unlink)
            steps.callback(self._audio_file.close)
            steps.callback(self._audio.close)
            steps.callback(self._midi_file.close)
            steps.callback(self._midi.commit)


class Recorder:
    """Give it the stream's chunks and hits. `corrected` may mend a take's hits as it is closed."""

    def __init__(
        self,
        folder: Path,
        rate_hz: int,
        channels: int,
        style: MidiStyle,
        say: Callable[[str], None],
        first_frame: int = 0,
        corrected: Callable[[list[Hit]], list[Hit]] = list,
        until_lull_s: Callable[[float], float] = float,
    ) -> None:
        self._new_take = partial(Take, folder, rate_hz, channels, style)
        self._channels, self._say = channels, say
        self._corrected, self._until_lull_s = corrected, until_lull_s
        try:
            self._take = self._new_take(first_frame)
        except OSError as error:
            raise RtdrumsError(
                f"Cannot record in {folder}: {error.strerror or error}. Choose another folder."
            ) from None
        self._announce()
        self._queue: deque[Chunk | Hit] = deque()
        self._end_s = math.inf
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._write, daemon=True)
        self._thread.start()

    @property
    def is_writing(self) -> bool:
        return self._thread.is_alive()

    @property
    def is_recording(self) -> bool:
        return self.is_writing and self._end_s == math.inf

    def add(self, item: Chunk | Hit) -> None:
        seconds = item.seconds if isinstance(item, Hit) else item.first_frame / self._take.rate_hz
        if seconds < self._end_s and self.is_writing:
            self._queue.append(item)
        elif seconds > self._end_s + SETTLING_S:
            self._closing.set()

    def end_at(self, frame: int) -> None:
        """The take closes by itself, once the hits from before this frame have come."""
        self._end_s = min(frame / self._take.rate_hz, self._end_s)

    def close(self) -> None:
        self._closing.set()
        self._thread.join()

    def _announce(self) -> None:
        self._say(f"Recording to {self._take.path} and {self._take.path.stem}.mid.")

    def _write(self) -> None:
        try:
            try:
                while not self._closing.wait(self._until_lull_s(SAVE_EVERY_S)):
                    self._save()
                self._save()
            finally:
                self._take.close()
            self._take.mend(self._corrected)
            if self._take.frames and self._end_s < math.inf:
                self._say(f"Saved {self._take.path}.")
        except OSError as error:
            self._say(
                f"Recording stopped: {error.strerror or error}. {self._take.path} has the take "
                "so far, and playing goes on."
            )
        except RtdrumsError as error:
            self._say(f"The take is saved without your corrections. {error}")

    def _save(self) -> None:
        if self._take.frames * self._channels * SAMPLE_BYTES > MOST_WAV_BYTES:
            self._take.close()
            self._take = self._new_take(self._take.first_frame + self._take.frames)
            self._announce()
        items = [self._queue.popleft() for _ in range(len(self._queue))]
        blocks = [item.samples for item in items if isinstance(item, Chunk)]
        samples = np.concatenate([np.zeros((0, self._channels), np.float32), *blocks])
        self._take.save(samples, [item for item in items if isinstance(item, Hit)])
