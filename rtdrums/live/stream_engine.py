"""A transcriber on a live stream's clock, which outlives its own errors."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from rtdrums.dsp.arrays import Floats
from rtdrums.engines.controls import corrected
from rtdrums.engines.interface import HitSink
from rtdrums.engines.listening import Listening
from rtdrums.engines.preset import NORMAL_SENSITIVITY, Preset
from rtdrums.errors import RtdrumsError
from rtdrums.formats.presets import VELOCITY_CURVE_RANGE, read_preset
from rtdrums.hits import FAMILIES, SOUNDS, Hit
from rtdrums.kits.kit_file import read_kit
from rtdrums.live.settings import DrumSettings
from rtdrums.transcriber import DEFAULT_ENGINE, controls_of, new_transcriber


def require_live_options(listening: Listening) -> None:
    """Name a bad option before any device is looked for, whose absence would hide it."""
    preset_of(listening)
    if listening.kit is not None:
        read_kit(Path(listening.kit))
    if listening.engine == DEFAULT_ENGINE:
        return
    if math.isinf(new_transcriber(replace(listening, kit=None), 48000).latency_ms):
        raise RtdrumsError(
            f"The {listening.engine} engine needs the whole recording before it decides, "
            "so it cannot play live. Use it with 'rtdrums transcribe'."
        )


def preset_of(listening: Listening) -> Preset:
    return read_preset(listening.preset, listening.sensitivity, listening.velocity_curve)


class StreamEngine:
    """`process`, `recover` and `distrust` are for the callback, and the rest for other threads."""

    def __init__(
        self,
        listening: Listening,
        rate_hz: int,
        channels: int,
        on_refined: HitSink,
        on_reviewed: HitSink,
    ) -> None:
        self._listening, self._rate_hz = listening, rate_hz
        self._transcriber = new_transcriber(
            listening, rate_hz, self._shifting(on_refined), self._shifting(on_reviewed)
        )
        self.latency_ms = self._transcriber.latency_ms
        #: Add this to the transcriber's times, and those of its `controls`, for the stream's.
        self.offset_s = 0.0
        self.is_broken = False
        self._first_frame: int | None = None
        self._tuned: set[str] = set()
        # Whatever an engine compiles or loads on first use must not be left to the callback.
        self._transcriber.process(np.zeros((rate_hz // 10, channels), np.float32))
        self._transcriber.reset()
        self.controls = controls_of(self._transcriber)

    def _shifting(self, sink: HitSink) -> Callable[[Hit], object]:
        return lambda hit: sink(self._on_stream_clock(hit))

    def _on_stream_clock(self, hit: Hit) -> Hit:
        return replace(hit, seconds=hit.seconds + self.offset_s) if self.offset_s else hit

    def process(self, block: Floats, first_frame: int) -> list[Hit]:
        if self.is_broken:
            return []
        if self._first_frame is None:
            self._first_frame, self.offset_s = first_frame, first_frame / self._rate_hz
        hits = self._transcriber.process(block)
        return [self._on_stream_clock(hit) for hit in hits] if hits and self.offset_s else hits

    def recover(self, end_frame: int) -> None:
        """After `process` has raised. A reset is too slow for the callback, so `mend` does that."""
        self.is_broken = True
        if self.controls and self._first_frame is not None:
            self.controls.recover(end_frame - self._first_frame)
            self.is_broken = False

    def distrust(self, start_frame: int, end_frame: int) -> None:
        """Learn nothing from these frames of the stream."""
        if self.controls:
            start_s, end_s = start_frame / self._rate_hz, end_frame / self._rate_hz
            self.controls.distrust(start_s - self.offset_s, end_s - self.offset_s)

    def mend(self) -> None:
        """Only while `is_broken`, when the callback leaves the transcriber alone."""
        self._transcriber.reset()
        self._first_frame, self.is_broken = None, False

    def flush(self) -> list[Hit]:
        return [] if self.is_broken else list(map(self._on_stream_clock, self._transcriber.flush()))

    def can_follow(self, listening: Listening) -> bool:
        """Whether `tune` can make the change, without a new engine."""
        ours = self._listening
        if self.controls is None:
            return listening == ours
        same = replace(listening, sensitivity=ours.sensitivity, velocity_curve=ours.velocity_curve)
        return same == ours

    def tune(self, preset: Preset, drums: Mapping[str, DrumSettings]) -> None:
        """Take the preset's sensitivities and velocity curves, with the drummer's changes."""
        if (controls := self.controls) is None:
            return
        sensitivities, curves = {}, {}
        for name in sorted(drums, key=lambda name: name not in FAMILIES):
            # The engine has one setting for all the sounds of a family.
            key = SOUNDS[name][0].family if name in SOUNDS else name
            if key in FAMILIES or (name not in SOUNDS and name in controls.sounds):
                if (sensitivity := drums[name].sensitivity) is not None:
                    sensitivities[key] = sensitivity
                if drums[name].velocity_curve != 1:
                    curves[key] = drums[name].velocity_curve
        controls.set_sensitivity(preset.sensitivity)
        controls.set_velocity_curve(preset.velocity_curve)
        self._tuned |= {*sensitivities, *curves}
        for key in self._tuned:
            usual = preset.drum_sensitivity.get(key, NORMAL_SENSITIVITY)
            controls.set_sensitivity(sensitivities.get(key, usual), key)
            curve = preset.velocity_curve_of(key) * curves.get(key, 1)
            controls.set_velocity_curve(float(np.clip(curve, *VELOCITY_CURVE_RANGE)), key)

    def corrected(self, hits: Iterable[Hit]) -> list[Hit]:
        """In time order, with the drummer's word for the strokes that they corrected."""
        corrections = self.controls.corrections() if self.controls else []
        return corrected(hits, [c._replace(seconds=c.seconds + self.offset_s) for c in corrections])
