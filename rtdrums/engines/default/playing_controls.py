"""The default engine's controls. A change replaces one attribute, which `process` then notices."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from rtdrums.dsp.arrays import Floats
from rtdrums.engines.controls import (
    NOTHING,
    Controls,
    Correction,
    Familiarity,
    LearntStrokes,
    RecentStroke,
)
from rtdrums.engines.default.corrections import MOST_CORRECTIONS, Precedent, Precedents, Word
from rtdrums.engines.default.kit_strokes import (
    LEAD_S,
    LENGTH_S,
    KeptStrokes,
    names_in,
    still_wanted,
)
from rtdrums.engines.default.model import DrumClass
from rtdrums.engines.default.recent_audio import RecentAudio
from rtdrums.engines.default.stroke_log import Entry, StrokeLog
from rtdrums.engines.default.verdicts import Verdict
from rtdrums.engines.kit import KNOWN_SOUNDS, Kit, PlayedStroke
from rtdrums.engines.preset import SENSITIVITY_RANGE, VELOCITY_CURVE_RANGE, Preset, in_range
from rtdrums.errors import RtdrumsError, unknown_choice
from rtdrums.hits import FAMILIES, SOUNDS

HEARD_LEAD_S, HEARD_S = 0.03, 0.5
MOST_DISTRUSTED = 8


@dataclass(frozen=True, eq=False)
class Said:
    entry: Entry
    place: int | None  # the row that was renamed
    word: Word  # all that has been said of this instant so far
    correction: Correction
    audio: Floats


class PlayingControls(Controls):
    def __init__(
        self,
        classes: Sequence[DrumClass],
        preset: Preset,
        kit: Kit,
        audio: RecentAudio,
        skip_to: Callable[[int], None],
    ) -> None:
        self.preset, self._kit, self._audio, self._skip_to = preset, kit, audio, skip_to
        self._class_of = {drum_class.name: index for index, drum_class in enumerate(classes)}
        built_in = [sound for name, sound in KNOWN_SOUNDS.items() if name in SOUNDS]
        own = [c.sounds[0] for c in classes if c.name not in FAMILIES]
        self._sounds = {s.name: s for s in built_in + own if s.class_name in self._class_of}
        self.sounds = tuple(self._sounds)
        self._drums = (*FAMILIES, *(sound.name for sound in own))

    def start(self, log: StrokeLog, kept: KeptStrokes) -> None:
        self._log, self._kept = log, kept
        self.said: tuple[Said, ...] = ()
        self.distrusted_s: tuple[tuple[float, float], ...] = ()
        self._earlier: list[Correction] = []
        self.precedents = Precedents([])

    def recent_strokes(self) -> list[RecentStroke]:
        return self._log.recent_strokes()

    def stroke_audio(self, stroke_id: int) -> Floats:
        return self._audio.around(self._find(stroke_id)[0].verdict.seconds, HEARD_LEAD_S, HEARD_S)

    def correct(self, stroke_id: int, sound: str, *, as_well: bool = False) -> None:
        if sound != NOTHING and sound not in self._sounds:
            raise unknown_choice("drum", sound, self.sounds)
        entry, place = self._find(stroke_id)
        now, rows = self._sounds.get(sound), entry.rows
        if as_well and not now:
            raise RtdrumsError("Nothing cannot be struck as well. Name the drum that was.")
        before = [said for said in self.said if said.entry is entry]
        # The log may not yet show a correction that was made within the same block.
        pending = [said.correction.now for said in before if said.place == place]
        elsewhere = {row.sound.class_name for row in rows[:place] + rows[place + 1 :] if row.sound}
        taken_for = dict.fromkeys(() if as_well else (*rows[place], *pending))
        was = tuple(other for other in taken_for if other and other.class_name not in elsewhere)
        word = dict(before[-1].word) if before else {}
        word |= {self._class_of[other.class_name]: None for other in was}
        if now:
            word[self._class_of[now.class_name]] = now
            if not as_well:
                entry.chosen_rows[self._class_of[now.class_name]] = place
        seconds = entry.verdict.seconds
        correction = Correction(
            seconds, entry.velocities[min(place, len(entry.velocities) - 1)], was, now
        )
        audio = before[0].audio if before else self._audio.around(seconds, LEAD_S, LENGTH_S)
        said = (*self.said, Said(entry, None if as_well else place, word, correction, audio))
        self._earlier += [old.correction for old in said[:-MOST_CORRECTIONS]]
        self.said = said[-MOST_CORRECTIONS:]

    def undo(self) -> bool:
        said, self.said = self.said, self.said[:-1]
        return bool(said)

    def corrections(self) -> list[Correction]:
        return self._earlier + [said.correction for said in self.said]

    def familiarity(self) -> dict[str, Familiarity]:
        return self._log.familiarity()

    def set_sensitivity(self, value: float, drum: str | None = None) -> None:
        value, preset = in_range("The sensitivity", value, SENSITIVITY_RANGE), self.preset
        if drum is None:
            self.preset = replace(preset, sensitivity=value)
        else:
            values = {**preset.drum_sensitivity, self._known(drum): value}
            self.preset = replace(preset, drum_sensitivity=values)

    def set_velocity_curve(self, value: float, drum: str | None = None) -> None:
        value, preset = in_range("The velocity curve", value, VELOCITY_CURVE_RANGE), self.preset
        if drum is None:
            self.preset = replace(preset, velocity_curve=value)
        else:
            values = {**preset.drum_velocity_curve, self._known(drum): value}
            self.preset = replace(preset, drum_velocity_curve=values)

    def distrust(self, start_s: float, end_s: float) -> None:
        self.distrusted_s = (*self.distrusted_s, (start_s, end_s))[-MOST_DISTRUSTED:]

    def is_trusted(self, verdict: Verdict) -> bool:
        return not any(start_s <= verdict.seconds <= end_s for start_s, end_s in self.distrusted_s)

    def learnt_strokes(self) -> LearntStrokes:
        said = {one.entry.verdict: one for one in self.said}
        precedents = Precedents([Precedent(verdict, one.word) for verdict, one in said.items()])
        # A sure stroke that a correction has since cast doubt on is left out.
        strokes = [
            PlayedStroke(audio, names)
            for verdict, names, audio in self._kept.strokes()
            if verdict not in said
            and self.is_trusted(verdict)
            and (not said or names_in(self.precedents.belief(verdict)) == names)
        ]
        strokes += [
            PlayedStroke(one.audio, names_in(precedents.belief(verdict)), is_corrected=True)
            for verdict, one in said.items()
        ]
        from_kit = still_wanted(self._kit.played, strokes)
        return LearntStrokes(self._audio.rate_hz, from_kit, tuple(strokes))

    def recover(self, frames: int) -> None:
        self._skip_to(frames)

    def _known(self, drum: str) -> str:
        if drum not in self._drums:
            raise unknown_choice("drum", drum, self._drums)
        return drum

    def _find(self, stroke_id: int) -> tuple[Entry, int]:
        is_whole = isinstance(stroke_id, int) and not isinstance(stroke_id, bool)
        if not is_whole or (found := self._log.find(stroke_id)) is None:
            raise RtdrumsError(
                "That stroke is no longer kept. Play it again, and pick the new one."
            )
        return found
