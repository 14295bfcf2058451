"""The guided calibration, as a state machine that is fed audio. The terminal and the page show it.

The drummer's hands stay on the sticks: enough strokes and a pause move on, silence skips a drum,
and stopping after a stroke or two starts it again.
"""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
import soxr

from rtdrums.dsp.arrays import Floats
from rtdrums.engines.kit import IGNORE, KIT_RATE_HZ, Kit
from rtdrums.engines.preset import Preset
from rtdrums.errors import RtdrumsError
from rtdrums.kits.assembly import FEWEST_STROKES, RecordedStrokes, assemble_kit, find_twins
from rtdrums.kits.cache import classes_of_kit
from rtdrums.kits.kit_file import read_kit, write_kit
from rtdrums.kits.strokes import cut_strokes, find_attacks, level_db
from rtdrums.kits.validation import try_kit

SPOKEN = {
    "kick": "kick",
    "snare": "snare",
    "sidestick": "side stick",
    "hihat_closed": "closed hi-hat",
    "hihat_open": "open hi-hat",
    "hihat_pedal": "hi-hat pedal",
    "tom_high": "high tom",
    "tom_mid": "middle tom",
    "tom_floor": "floor tom",
    "ride": "ride",
    "crash": "crash",
}
USUAL_DRUMS = tuple(SPOKEN)
WANTED_STROKES = 8
ROOM_S, COUNT_EVERY_S = 2.0, 0.15
MOVE_ON_AFTER_S, GIVE_UP_AFTER_S, SKIP_AFTER_S, LONGEST_TAKE_S = 1.5, 4.0, 7.0, 40.0
CLIPPING, MOST_CLIPPED_FRAMES = 0.98, 40
QUIET_PEAK, LEAST_RANGE_DB = 0.01, 30.0


