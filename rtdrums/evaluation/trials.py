"""Runs an engine on annotated recordings."""

import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from rtdrums.engines.listening import Listening
from rtdrums.engines.microphones import MOST_CHANNELS
from rtdrums.engines.published import KIT_METHOD_NAMES, METHOD_NAMES
from rtdrums.errors import RtdrumsError
from rtdrums.evaluation.scores import Scores
from rtdrums.formats.annotations import ANNOTATION_SUFFIXES, read_hits
from rtdrums.formats.audio.reader import AUDIO_SUFFIXES, Samples, open_audio
from rtdrums.formats.folders import files_in
from rtdrums.formats.note_maps import NoteMap
from rtdrums.hits import Hit
from rtdrums.transcriber import USUAL_RATE_HZ, Stream, wanted_blocks

ALL_ENGINES = "all"


class Recording(NamedTuple):
    audio: Path
    annotation: Path


def find_recordings(folder: Path) -> tuple[list[Recording], list[Path]]:
    """The recordings that have an annotation of the same name, and those that have none."""
    annotations = files_in(folder, ANNOTATION_SUFFIXES)
    annotations.sort(key=lambda path: ANNOTATION_SUFFIXES.index(path.suffix.lower()), reverse=True)
    by_stem = {path.stem.casefold(): path for path in annotations}
    by_stem |= {path.stem: path for path in annotations}
    annotated, bare = [], []
    for audio in files_in(folder, AUDIO_SUFFIXES):
        if annotation := by_stem.get(audio.stem) or by_stem.get(audio.stem.casefold()):
            annotated.append(Recording(audio, annotation))
        else:
            bare.append(audio)
    if not annotated:
        raise RtdrumsError(
            f"{folder} holds no annotated recordings. "
            "Put NAME.txt beside NAME.wav, with lines such as: 0.52 kick"
        )
    return annotated, bare


def engines_asked_for(listening: Listening) -> list[Listening]:
    """The one engine, or for "all" every engine, with the kit where it can use one."""
    if listening.engine != ALL_ENGINES:
        return [listening]
    return [replace(listening, engine="knn")] + [
        replace(listening, engine=name, kit=listening.kit if name in KIT_METHOD_NAMES else None)
        for name in METHOD_NAMES
    ]


@dataclass
class Trial:
    """One engine's scores and cost. Making it checks the options and warms the engine up."""

    listening: Listening
    scores: Scores
    by_recording: dict[Path, Scores] = field(default_factory=dict, init=False)
    latency_ms: float = field(init=False)
    audio_s: float = field(default=0.0, init=False)
    cpu_s: float = field(default=0.0, init=False)

    def __post_init__(self) -> None:
        stream = Stream(self.listening, USUAL_RATE_HZ)
        self.latency_ms = stream.latency_ms
        list(stream.hits([_burst_of_noise(MOST_CHANNELS if self.listening.channel else 1)]))

    @property
    def cpu_percent(self) -> float:
        """Of one core, in the engine alone: without decoding, start-up or scoring."""
        return 100 * self.cpu_s / self.audio_s if self.audio_s else 0.0

    def add(self, path: Path, truth: list[Hit]) -> None:
        frames, decoding_s = 0, 0.0

        def timed(blocks: Iterator[Samples]) -> Iterator[Samples]:
            nonlocal frames, decoding_s
            asked_s = time.process_time()
            for block in blocks:
                frames += len(block)
                decoding_s += time.process_time() - asked_s
                yield block
                asked_s = time.process_time()

        with open_audio(path) as audio:
            stream = Stream(self.listening, audio.rate_hz)
            started_s = time.process_time()
            found = list(stream.hits(timed(wanted_blocks(audio, self.listening))))
            self.cpu_s += time.process_time() - started_s - decoding_s
        seconds = frames / audio.rate_hz
        self.audio_s += seconds
        self.by_recording[path] = Scores(self.scores.tolerance_s)
        for scores in (self.scores, self.by_recording[path]):
            scores.add(truth, found, seconds)


class Evaluation:
    """A folder of annotated recordings. What cannot be used is reported, and the rest goes on."""

    def __init__(self, folder: Path, note_map: NoteMap, report: Callable[[str], object]) -> None:
        self.has_failures = False
        self._folder, self._report = folder, report
        self._truths: dict[Path, list[Hit]] = {}
        recordings, bare = find_recordings(folder)
        for path in bare:
            report(f"{path} has no annotation, so it is left out.")
        for audio, annotation in recordings:
            try:
                self._truths[audio] = read_hits(annotation, note_map)
            except RtdrumsError as error:
                self._fail(str(error))

    def run(
        self, engines: Sequence[Listening], tolerance_s: float, advance: Callable[[float], object]
    ) -> list[Trial]:
        """One after another, so that each CPU figure is its own. `advance` counts in engines."""
        trials: list[Trial] = []
        for listening in engines:
            try:
                trial = Trial(listening, Scores(tolerance_s))
            except RtdrumsError as error:
                if listening is engines[0]:  # the options are at fault, not this engine
                    raise
                self._fail(f"{listening.engine} is left out: {error}")
                continue
            recordings = list(self._truths.items())
            for path, truth in recordings:
                try:
                    trial.add(path, truth)
                except RtdrumsError as error:
                    self._fail(f"{listening.engine}: {error}" if trials else str(error))
                    if not trials:
                        del self._truths[path]  # the file is at fault, and is named once
                advance(1 / len(recordings))
            if not self._truths:
                raise RtdrumsError(f"Nothing in {self._folder} could be scored. Mend those files.")
            trials.append(trial)
        return trials

    def _fail(self, message: str) -> None:
        self.has_failures = True
        self._report(message)


def _burst_of_noise(channels: int) -> Samples:
    """Something to hear, so that kernels that compile at the first hit do so before the timing."""
    frames = USUAL_RATE_HZ // 2
    decay = np.roll(np.exp(-np.arange(frames) / 2000), frames // 4)
    burst = (np.random.default_rng(0).uniform(-0.5, 0.5, frames) * decay).astype(np.float32)
    return np.broadcast_to(burst[:, None], (frames, channels))
