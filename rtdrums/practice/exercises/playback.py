"""An exercise as the strokes that demonstrate it."""

from typing import NamedTuple

import numpy as np

from rtdrums.hits import Hit, standard_sound
from rtdrums.practice.click import Click
from rtdrums.practice.exercises.model import Exercise, Note
from rtdrums.rhythm.grid import Feel

#: A tap is a plain note of a drum that also has accents.
VELOCITIES = {"accent": 122, "plain": 96, "tap": 66, "ghost": 38}
#: From one grace note to the next stroke, in a flam and in a drag.
GRACE_GAPS_S = {1: 0.03, 2: 0.045}


class PlayedStroke(NamedTuple):
    """It sounds `ahead_s` before its beat, whatever the tempo."""

    beat: float
    ahead_s: float
    sound: str
    velocity: int


def played_strokes(exercise: Exercise, click: Click) -> list[PlayedStroke]:
    """One round, swung as the click is."""
    swung = Feel(click.playing_feels[0].subdivision, click.swing)
    whole, part = np.divmod([note.beat for note in exercise.notes], 1)
    beats = whole + np.interp(part, Feel(swung.subdivision).lines(), swung.lines())
    accented = {note.drum for note in exercise.notes if note.accent}
    strokes = []
    for note, beat in zip(exercise.notes, beats.tolist(), strict=True):
        sound = standard_sound(Hit(0, note.drum, variant=note.variant))
        strokes += [
            PlayedStroke(beat, ahead * GRACE_GAPS_S[note.graces], sound, VELOCITIES["ghost"])
            for ahead in range(note.graces, 0, -1)
        ]
        strokes.append(PlayedStroke(beat, 0, sound, _velocity(note, note.drum in accented)))
    return strokes


def _velocity(note: Note, among_accents: bool) -> int:
    if note.accent or note.ghost:
        return VELOCITIES["accent" if note.accent else "ghost"]
    return VELOCITIES["tap" if among_accents else "plain"]
