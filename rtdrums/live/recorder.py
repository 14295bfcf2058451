"""Writes a take as audio and MIDI, on a thread of its own, so that both open after a crash."""

import itertools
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
from rtdrums.formats.midi import MidiStyle, MidiWriter
from rtdrums.hits import Hit
from rtdrums.live.signal_path import Chunk

SAVE_EVERY_S = 0.4
# Refined hits arrive out of order, but by less than this.
SETTLING_S = 0.5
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
        self.save(np.zeros((0, channels), np.float32), [])

    def save(self, samples: Floats, hits: list[Hit]) -> None:
        for hit in hits:
            self._midi.add(replace(hit, seconds=hit.seconds - self.first_frame / self.rate_hz))
        scaled = np.rint(np.clip(np.nan_to_num(samples), -1, 1 - 1 / FULL_SCALE) * FULL_SCALE)
        whole = np.ascontiguousarray(scaled, "<i4").reshape(-1, 1).view(np.uint8)
        self._audio.writeframes(whole[:, :SAMPLE_BYTES].tobytes())
        self._audio_file.flush()
        self.frames += len(samples)
        self._midi.commit(max(self.frames / self.rate_hz - SETTLING_S, 0))
        for file in (self._audio_file, self._midi_file):
            os.fsync(file.fileno())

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
    def __init__(
        self,
        folder: Path,
        rate_hz: int,
        channels: int,
        style: MidiStyle,
        say: Callable[[str], None],
    ) -> None:
        self._new_take = partial(Take, folder, rate_hz, channels, style)
        self._channels, self._say = channels, say
        try:
            self._take = self._new_take()
        except OSError as error:
            raise RtdrumsError(
                f"Cannot record in {folder}: {error.strerror or error}. Choose another folder."
            ) from None
        self._announce()
        self._queue: deque[Chunk | Hit] = deque()
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._write, daemon=True)
        self._thread.start()

    def add(self, item: Chunk | Hit) -> None:
        if self._thread.is_alive():
            self._queue.append(item)

    def close(self) -> None:
        self._closing.set()
        self._thread.join()

    def _announce(self) -> None:
        self._say(f"Recording to {self._take.path} and {self._take.path.stem}.mid.")

    def _write(self) -> None:
        try:
            try:
                while not self._closing.wait(SAVE_EVERY_S):
                    self._save()
                self._save()
            finally:
                self._take.close()
        except OSError as error:
            self._say(
                f"Recording stopped: {error.strerror or error}. {self._take.path} has the take "
                "so far, and playing goes on."
            )

    def _save(self) -> None:
        if self._take.frames * self._channels * SAMPLE_BYTES > MOST_WAV_BYTES:
            self._take.close()
            self._take = self._new_take(self._take.first_frame + self._take.frames)
            self._announce()
        items = [self._queue.popleft() for _ in range(len(self._queue))]
        blocks = [item.samples for item in items if isinstance(item, Chunk)]
        samples = np.concatenate([np.zeros((0, self._channels), np.float32), *blocks])
        self._take.save(samples, [item for item in items if isinstance(item, Hit)])
