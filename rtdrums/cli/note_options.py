"""Options of the commands that make notes from recordings or send them."""

from typing import Annotated

from typer import Option

MapOption = Annotated[
    str, Option("--map", metavar="NAME", help="gm, another note map, or your own TOML file.")
]
MidiChannelOption = Annotated[
    int, Option("--midi-channel", metavar="1..16", min=1, max=16, help="The MIDI channel.")
]
TrackOption = Annotated[
    int | None,
    Option("--track", metavar="N", min=1, help="A video's sound track, from 1. Found if unset."),
]
OnlyOption = Annotated[
    str | None, Option("--only", metavar="DRUMS", help="Keep these drums, as in kick,snare.")
]
