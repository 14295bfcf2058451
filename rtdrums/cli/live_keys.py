"""The keys of `rtdrums live` in a terminal."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from rtdrums.engines.preset import NORMAL_SENSITIVITY
from rtdrums.errors import RtdrumsError
from rtdrums.formats.presets import SENSITIVITY_RANGE
from rtdrums.hits import FAMILIES, SOUNDS
from rtdrums.live.session import Session
from rtdrums.live.settings import DrumSettings, LiveSettings
from rtdrums.live.stream_engine import preset_of

KEYS_HELP = "1-5 one drum   0 all   + - sensitivity   m mute   r record"
SENSITIVITY_STEP = 0.05
USUAL_TAKES_FOLDER = Path("rtdrums-takes")
_ROW_KEYS = {"0": None, **{str(number): family for number, family in enumerate(FAMILIES, 1)}}
_STEP_KEYS = {"+": 1, "=": 1, "-": -1, "_": -1}  # with Shift or without


class LiveKeys:
    """`chosen` is the family that the keys work on, or None for the whole kit."""

    def __init__(self, session: Session) -> None:
        self._session = session
        self._folder = session.settings.record or USUAL_TAKES_FOLDER
        self._preset = preset_of(session.settings.listening)
        self.chosen: str | None = None

    def press(self, key: str) -> list[str]:
        """Returns lines for the user."""
        try:
            if key in _ROW_KEYS:
                self.chosen = _ROW_KEYS[key]
            elif key in _STEP_KEYS:
                self._session.adjust(self._with_step(_STEP_KEYS[key]))
            elif key == "m":
                self._session.adjust(self._with_mute_switched())
            elif key == "r":
                self._switch_recording()
        except RtdrumsError as error:
            return [str(error)]
        return []

    def sensitivity(self, family: str | None) -> float:
        """A family's moves it up or down from the whole kit's, and 0.5 leaves it there."""
        settings = self._session.settings
        if family is None:
            overall = settings.listening.sensitivity
            return self._preset.sensitivity if overall is None else overall
        own = [settings.drums[name].sensitivity for name in _names_in(family, settings)]
        usual = self._preset.drum_sensitivity.get(family, NORMAL_SENSITIVITY)
        return next((value for value in reversed(own) if value is not None), usual)

    def is_muted(self, family: str) -> bool:
        settings = self._session.settings
        return any(settings.drums[name].muted for name in _names_in(family, settings))

    def _with_step(self, direction: int) -> LiveSettings:
        settings, (least, most) = self._session.settings, SENSITIVITY_RANGE
        if self._session.controls is None:
            raise RtdrumsError("This engine's sensitivity is set at the start, with --sensitivity.")
        value = round(self.sensitivity(self.chosen) + direction * SENSITIVITY_STEP, 2)
        value = min(max(value, least), most)
        if self.chosen is None:
            return replace(settings, listening=replace(settings.listening, sensitivity=value))
        return _with_family(settings, self.chosen, "sensitivity", value)

    def _with_mute_switched(self) -> LiveSettings:
        settings, families = self._session.settings, [self.chosen] if self.chosen else FAMILIES
        muted = not all(map(self.is_muted, families))
        for family in families:
            settings = _with_family(settings, family, "muted", muted)
        return settings

    def _switch_recording(self) -> None:
        was_recording = self._session.is_recording
        self._session.adjust(replace(self._session.settings, record=None))
        if not was_recording:
            self._session.adjust(replace(self._session.settings, record=self._folder))


def _names_in(family: str, settings: LiveSettings) -> list[str]:
    """The entries of `settings.drums` for a family, and then those for its sounds."""
    sounds = [name for name, (drum, _) in SOUNDS.items() if drum.family == family]
    return [name for name in dict.fromkeys((family, *sounds)) if name in settings.drums]


def _with_family(settings: LiveSettings, family: str, field: str, value: Any) -> LiveSettings:
    """Its sounds lose their own value, which would outrank the family's."""
    drums = dict(settings.drums)
    for name in _names_in(family, settings):
        drums[name] = replace(drums[name], **{field: getattr(DrumSettings(), field)})
    drums[family] = replace(drums.get(family, DrumSettings()), **{field: value})
    return replace(settings, drums={n: d for n, d in drums.items() if d != DrumSettings()})