class SoundCheck:
    """Call `feed` with mono blocks until `done`, and show `prompt`, `count` and `messages`."""

    def __init__(
        self, rate_hz: int, drums: Sequence[str] = USUAL_DRUMS, strokes: int = WANTED_STROKES
    ) -> None:
        self.drums, self.wanted = tuple(drums), strokes
        self.messages: list[str] = []  # only ever grows
        self.count = 0
        self._resampler = soxr.ResampleStream(rate_hz, KIT_RATE_HZ, 1)
        self._takes: dict[str, RecordedStrokes] = {}
        self._warned = False
        self._place, self._noise_db = -1, 0.0
        self._audio = np.zeros(int((LONGEST_TAKE_S + 1) * KIT_RATE_HZ), np.float32)
        self._frames = self._counted_frames = 0

    @property
    def done(self) -> bool:
        return self._place >= len(self.drums)

    @property
    def drum(self) -> str | None:
        """The drum to play now, or None while the room is measured and at the end."""
        return self.drums[self._place] if 0 <= self._place < len(self.drums) else None

    @property
    def prompt(self) -> str:
        if self.drum is None:
            return "Done." if self.done else "Keep quiet for a moment: listening to the room."
        if self.drum == IGNORE:
            return f"Make the sound to ignore {self.wanted} times."
        return (
            f"Play the {SPOKEN.get(self.drum, self.drum)} {self.wanted} times, from soft to loud."
        )

    @property
    def takes(self) -> list[RecordedStrokes]:
        return list(self._takes.values())

    def feed(self, block: Floats) -> None:
        clean = np.nan_to_num(np.ascontiguousarray(block, np.float32), posinf=0, neginf=0)
        samples, step = self._resampler.resample_chunk(clean), int(COUNT_EVERY_S * KIT_RATE_HZ)
        for start in range(0, len(samples), step):
            if self.done:
                return
            piece = samples[start : start + step]
            self._audio[self._frames : self._frames + len(piece)] = piece
            self._frames += len(piece)
            if self._frames - self._counted_frames >= step:
                self._counted_frames = self._frames
                heard = self._audio[: self._frames]
                if self.drum:
                    self._hear_drum(self.drum, heard)
                else:
                    self._hear_room(heard)

    def skip(self) -> None:
        if self.drum:
            self._takes.pop(self.drum, None)
            self._go_to(self._place + 1, f"Skipped {self.drum}.")

    def redo(self) -> None:
        """Start this drum again, or the one before if this one has not been struck yet."""
        if self._place >= 0:
            place = self._place if self.count else max(self._place - 1, 0)
            self._go_to(place, f"Once more: {self.drums[place]}.")

    def _go_to(self, place: int, message: str) -> None:
        self._place, self.count, self._frames, self._counted_frames = place, 0, 0, 0
        self.messages.append(message)

    def _hear_room(self, audio: Floats) -> None:
        if len(audio) < ROOM_S * KIT_RATE_HZ:
            return
        parts = np.array_split(audio - audio.mean(), 20)
        self._noise_db = float(np.median([level_db(part) for part in parts]))
        if audio.any():
            self._go_to(0, f"The room is at {self._noise_db:.0f} dBFS.")
        else:
            self._go_to(0, "The input is pure silence. Check the microphone and its permission.")

    def _hear_drum(self, drum: str, audio: Floats) -> None:
        # An attack on the first frames is the last drum's ring, cut into.
        attacks = [at for at in find_attacks(audio, self._noise_db) if at > KIT_RATE_HZ // 100]
        self.count = len(attacks)
        pause_s = (len(audio) - max(attacks, default=0)) / KIT_RATE_HZ
        enough_s = MOVE_ON_AFTER_S if self.count >= self.wanted else GIVE_UP_AFTER_S
        if not attacks:
            if pause_s >= SKIP_AFTER_S:
                self.skip()
        elif pause_s >= enough_s or len(audio) >= LONGEST_TAKE_S * KIT_RATE_HZ:
            self._end_take(drum, audio, attacks)

    def _end_take(self, drum: str, audio: Floats, attacks: list[int]) -> None:
        if len(attacks) < FEWEST_STROKES:
            self._go_to(self._place, f"Heard only {len(attacks)}. Play it again, or wait to skip.")
            return
        takes = self._takes | {drum: RecordedStrokes(drum, cut_strokes(audio, attacks))}
        if twins := find_twins(list(takes.values())):
            self._go_to(self._place, f"{twins} are the same sound. Play it again, or wait to skip.")
            return
        self._takes = takes
        problem = self._level_problem(audio)
        if problem and not self._warned:  # asked once only: a laptop's gain may be fixed
            self._warned = True
            self._go_to(self._place, f"{problem} Then play it again.")
        else:
            self._go_to(self._place + 1, f"Got {len(attacks)} strokes of {drum}. {problem}".strip())

    def _level_problem(self, audio: Floats) -> str:
        peak = float(np.abs(audio).max())
        if np.count_nonzero(np.abs(audio) > CLIPPING) > MOST_CLIPPED_FRAMES:
            return "The input clips: turn the gain down or move the microphone away."
        if peak < QUIET_PEAK or 20 * np.log10(peak) < self._noise_db + LEAST_RANGE_DB:
            return "The input is too quiet: turn the gain up or move the microphone nearer."
        return ""


def save_kit(
    takes: Sequence[RecordedStrokes],
    path: Path,
    own_notes: Mapping[str, int] | None = None,
    base: Kit | None = None,
    preset: Preset | None = None,
) -> str:
    """Write the kit, get it ready for the preset, and say how well its drums are told apart."""
    if not any(take.strokes for take in takes):
        raise RtdrumsError("No strokes were heard. Check the input with 'rtdrums doctor'.")
    kit = assemble_kit(takes, own_notes or {}, base)
    write_kit(kit, path)
    preset = preset or Preset("live")
    classes_of_kit(read_kit(path), preset.decision)
    return try_kit(kit, preset).summary()
