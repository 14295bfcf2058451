"""The streaming API: one class in front of every engine."""

from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from rtdrums.calibration.cache import classes_of_kit
from rtdrums.engine.close_microphones import CloseMicrophones
from rtdrums.engine.kit import Kit
from rtdrums.engine.knn_engine import KnnEngine
from rtdrums.engine.model import load_model
from rtdrums.engine.preset import Preset
from rtdrums.errors import RtdrumsError
from rtdrums.files.presets import in_range, read_preset
from rtdrums.hits import Hit
from rtdrums.microphones import Microphone, parse_microphones, require_channels
from rtdrums.streaming import RATE_RANGE_HZ, Engine, HitSink

DEFAULT_ENGINE = "knn"


class Transcriber:
    """Turns a stream of audio into hits.

    >>> engine = Transcriber(48000, preset="live")
    >>> engine.process(np.zeros(128, np.float32))
    []

    `preset` is "fastest", "live", "accurate" or a TOML file, and `kit` a file from
    `rtdrums calibrate`. `sensitivity` and `velocity_curve` override the preset's. `channel` picks
    columns of multichannel blocks, as in "1=kick,2=snare,3"; without it they are averaged.
    `on_refined` is called once for each hit, about 0.15 s later and from within `process` or
    `flush`, with the same time and drum family and a better articulation and velocity.
    """

    def __init__(
        self,
        sample_rate: float,
        preset: str | Path = "live",
        *,
        kit: str | Path | None = None,
        engine: str = DEFAULT_ENGINE,
        sensitivity: float | None = None,
        velocity_curve: float | None = None,
        channel: str | int | None = None,
        on_refined: HitSink | None = None,
    ) -> None:
        rate_hz = round(in_range("The sample rate in Hz", sample_rate, RATE_RANGE_HZ))
        settings = read_preset(preset, sensitivity, velocity_curve)
        self._microphones = () if channel is None else parse_microphones(channel)
        self._columns = np.array([microphone.channel - 1 for microphone in self._microphones])
        self._engine = _new_engine(engine, rate_hz, settings, _read_kit(kit), self._microphones)
        self._engine.on_refined = on_refined
        self._on_unrefined = None if self._engine.refines else on_refined
        self._takes_columns = engine == DEFAULT_ENGINE and bool(self._microphones)

    @property
    def latency_ms(self) -> float:
        """How long the engine listens to a stroke. Infinite if it needs the whole recording."""
        return self._engine.latency_ms

    def process(self, block: ArrayLike) -> list[Hit]:
        """The hits decided during these samples: (frames,) or (frames, channels), of any length."""
        samples = np.asarray(block, np.float32)
        if samples.ndim != 1 or self._microphones:
            samples = self._wanted_channels(samples)
        return self._reported(self._engine.process(samples))

    def flush(self) -> list[Hit]:
        """The hits still undecided at the end of the stream. Call `reset` before another."""
        return self._reported(self._engine.flush())

    def reset(self) -> None:
        """Forget the stream, and start again from time 0."""
        self._engine.reset()

    def _wanted_channels(self, samples: np.ndarray) -> np.ndarray:
        if samples.ndim not in (1, 2):
            raise RtdrumsError(f"A block has shape {samples.shape}. Give (frames, channels).")
        if samples.ndim == 1:
            samples = samples[:, None]
        if self._microphones:
            require_channels(self._microphones, samples.shape[1], "The audio")
            samples = samples[:, self._columns]
        if self._takes_columns:
            return samples
        return samples[:, 0] if samples.shape[1] == 1 else samples.mean(axis=1)

    def _reported(self, hits: list[Hit]) -> list[Hit]:
        if self._on_unrefined:
            for hit in hits:
                self._on_unrefined(hit)
        return hits


def _read_kit(path: str | Path | None) -> Kit | None:
    if path is None:
        return None
    from rtdrums.files.kit_file import read_kit

    return read_kit(Path(path))


def _new_engine(
    name: str, rate_hz: int, preset: Preset, kit: Kit | None, microphones: tuple[Microphone, ...]
) -> Engine:
    if name != DEFAULT_ENGINE:
        from rtdrums.methods import new_method

        if any(microphone.close_to for microphone in microphones):
            raise RtdrumsError(
                f"Only the {DEFAULT_ENGINE} engine ties a channel to a drum. "
                "Leave out --engine, or list the channels by number alone."
            )
        return new_method(name, rate_hz, preset, kit)
    model = load_model()
    classes = classes_of_kit(kit, preset.decision) if kit else model.classes[preset.decision]
    if any(microphone.close_to for microphone in microphones):
        return CloseMicrophones(rate_hz, model, classes, preset, microphones)
    return KnnEngine(rate_hz, model.weights, classes, preset, max(len(microphones), 1))
