"""`rtdrums render`."""

import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from rtdrums.cli import live_options as live
from rtdrums.cli import note_options, options
from rtdrums.cli.progress import progress_bar, say
from rtdrums.engines.listening import Listening

Take = Annotated[
    Path, Argument(metavar="TAKE", help="A recording of drums, or a MIDI file or list of hits.")
]


def run(
    take: Take,
    output: Annotated[Path, Option("--output", "-o", metavar="FILE", help="WAV, FLAC or AIFF.")],
    sounds: Annotated[
        Path | None,
        Option("--sounds", metavar="SOUNDS", help="A folder, Hydrogen kit or SFZ file."),
    ] = None,
    levels: live.LevelOption = None,
    dry: live.DryOption = 0.0,
    only: note_options.OnlyOption = None,
    note_map: note_options.MapOption = "gm",
    preset: options.PresetOption = "accurate",
    engine: options.EngineOption = "knn",
    kit: options.KitOption = None,
    sensitivity: options.SensitivityOption = None,
    velocity_curve: options.VelocityCurveOption = None,
    channel: options.ChannelOption = None,
    track: note_options.TrackOption = None,
    no_learn: options.NoLearnOption = False,
) -> None:
    """Replace the drums of a recording with samples, or play a MIDI file on them."""
    from rtdrums.formats.note_maps import read_note_map
    from rtdrums.sampler.rendering import Rendering
    from rtdrums.sampler.settings import SamplerSettings

    listening = Listening(preset, engine, kit, sensitivity, velocity_curve, channel, not no_learn)
    settings = SamplerSettings(sounds, levels, dry)
    rendering = Rendering(listening, settings, only, read_note_map(note_map), track)
    live.announce_compiling(with_sampler=True)
    with progress_bar("Rendering", 1) as advance:
        count = rendering.render(take, output, advance)
    say(f"Wrote {count} stroke{'s' * (count != 1)} to {output}.", sys.stderr)
