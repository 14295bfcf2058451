"""Chooses the instrument for each sound, by its name and, where it has one, by its note."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from rtdrums.formats.note_maps import read_note_map
from rtdrums.hits import SOUNDS, USUAL_SOUND, drum_and_variant, sound_within, words_of
from rtdrums.sampler.layers import Instrument

TOMS = ("tom_high", "tom_mid", "tom_floor")
TOM_INCHES = range(6, 25)
_NO_STROKE = {"choke", "choked", "chokes", "grab", "swish", "flink"}
_UNUSUAL = re.compile(
    r"\b(roll|flam|buzz|rimshot|rim shot|edge|(?!cow)\w*bell|cup|semi|semiopen|half|halfopen"
    r"|splash|china|muted?|brush|brushes|mallet|whisker|roto|snareoff|snoff|crash ride"
    r"|(foot|pedal|closed) open)\b|tom\b.*(stick|rim)\b|snare rim\b(?! click)"
)


class _Candidate(NamedTuple):
    instrument: Instrument
    named: str | None  # one of `SOUND_NAMES`
    is_unusual: bool


def is_unusual(name: str) -> bool:
    """Whether this is a special stroke or cymbal, to be used only for want of a plain one."""
    words = words_of(re.sub(r"\([^()]* [^()]*\)", " ", name))  # less the make, in its brackets
    spelt = " ".join(words).replace("cow bell", "")
    return bool(_UNUSUAL.search(spelt) or _NO_STROKE.intersection(words))


def family_of(sound: str) -> str:
    return drum_and_variant(sound)[0].family


def tom_inches(name: str) -> int | None:
    """As in "Tom 12", "13 Tom" or "16in Floor Tom"."""
    words = " ".join(words_of(name))
    sizes = re.findall(r"\b([1-9]\d?)(?= (?:in |inch )?(?:floor |rack )?tom\b)", words)
    sizes += re.findall(r"\btom ([1-9]\d?)\b", words)
    return next((int(size) for size in sizes if int(size) in TOM_INCHES), None)


def choose_instruments(
    instruments: Sequence[Instrument], own: Mapping[str, int]
) -> dict[str, Instrument]:
    """For each of `SOUNDS` and of `own` that the kit has. A name outranks a note."""
    notes = read_note_map().notes
    candidates = [
        _Candidate(instrument, sound_within(instrument.name), is_unusual(instrument.name))
        for instrument in instruments
        if not _NO_STROKE.intersection(words_of(instrument.name))
    ]
    chosen = _toms(candidates, notes)
    for sound in SOUNDS.keys() - TOMS:
        ranked = [(rank, c) for c in candidates if (rank := _rank(c, sound, notes[sound]))]
        if ranked:
            chosen[sound] = min(ranked, key=lambda pair: pair[0])[1].instrument
    for name, note in own.items():
        by_name = (one for one in instruments if sound_within(one.name, [name]) == name)
        by_note = (one for one in instruments if one.note == note)
        if found := next(by_name, None) or next(by_note, None):
            chosen[name] = found
    return {sound: chosen[sound] for sound in (*SOUNDS, *own) if sound in chosen}


def _rank(candidate: _Candidate, sound: str, notes: Sequence[int]) -> tuple[int, ...] | None:
    """Lower is better, and None will not do at all."""
    named, family, place = candidate.named, family_of(sound), _place(candidate, notes)
    # A snare's name may say "stick" for what it is struck with, and a side stick's may not.
    is_vague = named in (None, family) or (named == "sidestick" and family == "snare")
    if named == sound:
        return 3 if candidate.is_unusual else 1, place
    if is_vague and place < len(notes):
        return 3 if candidate.is_unusual and place else 2, place
    if named == family and sound == USUAL_SOUND.get(family):
        return 4 + candidate.is_unusual, place
    return None


def _place(candidate: _Candidate, notes: Sequence[int]) -> int:
    note = candidate.instrument.note
    return notes.index(note) if note in notes else len(notes)


def _toms(
    candidates: Sequence[_Candidate], notes: Mapping[str, Sequence[int]]
) -> dict[str, Instrument]:
    tom_notes = [note for sound in TOMS for note in notes[sound]]
    named = [c for c in candidates if c.named and family_of(c.named) == "tom"]
    on_notes = [c for c in candidates if c.instrument.note in tom_notes]
    on_notes = [c for c in on_notes if not c.named or family_of(c.named) == "tom"]
    by_note = bool(on_notes) and (not named or any(c.named for c in on_notes))
    toms = on_notes if by_note else named
    toms = [tom for tom in toms if not tom.is_unusual] or toms
    # Kits number their toms from either end, so a word or a note is worth more than a number.
    worded = [c._replace(named=sound_within(re.sub(r"\d", " ", c.instrument.name))) for c in toms]
    toms = worded if by_note else worded + toms
    chosen = {}
    for sound in TOMS:
        if fitting := [tom for tom in toms if tom.named == sound]:
            chosen[sound] = min(fitting, key=lambda tom: _place(tom, notes[sound])).instrument
    placed = {tom.instrument for tom in toms if tom.named in TOMS}
    others = list(dict.fromkeys(tom.instrument for tom in toms if tom.instrument not in placed))
    return chosen | _spread(others, [sound for sound in TOMS if sound not in chosen], notes)


def _spread(
    toms: list[Instrument], sounds: Sequence[str], notes: Mapping[str, Sequence[int]]
) -> dict[str, Instrument]:
    """Toms whose names do not say how high they are go by their notes, or else in order of size."""
    at = {tom.note: tom for tom in toms}
    usual = {s: at[note] for s in sounds for note in reversed(notes[s]) if note in at}
    if len(usual) == min(len(sounds), len(toms)):
        return usual
    has_sizes = all(tom_inches(tom.name) for tom in toms)
    toms.sort(key=lambda tom: (tom_inches(tom.name) or 0) if has_sizes else -(tom.note or 0))
    if len(toms) < len(sounds):
        return dict(zip((sounds[0], sounds[-1]), toms, strict=False))
    if TOMS[-1] not in sounds:
        return dict(zip(sounds, toms, strict=False))
    return dict(zip(sounds, toms, strict=False)) | {TOMS[-1]: toms[-1]}
