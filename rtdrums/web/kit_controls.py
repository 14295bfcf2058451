"""The audio process's side of the Kit page. Nothing here reopens the device."""

import io
from collections.abc import Callable
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np
import soundfile

from rtdrums.devices.midi_ports import list_midi_ports
from rtdrums.engines.controls import Controls, Correction
from rtdrums.engines.kit import MOST_PLAYED, Kit
from rtdrums.errors import RtdrumsError, unknown_choice
from rtdrums.formats.note_maps import MAPS_FOLDER
from rtdrums.formats.presets import SENSITIVITY_RANGE, in_range
from rtdrums.hits import USUAL_SOUND
from rtdrums.kits.kit_file import read_kit, write_kit
from rtdrums.kits.library import file_stem, new_kit_path
from rtdrums.live.session import Session
from rtdrums.live.settings import LiveSettings, MidiSettings
from rtdrums.live.stream_engine import preset_of
from rtdrums.sampler.installed import installed_kits
from rtdrums.web.kit_pads import pad_hits, pad_state, with_pad_change

SHOWN_STROKES = 14
CORRECTED = "corrected"
LISTENING_PEAK = 0.7


class KitControls:
    """For one opening of the session. The page asks for its public methods by name."""

    def __init__(self, session: Session, folder: Path, say: Callable[[str], object]) -> None:
        self._session, self._folder, self._say = session, folder, say
        self._preset = preset_of(session.settings.listening)
        self._maps = {path.stem: path.stem for path in sorted(MAPS_FOLDER.glob("*.toml"))}
        self._maps.setdefault(session.settings.note_map, session.settings.note_map)
        self._sounds = {path.name: path for path in installed_kits()}
        if sounds := session.settings.sampler and session.settings.sampler.sounds:
            self._sounds[sounds.name] = sounds
        self.find_ports()
        self._adopt_kit()

    def _adopt_kit(self) -> None:
        path = self._session.settings.listening.kit
        self._kit_path = None if path is None else Path(path).absolute()
        self._kit = read_kit(self._kit_path) if self._kit_path else Kit(())
        self._pads = pad_hits({s.name: s.note for s in self._kit.sounds if s.note is not None})
        self._saved_corrections: list[Correction] = self._corrections()

    def settings_view(self) -> dict[str, Any]:
        session, settings = self._session, self._session.settings
        midi, sampler, overall = settings.midi, settings.sampler, settings.listening.sensitivity
        pads = (pad_state(h, settings, session.routing, self._preset) for h in self._pads.values())
        return {
            "pads": list(pads),
            "kit": self._kit_path and str(self._kit_path),
            "decision": self._preset.decision,
            "can_correct": session.controls is not None,
            "sensitivity": self._preset.sensitivity if overall is None else overall,
            "map": settings.note_map,
            "maps": list(self._maps),
            "port": midi and midi.port,
            "ports": self._ports,
            "midi": session.midi_name,
            "channel": (midi or MidiSettings()).channel,
            "osc": settings.osc,
            "has_sampler": sampler is not None,
            "sounds": sampler and sampler.sounds and sampler.sounds.name,
            "sample_kits": list(self._sounds),
        }

    def playing_view(self) -> dict[str, Any]:
        controls, corrections = self._session.controls, self._corrections()
        known = controls.familiarity() if controls else {}
        strokes = controls.recent_strokes()[-SHOWN_STROKES:] if controls else []
        return {
            "known": {
                name if name in self._pads else USUAL_SOUND.get(name, name): (
                    count,
                    round(share, 2),
                )
                for name, (count, share) in sorted(known.items())
            },
            "strokes": [asdict(stroke) for stroke in reversed(strokes)],
            "corrections": len(corrections),
            "is_unsaved": corrections != self._saved_corrections,
        }

    def correct(self, stroke: int, sound: str, as_well: bool) -> None:
        self._controls.correct(stroke, sound, as_well=as_well)

    def undo(self) -> None:
        if not self._controls.undo():
            raise RtdrumsError("There is no correction to undo.")

    def stroke_wav(self, stroke: int) -> bytes:
        audio, coded = self._controls.stroke_audio(stroke), io.BytesIO()
        gain = LISTENING_PEAK / max(float(np.abs(audio).max()), 1e-3)
        soundfile.write(coded, audio * gain, self._session.rate_hz, "PCM_16", format="WAV")
        return coded.getvalue()

    def set_pad(self, sound: str, field: str, value: object) -> None:
        if sound not in self._pads:
            raise unknown_choice("drum", sound, self._pads)
        session = self._session
        hit = self._pads[sound]
        session.adjust(with_pad_change(session.settings, session.routing, hit, field, value))

    def set_sensitivity(self, value: float) -> None:
        settings, value = self._session.settings, in_range("Sensitivity", value, SENSITIVITY_RANGE)
        self._adjust(listening=replace(settings.listening, sensitivity=value))

    def set_map(self, name: str) -> None:
        """Its notes replace those that were set by hand."""
        if name not in self._maps:
            raise unknown_choice("map", name, self._maps)
        drums = {n: replace(drum, note=None) for n, drum in self._session.settings.drums.items()}
        self._adjust(note_map=name, drums=drums)

    def set_sounds(self, name: str | None) -> None:
        if not (sampler := self._session.settings.sampler):
            raise RtdrumsError("No sounds are playing. Start again with --play.")
        if name is not None and name not in self._sounds:
            raise unknown_choice("sample kit", name, self._sounds)
        self._adjust(sampler=replace(sampler, sounds=None if name is None else self._sounds[name]))

    def find_ports(self) -> None:
        self._ports = [port for ports in list_midi_ports().values() for port in ports]

    def set_midi(self, port: str | None, channel: int) -> None:
        midi = self._session.settings.midi or MidiSettings(required=False)
        self._adjust(midi=replace(midi, port=port, channel=channel))

    def set_osc(self, address: str | None) -> None:
        self._adjust(osc=address)

    def choose_kit(self, path: Path | None, keep_corrections: bool = True) -> None:
        if path != self._kit_path:
            if keep_corrections:
                self.with_corrections_kept()
            self._adjust(listening=replace(self._session.settings.listening, kit=path))
            self._adopt_kit()

    def save_kit(self, name: str) -> Path:
        """Under its own name a kit is brought up to date. No other kit is ever replaced."""
        path = self._kit_path
        if path is None or (name and file_stem(name) != file_stem(path.stem)):
            path = new_kit_path(self._folder, name)
        self._write(path)
        return path

    def with_corrections_kept(self) -> LiveSettings:
        """For before the engine goes. Corrections that were not saved get a kit of their own."""
        settings, path = self._session.settings, self._kit_path
        if self._corrections() == self._saved_corrections:
            return settings
        if not (path and path.parent == self._folder and CORRECTED in path.stem):
            path = new_kit_path(self._folder, f"{path.stem if path else 'my-kit'}-{CORRECTED}")
        self._write(path)
        self._say(f"Your corrections are kept in the kit {path.stem}.")
        return replace(settings, listening=replace(settings.listening, kit=path))

    def _write(self, path: Path) -> None:
        corrections, learnt = self._corrections(), self._controls.learnt_strokes().for_kit()
        if not (learnt or self._kit.sounds):
            raise RtdrumsError("Nothing has been learnt yet. Play for a while, then save.")
        # The drummer's word is the last to be dropped.
        dropped = sorted(learnt, key=lambda stroke: stroke.is_corrected)[:-MOST_PLAYED]
        write_kit(replace(self._kit, played=tuple(s for s in learnt if s not in dropped)), path)
        self._saved_corrections = corrections

    def _adjust(self, **changes: Any) -> None:
        self._session.adjust(replace(self._session.settings, **changes))

    def _corrections(self) -> list[Correction]:
        return self._session.controls.corrections() if self._session.controls else []

    @property
    def _controls(self) -> Controls:
        if (controls := self._session.controls) is None:
            raise RtdrumsError("This engine does not learn. Leave out --engine, or --channel.")
        return controls
