"""Makes a kit out of recorded strokes, and leaves out those that could not teach one."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from rtdrums.dsp.arrays import Floats
from rtdrums.engines.kit import (
    IGNORE,
    MOST_RUN_FRAMES,
    MOST_RUNS,
    MOST_SOUNDS,
    MOST_STROKES,
    Kit,
    KitSound,
    StrokeRun,
    pitch_hz,
)
from rtdrums.errors import RtdrumsError
from rtdrums.hits import spoken_name
from rtdrums.kits.mix_ups import Impression, find_swapped, find_twin
from rtdrums.kits.strokes import CLEARANCE_FRAMES, RecordedStrokes, runs_of, stroke_level_db

FEWEST_STROKES = 3
SAME_TOM_OCTAVES = 0.08


def assemble_kit(
    takes: Sequence[RecordedStrokes],
    own_notes: Mapping[str, int],
    base: Kit | None = None,
    say: Callable[[str], object] = str,
) -> Kit:
    """A kit of the takes' strokes, and of those that `base` already has."""
    base = base or Kit(())
    notes = {sound.name: sound.note for sound in base.sounds} | dict(own_notes)
    earlier = [RecordedStrokes(sound.name, sound.strokes, sound.runs) for sound in base.sounds]
    by_name: dict[str, list[RecordedStrokes]] = {}
    for take in _with_toms_in_order([*earlier, *takes]):
        by_name.setdefault(take.name, []).append(take)
    counts = {name: sum(len(take.strokes) for take in by_name[name]) for name in by_name}
    known = {sound.name for sound in base.sounds}
    too_few = [name for name in by_name if counts[name] < FEWEST_STROKES and name not in known]
    sounds = [_joined(by_name[name], notes.get(name)) for name in by_name if name not in too_few]
    lack = "; ".join(f"{spoken_name(name)}: heard {counts[name]}" for name in too_few)
    advice = f"Play at least {FEWEST_STROKES}, and better 8, from soft to loud"
    if not {sound.name for sound in sounds} - {IGNORE}:
        if too_few:
            raise RtdrumsError(f"Too few strokes of {lack}. {advice}.")
        if not base.played:
            raise RtdrumsError("No drum was played. Play at least one.")
    if len(sounds) > MOST_SOUNDS:
        raise RtdrumsError(f"A kit holds up to {MOST_SOUNDS} sounds, not {len(sounds)}. Drop some.")
    if too_few:
        say(f"Left out, with too few strokes of {lack}. {advice}, and use --add.")
    return replace(base, sounds=tuple(sounds))


def require_no_mix_up(kit: Kit, new_names: set[str], may_be_swapped: bool) -> None:
    """Only pairs with one of `new_names` are judged, since the others have been before."""
    takes = [Impression(RecordedStrokes(s.name, s.strokes, s.runs)) for s in kit.sounds]
    for take in (take for take in takes if take.name in new_names):
        others = [other for other in takes if other is not take]
        if twin := find_twin(take, others):
            first, second = sorted(spoken_name(one.name) for one in (take, twin))
            pairs = ((take, twin), (twin, take))
            wrong = [f"the {spoken_name(a.name)}" for a, b in pairs if a.is_more_like(b.name)]
            raise RtdrumsError(
                f"{first} and {second} are the same sound. "
                f"Record {wrong[0] if wrong else 'one'} again, or leave it out."
            )
        if may_be_swapped and (other := find_swapped(take, others)):
            first, second = spoken_name(take.name), spoken_name(other.name)
            raise RtdrumsError(
                f"The {first} and the {second} each sound like the other. Were they swapped? "
                "Then swap the files' names, or else add --as-named."
            )


def _joined(takes: Sequence[RecordedStrokes], note: int | None) -> KitSound:
    strokes: list[Floats] = []
    runs: list[StrokeRun] = []
    for take in takes:
        if new := [s for s in take.strokes if not any(_is_copy(s, old) for old in strokes)]:
            strokes += new
            runs = [*runs_of(take), *runs]  # the newest are the last to be dropped
    return KitSound(takes[0].name, _soft_to_loud(strokes), note, _within_bounds(runs))


def _is_copy(stroke: Floats, other: Floats) -> bool:
    return len(stroke) == len(other) and np.allclose(stroke, other, atol=1e-4 * np.abs(other).max())


def _soft_to_loud(strokes: list[Floats]) -> tuple[Floats, ...]:
    ordered = sorted(strokes, key=stroke_level_db)
    kept = np.linspace(0, len(ordered) - 1, min(len(ordered), MOST_STROKES))
    return tuple(ordered[round(place)] for place in kept)


def _within_bounds(runs: Sequence[StrokeRun]) -> tuple[StrokeRun, ...]:
    kept, room_frames = [], MOST_RUN_FRAMES
    for run in runs[:MOST_RUNS]:
        if len(run.audio) > room_frames:
            if len(fitting := [at for at in run.attacks if at < room_frames]) > 1:
                end = fitting.pop() - CLEARANCE_FRAMES
                kept.append(StrokeRun(run.audio[:end], tuple(fitting)))
            break
        kept.append(run)
        room_frames -= len(run.audio)
    return tuple(kept)


def _with_toms_in_order(takes: list[RecordedStrokes]) -> list[RecordedStrokes]:
    """Name takes such as "tom 1" and "tom 2" by pitch, together with any named toms."""
    toms = [take for take in takes if take.name.partition("_")[0] == "tom" and take.strokes]
    if not any(take.name == "tom" for take in toms):
        return takes
    octaves = np.log2([np.median([pitch_hz(stroke) for stroke in take.strokes]) for take in toms])
    order = np.argsort(-octaves)
    places = np.append(0, np.cumsum(-np.diff(octaves[order]) > SAME_TOM_OCTAVES))
    names = ["tom_high", *["tom_mid"] * (places[-1] - 1), "tom_floor"] if places[-1] else ["tom"]
    renamed = {id(toms[index]): names[place] for index, place in zip(order, places, strict=True)}
    return [take._replace(name=renamed.get(id(take), take.name)) for take in takes]
