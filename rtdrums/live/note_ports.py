"""The MIDI and OSC ports of a session."""

from collections.abc import Callable

from rtdrums.devices.midi_ports import MidiPort
from rtdrums.devices.osc import OscPort
from rtdrums.devices.streams import JACK
from rtdrums.errors import RtdrumsError
from rtdrums.live.notes import MidiNotes, all_notes_off
from rtdrums.live.settings import LiveSettings


class NotePorts:
    """Shares with `earlier` the ports that have not changed, which keeps a DAW's connections."""

    def __init__(
        self, settings: LiveSettings, say: Callable[[str], None], earlier: "NotePorts | None" = None
    ) -> None:
        self._settings, self._say = settings, say
        self.osc: OscPort | None = None
        self.midi: MidiPort | None = None
        self._midi_is_there = True
        if earlier and earlier._settings.osc == settings.osc:
            self.osc = earlier.osc
        elif settings.osc is not None:
            self.osc = OscPort(settings.osc)
        try:
            self._open_midi(earlier)
        except RtdrumsError:
            self.close(keeping=earlier)
            raise

    def _open_midi(self, earlier: "NotePorts | None") -> None:
        if (midi := self._settings.midi) is None:
            return
        if earlier and earlier._settings.midi and earlier._settings.midi.port == midi.port:
            self.midi, self._midi_is_there = earlier.midi, earlier._midi_is_there
            return
        try:
            self.midi = MidiPort(midi.port)
        except RtdrumsError as error:
            if midi.required or midi.port is not None:
                raise
            self._say(f"Going on without MIDI. {error}")

    def new_notes(self, rate_hz: int, audio_system: str | None) -> MidiNotes | None:
        if not (self.midi and self._settings.midi):
            return None
        is_exact = self.midi.system == audio_system == JACK
        return MidiNotes(self.midi.send, self._settings.midi, rate_hz, is_exact)

    def end_notes(self) -> None:
        """For when the callback cannot, because it has stalled."""
        if self.midi and self._settings.midi:
            self.midi.send_aside(all_notes_off(self._settings.midi))

    def keep_connected(self) -> bool:
        """Returns whether the MIDI port has just come back."""
        if not self.midi or self.midi.keep_connected() == self._midi_is_there:
            return False
        self._midi_is_there = not self._midi_is_there
        if self._midi_is_there:
            self._say(f"The MIDI port {self.midi.name} is back.")
        else:
            self._say(f"Lost the MIDI port {self.midi.name}. Waiting for it.")
        return self._midi_is_there

    def close(self, keeping: "NotePorts | None" = None) -> None:
        for port in (self.midi, self.osc):
            if port and not (keeping and port in (keeping.midi, keeping.osc)):
                port.close()
