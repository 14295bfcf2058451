"""Says which files of a sample kit play for each sound, and which sounds have none."""

from collections.abc import Iterator, Sequence
from itertools import groupby

from rtdrums.hits import spoken_name
from rtdrums.sampler.lineup import Lineup, Stroke

MOST_LAYERS_SHOWN, MOST_FILES_SHOWN, MOST_FAULTS_SHOWN = 6, 4, 10


def listing(lineup: Lineup, whole: bool) -> Iterator[str]:
    """Unless it is to be `whole`, a long list is cut short."""
    for sound in lineup.wanted:
        name = "cowbell" if sound == "other" else spoken_name(sound)
        if sound in lineup.sounds:
            choked = ", ".join(map(spoken_name, lineup.silenced_by(sound)))
            notes = [lineup.instruments[sound].label, choked and f"silences {choked}"]
            yield f"{name}: {'; '.join(filter(None, notes))}".rstrip()
            yield from _shortened(list(_layers(lineup, sound, whole)), whole)
        elif sound in lineup.stand_ins:
            yield f"{name}: none, so the {spoken_name(lineup.stand_ins[sound])} plays"
        else:
            yield f"{name}: none"


def warnings(lineup: Lineup, whole: bool) -> Iterator[str]:
    plan = lineup.plan
    yield from plan.remarks
    yield from list(plan.faults)[: None if whole else MOST_FAULTS_SHOWN]
    if not whole and len(plan.faults) > MOST_FAULTS_SHOWN:
        yield f"There are {len(plan.faults)} faults in all. --all lists them."
    if plan.ignored:
        yield f"Ignored these SFZ opcodes: {', '.join(sorted(plan.ignored))}."


def _layers(lineup: Lineup, sound: str, whole: bool) -> Iterator[str]:
    strokes = lineup.sounds[sound]
    for turns, run in groupby(strokes, strokes.__getitem__):
        velocities = list(run)
        yield f"  {velocities[0]:3}-{velocities[-1]:<3}  {_files(lineup, turns, whole)}"


def _files(lineup: Lineup, turns: Sequence[Sequence[Stroke]], whole: bool) -> str:
    """Files that sound together are joined by "+", and those that take turns by "|"."""
    names = [
        (" + " if place else " | ") + lineup.plan.name_of(layer.sample.path)
        for together in turns
        for place, layer in enumerate(layer for stroke in together for layer in stroke.layers)
    ]
    shown = names if whole else names[:MOST_FILES_SHOWN]
    more = f" and {len(names) - len(shown)} more" * (len(shown) < len(names))
    return "".join(shown).removeprefix(" | ") + more


def _shortened(lines: list[str], whole: bool) -> list[str]:
    if whole or len(lines) <= MOST_LAYERS_SHOWN:
        return lines
    return [*lines[:2], f"{'':11}{len(lines) - 3} more layers, which --all lists", lines[-1]]
