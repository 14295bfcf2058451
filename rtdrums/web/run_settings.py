"""What the next run will be, as set on the page."""

from dataclasses import asdict, replace
from typing import Any

from rtdrums.errors import RtdrumsError, unknown_choice
from rtdrums.practice.exercises import BUILT_IN, Exercise, own_exercises
from rtdrums.practice.runs import Run
from rtdrums.web.exercise_routes import listed
from rtdrums.web.link import Opening

LONGEST_NAME = 80
MOST_EXERCISES = len(BUILT_IN) + 200


def typed_name(name: object) -> str:
    """A user's name for something, without the characters that cannot be shown."""
    if not isinstance(name, str) or len(name) > LONGEST_NAME:
        raise RtdrumsError(f"A name must be text of at most {LONGEST_NAME} characters.")
    return "".join(letter for letter in " ".join(name.split()) if letter.isprintable())


class RunSettings:
    def __init__(self, opening: Opening) -> None:
        self.click, self.with_click = opening.click, opening.with_click
        self.exercise = opening.exercise
        own, self.problems = own_exercises()
        self._exercises = BUILT_IN | {exercise.name: exercise for exercise in own}
        if opening.exercise:
            self._exercises[opening.exercise.name] = opening.exercise

    def state(self) -> dict[str, Any]:
        return {
            "click": asdict(self.click),
            "with_click": self.with_click,
            "exercise": self.exercise and self.exercise.name,
            "exercises": listed(self._exercises.values()),
        }

    def set_click(self, **settings: Any) -> None:
        for name in settings.keys() - asdict(self.click).keys():
            raise unknown_choice("setting", name, asdict(self.click))
        self.click = replace(self.click, **settings)
        if self.exercise:
            self.click = replace(self.click, beats_per_bar=self.exercise.beats_per_bar)

    def set_mode(self, with_click: bool, exercise: str | None = None) -> None:
        """An exercise brings its own tempo and metre."""
        if exercise is not None and exercise not in self._exercises:
            raise unknown_choice("exercise", exercise, self._exercises)
        self.exercise = None if exercise is None else self._exercises[exercise]
        self.with_click = bool(with_click or self.exercise)
        if self.exercise:
            self.set_click(bpm=self.exercise.bpm)

    def add_exercise(self, exercise: Exercise) -> None:
        if len(self._exercises) >= MOST_EXERCISES:
            del self._exercises[next(name for name in self._exercises if name not in BUILT_IN)]
        name = exercise.name + ".mid" * (exercise.name in BUILT_IN)
        self._exercises[name] = replace(exercise, name=name)
        self.set_mode(True, name)

    def new_run(self, name: object) -> Run:
        return Run(typed_name(name), self.click if self.with_click else None, self.exercise)
