"""`rtdrums demo`."""

import sys
from contextlib import ExitStack
from pathlib import Path
from typing import Annotated

from typer import Option

from rtdrums.cli import live_options as live
from rtdrums.cli import options
from rtdrums.engines.listening import Listening

DEMO_TAKE = Path(__file__).parent.parent / "assets" / "demo.flac"
CREDIT = (
    "Its drums are by menegass on Freesound (CC0), from Sonic Pi. rtdrums was trained on those "
    "sounds, so expect more mistakes on a real kit."
)


def run(
    output: Annotated[
        Path | None,
        Option("--output", "-o", metavar="FILE", help="The MIDI file. [default: rtdrums-demo.mid]"),
    ] = None,
    web: live.WebOption = False,
    preset: options.PresetOption = "live",
    engine: options.EngineOption = "knn",
    kit: options.KitOption = None,
    sensitivity: options.SensitivityOption = None,
    velocity_curve: options.VelocityCurveOption = None,
    channel: options.ChannelOption = None,
    no_learn: options.NoLearnOption = False,
) -> None:
    """Watch a bundled take become MIDI. Needs no sound card."""
    from rtdrums.cli.display import show_until
    from rtdrums.cli.waiting import waiting
    from rtdrums.errors import RtdrumsError
    from rtdrums.formats.midi import MIDI_SUFFIXES, write_midi
    from rtdrums.live.session import Session
    from rtdrums.live.settings import LiveSettings
    from rtdrums.live.stopping import stop_requests

    if output and (web or output.suffix.lower() not in MIDI_SUFFIXES):
        raise RtdrumsError("Give -o a name that ends in .mid, and leave it out with --web.")
    listening = Listening(preset, engine, kit, sensitivity, velocity_curve, channel, not no_learn)
    settings = LiveSettings(listening, file=DEMO_TAKE)
    options.announce_first_compile()
    if web:
        from rtdrums.web.monitor import serve

        serve(settings, practice=False)
        return
    with ExitStack() as stack:
        with waiting("Getting ready"):
            session = stack.enter_context(Session(settings))
        stop = stack.enter_context(stop_requests())
        print(f"Listening to the bundled take, at real speed. {CREDIT}", file=sys.stderr)
        show_until(stop, session)
    hits = sorted(session.take_reviewed(), key=lambda hit: hit.seconds)
    output = output or Path("rtdrums-demo.mid")
    write_midi(output, hits)
    print(f"Wrote {len(hits)} notes to {output}. Now try 'rtdrums live'.", file=sys.stderr)
