"""Drum replacement for files: each sample starts on the attack of the stroke that it replaces."""

from collections import Counter, deque
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import soundfile

from rtdrums.dsp.arrays import Floats
from rtdrums.engines.listening import Listening
from rtdrums.errors import RtdrumsError, unknown_choice
from rtdrums.formats.annotations import ANNOTATION_SUFFIXES, holds_midi, read_hits
from rtdrums.formats.atomic import atomic_path, require_not_input
from rtdrums.formats.audio.no_hits import why_no_hits
from rtdrums.formats.audio.reader import Advance, is_recording, open_audio, with_progress
from rtdrums.formats.note_maps import NoteMap
from rtdrums.formats.reading import warn
from rtdrums.hits import Hit
from rtdrums.kits.selection import Selection, parse_selection
from rtdrums.sampler.sampler import Sampler, own_notes_of
from rtdrums.sampler.settings import SamplerSettings
from rtdrums.transcriber import Stream, wanted_blocks

FORMATS = {".wav": "WAV", ".flac": "FLAC", ".aif": "AIFF", ".aiff": "AIFF"}
TAIL_BLOCK_FRAMES = 4096
LONGEST_WAV_FRAMES = 2**32 // 6 - 2**24
NOTES_RATE_HZ, LATEST_NOTE_HOURS = 48000, 4


@dataclass(frozen=True)
class Rendering:
    listening: Listening
    settings: SamplerSettings
    only: str | None
    note_map: NoteMap
    track: int | None

    def render(self, take: Path, output: Path, advance: Advance) -> int:
        """`take` is a recording, or notes in any form of annotation. Returns the strokes played."""
        if output.suffix.lower() not in FORMATS:
            raise unknown_choice("audio suffix", output.suffix, FORMATS)
        require_not_input([output], [take])
        wanted = parse_selection(self.only, self.listening.kit)
        is_list = take.suffix.lower() in ANNOTATION_SUFFIXES and not is_recording(take)
        if holds_midi(take) or is_list:
            return self._play_notes(take, output, wanted, advance)
        return self._replace_drums(take, output, wanted, advance)

    def _replace_drums(self, take: Path, output: Path, wanted: Selection, advance: Advance) -> int:
        with open_audio(take, self.track) as audio:
            sampler = self._sampler(audio.rate_hz)
            blocks = with_progress(wanted_blocks(audio, self.listening), audio.frames, advance)
            heard = list(Stream(self.listening, audio.rate_hz).hits(blocks))
        hits = [hit for hit in heard if hit in wanted]
        if not hits:
            warn(why_no_hits(take, self.track, self.listening.channel, len(heard)))
        with open_audio(take, self.track, on_warning=lambda said: None) as audio:
            played = play_hits(hits, sampler, audio.rate_hz, audio.mono_blocks())
            _write(output, played, audio.rate_hz, audio.frames)
        return len(hits)

    def _play_notes(self, take: Path, output: Path, wanted: Selection, advance: Advance) -> int:
        if self.settings.dry:
            raise RtdrumsError(f"{take} holds notes, with no sound to blend in. Leave out --dry.")
        hits = [hit for hit in self._drum_notes(take) if hit in wanted]
        if not hits:
            remedy = "Check --only." if self.only else "Check the file and --map."
            raise RtdrumsError(f"{take} has no drum notes to play. {remedy}")
        if hits[-1].seconds > LATEST_NOTE_HOURS * 3600:
            raise RtdrumsError(f"{take} lasts more than {LATEST_NOTE_HOURS} hours. Shorten it.")
        frames = round(hits[-1].seconds * NOTES_RATE_HZ)
        played = play_hits(hits, self._sampler(NOTES_RATE_HZ), NOTES_RATE_HZ)
        _write(output, with_progress(played, frames, advance), NOTES_RATE_HZ, frames)
        return len(hits)

    def _drum_notes(self, take: Path) -> list[Hit]:
        """A MIDI note that the map does not know would otherwise be played as a cowbell."""
        own_notes = own_notes_of(self.listening.kit) | dict(self.note_map.own_notes)
        own_sounds = {note: name for name, note in own_notes.items()}
        hits, unknown = [], Counter[int]()
        for hit in read_hits(take, self.note_map):
            if hit.own_note is None or hit.variant:
                hits.append(hit)
            elif hit.own_note in own_sounds:
                hits.append(replace(hit, variant=own_sounds[hit.own_note]))
            elif self.note_map.sound_of(hit.own_note):
                hits.append(hit)
            else:
                unknown[hit.own_note] += 1
        if unknown and hits:
            warn(
                f"{take} has {unknown.total()} notes that are no drum in the note map, and are "
                f"not played: {', '.join(map(str, sorted(unknown)))}. Choose a map with --map."
            )
        return hits

    def _sampler(self, rate_hz: int) -> Sampler:
        sampler = Sampler(self.settings, rate_hz, self.listening.kit)
        for remark in sampler.remarks:
            warn(remark)
        return sampler


def _write(output: Path, blocks: Iterable[Floats], rate_hz: int, about_frames: int) -> None:
    kind = FORMATS[output.suffix.lower()]
    if kind == "WAV" and about_frames > LONGEST_WAV_FRAMES:
        kind = "RF64"
    with atomic_path(output) as draft:
        try:
            with soundfile.SoundFile(draft, "w", rate_hz, 2, "PCM_24", format=kind) as file:
                for block in blocks:
                    file.write(block)
        except (soundfile.SoundFileError, AssertionError) as error:  # it asserts on a short write
            raise RtdrumsError(f"Cannot write {output}: {error}. Is the disk full?") from None


def play_hits(
    hits: Sequence[Hit], sampler: Sampler, rate_hz: int, dry_blocks: Iterable[Floats] = ()
) -> Iterator[Floats]:
    """Stereo blocks, for as long as there is dry sound, a hit to come or a voice ringing."""
    waiting = deque(sorted(hits, key=lambda hit: hit.seconds))
    blocks, first_frame = iter(dry_blocks), 0
    while (dry := next(blocks, None)) is not None or waiting or not sampler.is_silent:
        dry = np.zeros(TAIL_BLOCK_FRAMES, np.float32) if dry is None else np.ascontiguousarray(dry)
        out, done = np.empty((len(dry), 2), np.float32), 0
        while waiting and (at := round(waiting[0].seconds * rate_hz) - first_frame) < len(dry):
            sampler.play(out[done:at], dry[done:at])
            sampler.trigger(waiting.popleft())
            done = at
        sampler.play(out[done:], dry[done:])
        first_frame += len(dry)
        yield out
