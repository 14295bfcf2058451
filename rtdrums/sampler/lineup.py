"""Works out which files play for each sound, at each velocity and on each turn."""

import math
import os
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import islice, product
from typing import TypeVar

from rtdrums.errors import RtdrumsError
from rtdrums.formats.audio.reader import open_audio
from rtdrums.hits import SOUNDS
from rtdrums.sampler.instruments import choose_instruments
from rtdrums.sampler.layers import (
    LONGEST_SAMPLE_S,
    MOST_FILES,
    VELOCITIES,
    Instrument,
    KitPlan,
    Layer,
    too_large,
)

MOST_LAYERS, MOST_TURNS, MOST_CHOICES, MOST_OPCODES_NAMED = 5000, 100, 20, 10
T = TypeVar("T")
STAND_INS = {
    "snare": ("sidestick",),
    "sidestick": ("snare",),
    "hihat_closed": ("hihat_pedal", "hihat_open"),
    "hihat_pedal": ("hihat_closed", "hihat_open"),
    "hihat_open": ("hihat_closed", "hihat_pedal"),
    "tom_high": ("tom_mid", "tom_floor"),
    "tom_mid": ("tom_high", "tom_floor"),
    "tom_floor": ("tom_mid", "tom_high"),
    "ride": ("crash",),
    "crash": ("ride",),
}


@dataclass(frozen=True, eq=False)
class Stroke:
    """One recorded stroke, with a layer for each microphone."""

    layers: tuple[Layer, ...]


#: For each velocity, the turns of the round robin. For each turn, what sounds together.
Strokes = dict[int, list[tuple[Stroke, ...]]]


class Lineup:
    """Reads only the samples' headers. A sample that cannot be opened is a fault of the plan."""

    def __init__(self, plan: KitPlan, own: Mapping[str, int]) -> None:
        self.plan, self.wanted = plan, list(dict.fromkeys((*SOUNDS, *own)))
        self._lengths_s: dict[os.PathLike[str], float | None] = {}
        self._strokes_of = cache(self._playable_strokes)
        candidates = list(plan.instruments)
        # An instrument with no sample left gives way to the next best.
        for _ in range(MOST_CHOICES):
            self.instruments = choose_instruments(candidates, own)
            if not (mute := {i for i in self.instruments.values() if not self._strokes_of(i)}):
                break
            candidates = [instrument for instrument in candidates if instrument not in mute]
        self.sounds = {s: self._strokes_of(i) for s, i in self.instruments.items() if i not in mute}
        self.require_drums()

    @property
    def stand_ins(self) -> dict[str, str]:
        """The sounds that the kit lacks, each with the one that plays in its place."""
        return {
            sound: other
            for sound, others in STAND_INS.items()
            for other in reversed(others)
            if sound not in self.sounds and other in self.sounds
        }

    @property
    def silent(self) -> list[str]:
        return [sound for sound in self.wanted if sound not in (*self.sounds, *self.stand_ins)]

    def silenced_by(self, sound: str) -> list[str]:
        """The sounds that this one chokes."""
        groups = set(self.instruments[sound].groups)
        return [s for s in self.sounds if groups.intersection(self.instruments[s].silenced_by)]

    def length_s(self, layer: Layer) -> float:
        return (self._lengths_s[layer.sample.path] or 0) / 2 ** (layer.sample.semitones / 12)

    def remarks(self) -> list[str]:
        plan = self.plan
        remarks = list(plan.remarks)
        if first := next(iter(plan.faults), None):
            count = len(plan.faults)
            more = f" That is one of {count} faults: rtdrums sounds lists them." * (count > 1)
            remarks.append(f"{first}{more} The rest of the kit plays.")
        if ignored := sorted(plan.ignored):
            more = ", ..." * (len(ignored) > MOST_OPCODES_NAMED)
            listed = ", ".join(ignored[:MOST_OPCODES_NAMED])
            remarks.append(f"Ignored these SFZ opcodes: {listed}{more or '.'}")
        if silent := [sound for sound in self.silent if sound != "other"]:
            remarks.append(f"{plan.source} has no sound for: {', '.join(silent)}.")
        return remarks

    def require_drums(self) -> None:
        if self.sounds:
            return
        usual = "Name files like kick.wav and snare.wav, or give a Hydrogen kit or an SFZ file."
        fault = next(iter(self.plan.faults), None)
        raise RtdrumsError(f"Found no drums in {self.plan.source}. {fault or usual}")

    def _playable_strokes(self, instrument: Instrument) -> Strokes:
        layers = instrument.layers()
        if len(layers) > MOST_LAYERS:
            raise too_large(self.plan.source, f"{MOST_LAYERS} samples for one drum")
        if len(self._lengths_s) + len(layers) > MOST_FILES:
            raise too_large(self.plan.source)
        return strokes_of([layer for layer in layers if self._opens(layer)])

    def _opens(self, layer: Layer) -> bool:
        path = layer.sample.path
        if path not in self._lengths_s:
            self._lengths_s[path] = None
            try:
                if not os.path.exists(path):
                    name = self.plan.name_of(path)
                    raise RtdrumsError(f"{self.plan.source} lacks its sample {name}.")
                with open_audio(path) as audio:
                    self._lengths_s[path] = require_short(path, audio.frames / audio.rate_hz)
            except RtdrumsError as error:
                self.plan.add_fault(str(error))
        return self._lengths_s[path] is not None


def require_short(path: os.PathLike[str], seconds: float) -> float:
    if seconds > LONGEST_SAMPLE_S:
        raise RtdrumsError(f"{path} is longer than {LONGEST_SAMPLE_S} s. Cut it to one stroke.")
    return seconds


def strokes_of(layers: Sequence[Layer]) -> Strokes:
    microphones = defaultdict(list)
    for layer in layers:
        microphones[layer.velocities, layer.turn].append(layer)
    strokes = [Stroke(tuple(together)) for together in microphones.values()]
    turns_of = cache(lambda playing: list(dict.fromkeys(_turns(playing))))
    covered = {
        velocity: turns
        for velocity in VELOCITIES
        if (turns := turns_of(tuple(s for s in strokes if velocity in s.layers[0].velocities)))
    }
    return for_every_velocity(covered)


def for_every_velocity(covered: dict[int, T]) -> dict[int, T]:
    """A velocity that is not covered borrows from the nearest that is."""

    def nearest(velocity: int) -> int:
        return velocity if velocity in covered else min(covered, key=lambda v: abs(v - velocity))

    return {velocity: covered[nearest(velocity)] for velocity in VELOCITIES} if covered else {}


def _turns(strokes: Sequence[Stroke]) -> Iterator[tuple[Stroke, ...]]:
    """Strokes that a player would pick at random take turns, so that a render can be repeated."""
    turns = [stroke.layers[0].turn for stroke in strokes]
    steps = range(min(math.lcm(*(turn.length for turn in turns)), MOST_TURNS))
    draws = sorted({turn.random_span[0] for turn in turns})
    # Kits write spans such as 0 to 0.34 and 0.33 to 0.67, so each is tried at its middle.
    ends = [*draws[1:], max((turn.random_span[1] for turn in turns), default=1)]
    middles = [(low + high) / 2 for low, high in zip(draws, ends, strict=False)]
    for draw, step in islice(product(middles, steps), MOST_TURNS):
        if together := tuple(
            stroke
            for stroke, (position, length, (low, high)) in zip(strokes, turns, strict=True)
            if step % length == position and low <= draw < high
        ):
            yield together
