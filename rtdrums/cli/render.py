"""`rtdrums render`."""

import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from rtdrums.cli import live_options as live
from rtdrums.cli import note_options, options
from rtdrums.engines.listening import Listening


def run(
    take: Annotated[Path, Argument(metavar="TAKE", help="A recording of drums.")],
    output: Annotated[Path, Option("--output", "-o", metavar="FILE", help="WAV, FLAC or AIFF.")],
    sounds: Annotated[
        Path | None,
        Option("--sounds", metavar="SOUNDS", help="A folder, Hydrogen kit or SFZ file."),
    ] = None,
    levels: live.LevelOption = None,
    dry: live.DryOption = 0.0,
    only: note_options.OnlyOption = None,
    preset: options.PresetOption = "accurate",
    engine: options.EngineOption = "knn",
    kit: options.KitOption = None,
    sensitivity: options.SensitivityOption = None,
    velocity_curve: options.VelocityCurveOption = None,
    channel: options.ChannelOption = None,
    no_learn: options.NoLearnOption = False,
) -> None:
    """Replace the drums of a recording with samples."""
    from rtdrums.sampler.rendering import replace_drums
    from rtdrums.sampler.settings import SamplerSettings

    listening = Listening(preset, engine, kit, sensitivity, velocity_curve, channel, not no_learn)
    live.announce_compiling(with_sampler=True)
    count, remarks = replace_drums(
        take, output, listening, SamplerSettings(sounds, levels, dry), only
    )
    print(*remarks, f"Wrote {count} strokes to {output}.", sep="\n", file=sys.stderr)
