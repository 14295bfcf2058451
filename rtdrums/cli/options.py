"""Options and messages that the commands that listen have in common."""

import sys
from pathlib import Path
from typing import Annotated

from typer import Option

PresetOption = Annotated[
    str, Option("--preset", metavar="NAME", help="fastest, live, accurate or your own TOML file.")
]
EngineOption = Annotated[
    str, Option("--engine", metavar="NAME", help="knn, or a published method such as nmf.")
]
KitOption = Annotated[
    Path | None, Option("--kit", metavar="FILE", help="Your kit, from 'rtdrums calibrate'.")
]
SensitivityOption = Annotated[
    float | None,
    Option("--sensitivity", metavar="0..1", help="Higher hears softer strokes. 0.5 is normal."),
]
VelocityCurveOption = Annotated[
    float | None,
    Option("--velocity-curve", metavar="POWER", help="Above 1 is softer, below 1 is louder."),
]
ChannelOption = Annotated[
    str | None,
    Option("--channel", metavar="LIST", help="Channels from 1, as in 2 or 1=kick,2=snare,3."),
]
NoLearnOption = Annotated[
    bool, Option("--no-learn", help="Do not learn the kit's sounds from the playing.")
]


def announce_first_compile() -> None:
    from rtdrums.dsp.compiling import is_compiled

    if not is_compiled("listen"):
        print("Compiling the engine. Only the first start takes this long.", file=sys.stderr)
