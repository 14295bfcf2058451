"""Options of the commands that make MIDI notes."""

from typing import Annotated

from typer import Option

MapOption = Annotated[
    str, Option("--map", metavar="NAME", help="gm, another note map, or your own TOML file.")
]
MidiChannelOption = Annotated[
    int, Option("--midi-channel", metavar="1..16", min=1, max=16, help="The MIDI channel.")
]
OnlyOption = Annotated[
    str | None, Option("--only", metavar="DRUMS", help="Keep these drums, as in kick,snare.")
]
