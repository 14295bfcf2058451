"""The guided calibration, as a state machine that is fed audio. The terminal and the page show it.

The drummer's hands stay on the sticks: enough strokes and a pause move on, silence skips a drum,
and stopping after a stroke or two starts it again.
"""

from collections.abc import Sequence

import numpy as np
import soxr

from rtdrums.dsp.arrays import Floats
from rtdrums.engines.kit import IGNORE, KIT_RATE_HZ, USUAL_DRUMS
from rtdrums.hits import spoken_name
from rtdrums.kits.assembly import FEWEST_STROKES
from rtdrums.kits.mix_ups import Impression, find_swapped, find_twin
from rtdrums.kits.strokes import RecordedStrokes, level_db
from rtdrums.kits.take_in_progress import TakeInProgress

WANTED_STROKES = 8
ROOM_S, STEP_FRAMES = 2.0, KIT_RATE_HZ // 10
MOVE_ON_AFTER_S, GIVE_UP_AFTER_S, SKIP_AFTER_S, LONGEST_TAKE_S = 1.5, 4.0, 7.0, 40.0
CLIPPING, MOST_CLIPPED_FRAMES = 0.98, 40
QUIET_PEAK, LEAST_RANGE_DB = 0.01, 30.0


class SoundCheck:
    """Call `feed` with mono blocks until `done`, and show `prompt`, `count` and `messages`."""

    def __init__(
        self, rate_hz: int, drums: Sequence[str] = USUAL_DRUMS, strokes: int = WANTED_STROKES
    ) -> None:
        self.messages: list[str] = []  # only ever grows
        #: The two drums that the prompt asks about, if they seem to be swapped.
        self.question: tuple[str, str] | None = None
        self._wanted, self._to_ask, self._asked = strokes, list(drums), list[str]()
        self._resampler = soxr.ResampleStream(rate_hz, KIT_RATE_HZ, 1)
        self._takes: dict[str, Impression] = {}
        self._doubted: set[tuple[str, str]] = set()
        self._warned = self._knows_room = False
        self._take = TakeInProgress(LONGEST_TAKE_S + 1)

    @property
    def done(self) -> bool:
        return not (self._to_ask or self.question)

    @property
    def drum(self) -> str | None:
        """The drum to play now, or None while the room is measured and at the end."""
        if self.question:
            return self.question[0]
        return self._to_ask[0] if self._to_ask and self._knows_room else None

    @property
    def count(self) -> int:
        return len(self._take.strokes)

    @property
    def wanted(self) -> int:
        return FEWEST_STROKES if self.question else self._wanted

    @property
    def prompt(self) -> str:
        if self.question:
            first, second = map(spoken_name, self.question)
            return f"Were the {first} and the {second} swapped? Play the {first} to show which."
        if self.drum is None:
            return "Done." if self.done else "Keep quiet for a moment: listening to the room."
        if self.drum == IGNORE:
            return f"Make the sound to ignore {self.wanted} times."
        return f"Play the {spoken_name(self.drum)} {self.wanted} times, from soft to loud."

    @property
    def takes(self) -> list[RecordedStrokes]:
        return [impression.take for impression in self._takes.values()]

    def feed(self, block: Floats) -> None:
        clean = np.nan_to_num(np.ascontiguousarray(block, np.float32), posinf=0, neginf=0)
        samples = self._resampler.resample_chunk(clean)
        for start in range(0, len(samples), STEP_FRAMES):
            if self.done:
                return
            self._take.add(samples[start : start + STEP_FRAMES])
            if drum := self.drum:
                self._hear_drum(drum)
            elif len(self._take.audio) >= ROOM_S * KIT_RATE_HZ:
                self._hear_room(self._take.audio)

    def skip(self) -> None:
        if self.question:
            self.answer(False)
        elif drum := self.drum:
            self._takes.pop(drum, None)
            self._move_on(f"Skipped the {spoken_name(drum)}.")

    def redo(self) -> None:
        """Start this drum again, or the one before if this one has not been struck yet."""
        if self.drum and not self.question:
            if self._asked and not self.count:
                self._to_ask.insert(0, self._asked.pop())
            self._start_take(f"Once more: the {spoken_name(self._to_ask[0])}.")

    def answer(self, were_swapped: bool) -> None:
        if names := self.question:
            self.question = None
            if were_swapped:
                takes = [self._takes[name].take for name in reversed(names)]
                for name, take in zip(names, takes, strict=True):
                    self._takes[name] = Impression(take._replace(name=name))
            self._start_take("Swapped them back." if were_swapped else "Kept them as played.")

    def stop(self) -> list[str]:
        """End early, with the strokes so far. Returns the drums that are still to be played."""
        if (drum := self.drum) and not self.question and self.count >= FEWEST_STROKES:
            self._warned = True
            self._end_take(drum)
        unplayed = [drum for drum in self._to_ask if drum not in self._takes]
        if self.question:
            first, second = map(spoken_name, self.question)
            self.messages.append(f"The {first} and the {second} may be swapped.")
        self._to_ask, self.question = [], None
        return unplayed

    def _start_take(self, message: str) -> None:
        self._take.clear()
        self.messages.append(message)

    def _move_on(self, message: str) -> None:
        self._asked.append(self._to_ask.pop(0))
        self._start_take(message)

    def _hear_room(self, audio: Floats) -> None:
        parts = np.array_split(audio - audio.mean(), 20)
        # The quiet parts, since the drummer may still be talking or settling down.
        self._take.noise_db = float(np.percentile([level_db(part) for part in parts], 15))
        self._knows_room = True
        if audio.any():
            self._start_take(f"The room is at {self._take.noise_db:.0f} dBFS.")
        else:
            self._start_take("The input is pure silence. Check the microphone and its permission.")

    def _hear_drum(self, drum: str) -> None:
        take = self._take
        take.find_strokes(drum)
        is_full = len(take.audio) >= LONGEST_TAKE_S * KIT_RATE_HZ
        enough_s = MOVE_ON_AFTER_S if self.count >= self.wanted else GIVE_UP_AFTER_S
        if not self.count:
            # Whoever is talking has not skipped the drum.
            if take.seconds_since(take.onsets) >= SKIP_AFTER_S or is_full:
                self.skip()
        elif take.seconds_since(take.strokes) >= enough_s or is_full:
            self._end_take(drum)

    def _end_take(self, drum: str) -> None:
        take = self._take.cut(drum)
        if self.question and take.strokes:
            heard = Impression(take)
            own, other = (heard.distance_db(self._takes[name]) for name in self.question)
            self.answer(other < own)
        elif len(take.strokes) < FEWEST_STROKES:
            self._start_take(f"Heard only {len(take.strokes)}. Play it again, or wait to skip.")
        else:
            self._judge(Impression(take))

    def _judge(self, new: Impression) -> None:
        earlier = [take for take in self._takes.values() if take.name != new.name]
        if twin := find_twin(new, earlier):
            self._settle_twins(twin, new)
            return
        self._takes[new.name], problem = new, self._level_problem()
        if problem and not self._warned:  # asked once only: a laptop's gain may be fixed
            self._warned = True
            self._start_take(f"{problem} Then play it again.")
            return
        got = f"Got {len(new.take.strokes)} strokes of the {spoken_name(new.name)}."
        self._move_on(f"{got} {problem}".strip())
        if other := find_swapped(new, earlier):
            self.question = other.name, new.name

    def _settle_twins(self, first: Impression, second: Impression) -> None:
        """A drummer who gives the same sound again after being told is taken at their word."""
        early, late = spoken_name(first.name), spoken_name(second.name)
        names = first.name, second.name
        if first.is_more_like(second.name) or names in self._doubted:
            del self._takes[first.name]
            self._takes[second.name] = second
            self._move_on(f"Got the {late}. The {early} before was the same sound, so once more.")
            self._to_ask.insert(0, first.name)
            return
        if not second.is_more_like(first.name):
            self._doubted.add(names)
        self._start_take(
            f"That is the same sound as the {early}. Play the {late}, or wait to skip."
        )

    def _level_problem(self) -> str:
        sizes = np.abs(self._take.audio)
        peak = float(sizes.max())
        if np.count_nonzero(sizes > CLIPPING) > MOST_CLIPPED_FRAMES:
            return "The input clips: turn the gain down or move the microphone away."
        if peak < QUIET_PEAK or 20 * np.log10(peak) < self._take.noise_db + LEAST_RANGE_DB:
            return "The input is too quiet: turn the gain up or move the microphone nearer."
        return ""
