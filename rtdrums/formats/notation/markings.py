"""Finds flams, drags, accents and ghost notes in the times and velocities of strokes."""

import math
from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from rtdrums.formats.notation.part import StaffNote
from rtdrums.hits import Drum, Hit

#: A grace note comes at most this long before its stroke.
GRACE_S = 0.065
#: With a wider gap it must also be softer, or it is a 32nd note.
GRACE_BEATS = 0.11
MOST_GRACES = 2
#: A stroke is loud or soft beside those of its drum within this many beats.
CONTEXT_BEATS = 8
#: The share of those strokes that are softer than a usual one, and than a loud one. The first is
#: under a half, since every other stroke may be an accent.
USUAL_SHARE, LOUD_SHARE = 0.4, 0.9
#: In steps of velocity: over a usual stroke, and under a loud one.
ACCENT_RISE, GHOST_FALL = 20, 32
ALONE_BEATS = 2
HAND_DRUMS = (Drum.SNARE, Drum.TOM)
TIMEKEEPERS = (Drum.HIHAT, Drum.HIHAT_CLOSED, Drum.HIHAT_OPEN, Drum.RIDE, Drum.CRASH)


class GracedHit(NamedTuple):
    """The last stroke of a flam or a drag, or one on its own, and the loudest one's velocity."""

    hit: Hit
    graces: int
    velocity: int


def graced_hits(hits: Iterable[Hit], beat_s: float) -> list[GracedHit]:
    """Two strokes close together are a flam, and three that end loudest a drag. More are a roll."""
    clusters: list[list[Hit]] = []
    latest: dict[str, list[Hit]] = {}
    for hit in sorted(hits, key=lambda hit: hit.seconds):
        if hit.sound not in latest or not _is_grace(latest[hit.sound][-1], hit, beat_s):
            clusters.append([])
            latest[hit.sound] = clusters[-1]
        latest[hit.sound].append(hit)
    graced = []
    for cluster in clusters:
        *graces, main = cluster
        ends_loudest = all(grace.velocity < main.velocity for grace in graces)
        if len(graces) < MOST_GRACES or (len(graces) == MOST_GRACES and ends_loudest):
            graced.append(GracedHit(main, len(graces), max(hit.velocity for hit in cluster)))
        else:
            graced += [GracedHit(hit, 0, hit.velocity) for hit in cluster]
    return sorted(graced, key=lambda stroke: stroke.hit.seconds)


def _is_grace(before: Hit, hit: Hit, beat_s: float) -> bool:
    gap_s, is_softer = hit.seconds - before.seconds, before.velocity <= hit.velocity - ACCENT_RISE
    return (
        hit.drum in HAND_DRUMS and gap_s <= GRACE_S and (is_softer or gap_s <= GRACE_BEATS * beat_s)
    )


def marked_notes(strokes: Sequence[GracedHit], beats: Sequence[float]) -> list[StaffNote]:
    """A note for each stroke, in the same order, at these beats."""
    notes = [
        StaffNote(beat, hit.drum, graces=graces, variant=hit.variant)
        for (hit, graces, _), beat in zip(strokes, beats, strict=True)
    ]
    kept_beats = {math.floor(note.beat) for note in notes if note.drum in TIMEKEEPERS}
    drummed_beats = {
        math.floor(note.beat) for note in notes if note.drum in (*HAND_DRUMS, Drum.KICK)
    }
    by_sound = defaultdict(list)
    for index in sorted(range(len(notes)), key=beats.__getitem__):
        note = notes[index]
        # A cymbal sounds louder over a drum, so its velocity tells only where it plays alone.
        is_alone = note.drum in TIMEKEEPERS and not _is_near(note, drummed_beats, ALONE_BEATS)
        if note.drum in HAND_DRUMS or is_alone:
            by_sound[note.sound].append(index)
    for indices in by_sound.values():
        velocities = [strokes[index].velocity for index in indices]
        marked = _with_dynamics([notes[index] for index in indices], velocities, kept_beats)
        for index, note in zip(indices, marked, strict=True):
            notes[index] = note
    return notes


def _with_dynamics(
    notes: list[StaffNote], velocities: list[int], kept_beats: set[int]
) -> Iterator[StaffNote]:
    """Soft snare strokes are ghost notes under a cymbal's time, and elsewhere plain taps."""
    beats = [note.beat for note in notes]
    contexts = [
        range(bisect_left(beats, beat - CONTEXT_BEATS), bisect_right(beats, beat + CONTEXT_BEATS))
        for beat in beats
    ]
    ghosts = []
    for note, velocity, context in zip(notes, velocities, contexts, strict=True):
        in_groove = _is_near(note, kept_beats, 1)
        loud = _ranked([velocities[near] for near in context], LOUD_SHARE)
        ghosts.append(note.drum is Drum.SNARE and in_groove and velocity <= loud - GHOST_FALL)
    for index, (note, velocity) in enumerate(zip(notes, velocities, strict=True)):
        plain = [velocities[near] for near in contexts[index] if not ghosts[near]]
        usual = _ranked(plain or [velocity], USUAL_SHARE)
        # A stroke in a crescendo is loud too, but does not stand out from those beside it.
        beside = min(velocities[max(index - 1, 0) : index + 2])
        accent = not ghosts[index] and velocity >= max(usual, beside) + ACCENT_RISE
        yield note._replace(accent=accent, ghost=ghosts[index])


def _is_near(note: StaffNote, whole_beats: set[int], reach: int) -> bool:
    return any(math.floor(note.beat) + step in whole_beats for step in range(-reach, reach + 1))


def _ranked(velocities: list[int], share: float) -> int:
    return sorted(velocities)[int(len(velocities) * share)]
