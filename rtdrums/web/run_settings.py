"""What the next run will be, as set on the page."""

from dataclasses import asdict, replace
from typing import Any

from rtdrums.errors import RtdrumsError, unknown_choice
from rtdrums.practice.click import CLICK_BPM_RANGE
from rtdrums.practice.exercises import BUILT_IN, Exercise, own_exercises
from rtdrums.practice.runs import Run, checked_bars, checked_ladder_bpm, usual_bars
from rtdrums.practice.summary import Summary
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
        self.bars = opening.bars or (usual_bars(opening.exercise) if opening.exercise else None)
        #: How much faster the next run is after a clean one.
        self.ladder_bpm = opening.ladder_bpm
        own, self.problems = own_exercises()
        self._exercises = BUILT_IN | {exercise.name: exercise for exercise in own}
        if opening.exercise:
            self._exercises[opening.exercise.name] = opening.exercise

    def state(self) -> dict[str, Any]:
        return {
            "click": asdict(self.click),
            "with_click": self.with_click,
            "bars": self.bars,
            "ladder_bpm": self.ladder_bpm,
            "families": self.exercise and sorted({n.drum.family for n in self.exercise.notes}),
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
        """An exercise brings its own tempo, metre and length."""
        if exercise is not None and exercise not in list(self._exercises):
            raise unknown_choice("exercise", exercise, self._exercises)
        self.exercise = None if exercise is None else self._exercises[exercise]
        self.with_click = bool(with_click or self.exercise)
        self.bars = usual_bars(self.exercise) if self.exercise else None
        if self.exercise:
            self.set_click(bpm=self.exercise.bpm)

    def set_bars(self, bars: int | None) -> None:
        """With none, a run goes on until Stop."""
        self.bars = checked_bars(bars)

    def set_ladder(self, ladder_bpm: float | None) -> None:
        self.ladder_bpm = checked_ladder_bpm(ladder_bpm)

    def climb(self, run: Run, summary: Summary) -> str:
        """Raise the tempo after a clean run. Returns a word on the next one."""
        if not (self.ladder_bpm and run.click and run.exercise and run.exercise is self.exercise):
            return ""
        if not summary.is_clean:
            return f"Not clean yet, so the ladder stays at {self.click.bpm:g} bpm."
        self.set_click(bpm=min(self.click.bpm + self.ladder_bpm, CLICK_BPM_RANGE[1]))
        return f"Clean! The ladder goes up to {self.click.bpm:g} bpm."

    def add_exercise(self, exercise: Exercise) -> None:
        if len(self._exercises) >= MOST_EXERCISES:
            del self._exercises[next(name for name in self._exercises if name not in BUILT_IN)]
        name = exercise.name + ".mid" * (exercise.name in BUILT_IN)
        self._exercises[name] = replace(exercise, name=name)
        self.set_mode(True, name)

    def new_run(self, name: object) -> Run:
        if not self.with_click:
            return Run(typed_name(name))
        return Run(typed_name(name), self.click, self.exercise, bars=self.bars)
