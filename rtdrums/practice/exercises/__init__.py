"""What there is to practise: the built-in rudiments and grooves, and users' own files."""

from rtdrums.practice.exercises.library import (
    BUILT_IN,
    exercise_from_file,
    find_exercise,
    own_exercises,
)
from rtdrums.practice.exercises.midi import MOST_MIDI_BYTES, exercise_from_midi
from rtdrums.practice.exercises.model import Exercise, Note, stored_exercise

__all__ = [
    "BUILT_IN",
    "MOST_MIDI_BYTES",
    "Exercise",
    "Note",
    "exercise_from_file",
    "exercise_from_midi",
    "find_exercise",
    "own_exercises",
    "stored_exercise",
]
