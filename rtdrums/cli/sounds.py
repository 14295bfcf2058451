"""`rtdrums sounds`."""

import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from rtdrums.cli import options
from rtdrums.cli.progress import complain, say

Sounds = Annotated[
    Path | None,
    Argument(metavar="[SOUNDS]", help="A folder, Hydrogen kit or SFZ file. Or the bundled kit."),
]


def run(
    sounds: Sounds = None,
    whole: Annotated[bool, Option("--all", help="List every file of a large kit.")] = False,
    kit: options.KitOption = None,
) -> None:
    """Show which files of a sample kit play for each drum."""
    from rtdrums.sampler.installed import installed_kits
    from rtdrums.sampler.lineup import Lineup
    from rtdrums.sampler.listing import listing, warnings
    from rtdrums.sampler.opening import open_plan
    from rtdrums.sampler.sampler import own_notes_of

    own = own_notes_of(kit)
    with open_plan(sounds, own) as plan:
        lineup = Lineup(plan, own)
    say(f"{plan.source if sounds else 'The bundled kit'}, by velocity", sys.stdout)
    for line in listing(lineup, whole):
        say(line, sys.stdout)
    if not sounds and (names := [path.name for path in installed_kits()]):
        say(f"Other kits on this computer: {', '.join(names)}", sys.stdout)
    for line in warnings(lineup, whole):
        complain(line)
