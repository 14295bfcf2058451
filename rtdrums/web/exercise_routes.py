"""The addresses from which the page shows the chosen exercise and plays it."""

import io
from collections.abc import Callable, Iterable
from functools import cache
from typing import Any

import numpy as np
import soundfile
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import JSONResponse, Response
from starlette.routing import BaseRoute, Route

from rtdrums.hits import SOUNDS, Hit
from rtdrums.practice.click import Click
from rtdrums.practice.exercises import Exercise
from rtdrums.practice.exercises.model import GRADES
from rtdrums.practice.exercises.playback import VELOCITIES, played_strokes
from rtdrums.practice.exercises.staff import engraved_exercise
from rtdrums.sampler.rendering import play_hits
from rtdrums.sampler.sampler import Sampler
from rtdrums.sampler.settings import SamplerSettings

RATE_HZ = 44100


def listed(exercises: Iterable[Exercise]) -> list[dict[str, Any]]:
    """For the page's menu. `revision` tells a file that was loaded again from its old self."""
    return [
        {
            "name": exercise.name,
            "heading": exercise.heading,
            "group": f"{exercise.kind.title()}s, grade {exercise.grade}"
            if exercise.kind
            else "Yours",
            "revision": id(exercise),
            "shortest_gap_beats": exercise.shortest_gap_beats,
        }
        for exercise in sorted(exercises, key=lambda exercise: bool(exercise.kind))
    ]


def exercise_routes(chosen: Callable[[], tuple[Exercise | None, Click]]) -> list[BaseRoute]:
    """`chosen` gives the exercise and the click of the next run."""

    def shown(_: Request) -> Response:
        exercise, _click = chosen()
        if exercise is None:
            return JSONResponse(None)
        grade = f"Grade {exercise.grade} of {GRADES[1]}" if exercise.grade else ""
        svg, shown_bars = engraved_exercise(exercise)
        cut = f"The first {shown_bars} of {exercise.bars} bars are shown."
        return JSONResponse(
            {
                "heading": exercise.heading,
                "grade": grade,
                "tip": f"{exercise.tip} {cut if shown_bars < exercise.bars else ''}".strip(),
                "beats": exercise.beats,
                "shown_beats": shown_bars * exercise.beats_per_bar,
                "svg": svg,
            }
        )

    def strokes(_: Request) -> Response:
        exercise, click = chosen()
        return JSONResponse(
            [s._asdict() for s in played_strokes(exercise, click)] if exercise else []
        )

    def sound(request: Request) -> Response:
        name, velocity = request.path_params["sound"], request.path_params["velocity"]
        if name not in SOUNDS or velocity not in VELOCITIES.values():
            raise HTTPException(404)
        return Response(_one_stroke(name, velocity), media_type="audio/wav")

    return [
        Route("/exercise", shown),
        Route("/exercise/strokes", strokes),
        Route("/exercise/sounds/{sound}/{velocity:int}.wav", sound),
    ]


@cache
def _one_stroke(sound: str, velocity: int) -> bytes:
    drum, variant = SOUNDS[sound]
    hit, wav = Hit(0, drum, velocity, variant=variant), io.BytesIO()
    blocks = play_hits([hit], Sampler(SamplerSettings(), RATE_HZ), RATE_HZ)
    soundfile.write(wav, np.concatenate(list(blocks)), RATE_HZ, "PCM_16", format="WAV")
    return wav.getvalue()
