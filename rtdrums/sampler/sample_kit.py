"""Loads a sample kit of any format into memory, for the sampler."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from rtdrums.dsp.arrays import Floats
from rtdrums.sampler.layers import MOST_KIT_BYTES, Response, Sample, too_much_sound
from rtdrums.sampler.lineup import Lineup, Stroke, Strokes, for_every_velocity
from rtdrums.sampler.mixdown import mixed_down
from rtdrums.sampler.opening import open_plan
from rtdrums.sampler.voices import MOST_VOICES

STEREO_FRAME_BYTES = 8


class Clip(NamedTuple):
    """Frames of the bank, and how loud to play them."""

    start: int
    end: int
    gain: float


#: For each velocity, the turns of the round robin. For each turn, what sounds together.
Turns = dict[int, list[list[Clip]]]


@dataclass(frozen=True)
class SampleKit:
    bank: Floats  # (frames, 2): every stroke, end to end
    sounds: Mapping[str, Turns]
    chokes: Mapping[str, Sequence[str]]  # the sounds that each one silences
    remarks: Sequence[str]


def read_sample_kit(
    path: Path | None, rate_hz: int, own: Mapping[str, int] | None = None
) -> SampleKit:
    """`own` has the names and notes of the drummer's own sounds, to be looked for too."""
    with open_plan(path, own or {}) as plan:
        lineup = Lineup(plan, own or {})
        bank, most_turns = _Bank(lineup, rate_hz), _turns_that_fit(lineup, rate_hz)
        sounds = {name: bank.turns(strokes, most_turns) for name, strokes in lineup.sounds.items()}
    lineup.sounds = {name: lineup.sounds[name] for name in sounds if sounds[name]}
    lineup.require_drums()
    players = {name: name for name in lineup.sounds} | lineup.stand_ins
    return SampleKit(
        bank.joined(),
        {name: sounds[player] for name, player in players.items()},
        {name: lineup.silenced_by(name) for name in lineup.sounds},
        lineup.remarks(),
    )


def _turns_that_fit(lineup: Lineup, rate_hz: int) -> int:
    """A kit that would pass the limit plays fewer of its round robins."""
    tables = [turns for strokes in lineup.sounds.values() for turns in strokes.values()]
    longest, total_s = max(map(len, tables)), 0.0
    counted: set[object] = set()
    for turn in range(longest):
        for stroke in {stroke for turns in tables if turns[turn:] for stroke in turns[turn]}:
            if (parts := tuple(part.samples for part in _parts(stroke))) not in counted:
                counted.add(parts)
                total_s += len(parts) * max(map(lineup.length_s, stroke.layers))
        if total_s * rate_hz * STEREO_FRAME_BYTES > MOST_KIT_BYTES:
            if not turn:
                raise too_much_sound(lineup.plan.source)
            lineup.plan.remarks.append(
                f"{lineup.plan.source} plays {turn} of its {longest} round robins, to save memory."
            )
            return turn
    return longest


class _Part(NamedTuple):
    """The microphones of a stroke that follow the velocity alike, and so can be mixed."""

    samples: tuple[Sample, ...]
    gain: float
    response: Response


def _parts(stroke: Stroke) -> Iterator[_Part]:
    alike = defaultdict(list)
    for layer in stroke.layers:
        alike[layer.response].append(layer.sample)
    for response, samples in alike.items():
        # With the level taken out, a file that several layers use is held only once.
        gain = max(abs(sample.gain) for sample in samples)
        scaled = (sample._replace(gain=sample.gain / (gain or 1)) for sample in samples)
        yield _Part(tuple(scaled), gain, response)


class _Bank:
    def __init__(self, lineup: Lineup, rate_hz: int) -> None:
        self._plan, self._rate_hz, self._frames = lineup.plan, rate_hz, 0
        self._sounds: list[Floats] = []
        self._places: dict[object, list[tuple[int, int]]] = {}
        self._placed: dict[Stroke, list[tuple[_Part, tuple[int, int]]]] = {}

    def turns(self, strokes: Strokes, most_turns: int) -> Turns:
        """Empty if none of the strokes could be decoded."""
        heard = {}
        for velocity, turns in strokes.items():
            clips = [self._clips(together, velocity) for together in turns[:most_turns]]
            if any(clips):
                heard[velocity] = list(filter(None, clips))
        return for_every_velocity(heard)

    def joined(self) -> Floats:
        """Each sound is freed as it is copied, so the kit is never in memory twice."""
        bank, end = np.empty((self._frames, 2), np.float32), self._frames
        while self._sounds:
            sound = self._sounds.pop()
            bank[end - len(sound) : end] = sound
            end -= len(sound)
        return bank

    def _clips(self, strokes: Sequence[Stroke], velocity: int) -> list[Clip]:
        return [
            Clip(start, end, part.gain * part.response[velocity])
            for stroke in strokes[:MOST_VOICES]
            for part, (start, end) in self._place(stroke)
            if start < end
        ][:MOST_VOICES]

    def _place(self, stroke: Stroke) -> list[tuple[_Part, tuple[int, int]]]:
        if stroke not in self._placed:
            parts = list(_parts(stroke))
            if (samples := tuple(part.samples for part in parts)) not in self._places:
                mixes = mixed_down(samples, self._rate_hz, self._plan)
                self._places[samples] = [self._add(mix) for mix in mixes]
            self._placed[stroke] = list(zip(parts, self._places[samples], strict=True))
        return self._placed[stroke]

    def _add(self, sound: Floats) -> tuple[int, int]:
        self._sounds.append(sound)
        self._frames += len(sound)
        # The header of a lossy file may not have said how long it is.
        if self._frames * STEREO_FRAME_BYTES > MOST_KIT_BYTES:
            raise too_much_sound(self._plan.source)
        return self._frames - len(sound), self._frames
