"""`rtdrums transcribe`."""

import sys
from contextlib import closing
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from rtdrums.cli import note_options, options
from rtdrums.cli.progress import complain, progress_bar, say
from rtdrums.engines.listening import Listening
from rtdrums.errors import RtdrumsError

Inputs = Annotated[
    list[Path],
    Argument(metavar="FILE_OR_FOLDER", readable=False, help="Audio or video recordings."),
]
Output = Annotated[
    str | None,
    Option("-o", "--output", metavar="FILE_OR_FOLDER", help="Without it, the hits are printed."),
]
Format = Annotated[
    str | None,
    Option(
        "--format",
        metavar="mid|musicxml|csv|jsonl|txt",
        help="By default the suffix of -o, or mid.",
    ),
]
Recursive = Annotated[bool, Option("--recursive", "-r", help="Also read subfolders.")]
Tempo = Annotated[
    str | None, Option("--tempo", metavar="BPM|auto", help="The MIDI file's tempo. 120 if unset.")
]
Quantize = Annotated[
    str | None,
    Option("--quantize", metavar="1/16", help="Snap MIDI notes to a grid. 1/8t is triplets."),
]
MetreOption = Annotated[
    str | None,
    Option(
        "--metre",
        "--meter",
        metavar="3/4",
        help="The time signature. Found from the playing if unset.",
    ),
]
Downbeat = Annotated[
    float | None, Option("--downbeat", metavar="SECONDS", help="The time of any beat 1.")
]
Plot = Annotated[
    str | None,
    Option(
        "--plot", metavar="FILE_OR_FOLDER", help="Draw the waveform and the hits, as in take.png."
    ),
]


def run(
    inputs: Inputs,
    output: Output = None,
    file_format: Format = None,
    recursive: Recursive = False,
    tempo: Tempo = None,
    quantize: Quantize = None,
    metre: MetreOption = None,
    downbeat_s: Downbeat = None,
    plot: Plot = None,
    note_map: note_options.MapOption = "gm",
    midi_channel: note_options.MidiChannelOption = 10,
    only: note_options.OnlyOption = None,
    preset: options.PresetOption = "accurate",
    engine: options.EngineOption = "knn",
    kit: options.KitOption = None,
    sensitivity: options.SensitivityOption = None,
    velocity_curve: options.VelocityCurveOption = None,
    channel: options.ChannelOption = None,
    track: note_options.TrackOption = None,
    no_learn: options.NoLearnOption = False,
) -> None:
    """Turn recordings into MIDI, a drum part, CSV, JSON Lines or text."""
    from rtdrums.cli.batch_planning import plan
    from rtdrums.cli.batch_running import Batch
    from rtdrums.formats.hit_files import BARRED_FORMATS
    from rtdrums.formats.midi import MidiStyle
    from rtdrums.formats.note_maps import read_note_map
    from rtdrums.kits.selection import parse_selection
    from rtdrums.rhythm.quantising import parse_timing
    from rtdrums.transcriber import check_options

    jobs, file_format, problems = plan(inputs, output, file_format, recursive, plot)
    if file_format not in BARRED_FORMATS and (tempo or quantize or metre or downbeat_s is not None):
        raise RtdrumsError(
            "--tempo, --quantize, --metre and --downbeat shape MIDI files and drum parts. "
            "Add one, as in -o take.mid"
        )
    listening = Listening(preset, engine, kit, sensitivity, velocity_curve, channel, not no_learn)
    style = MidiStyle(read_note_map(note_map), midi_channel)
    timing = parse_timing(tempo, quantize, metre, downbeat_s)
    selection = parse_selection(only, kit)
    options.announce_first_compile()
    check_options(listening)

    for problem in problems:
        complain(problem)
    batch, failed = Batch(listening, file_format, style, timing, selection, track), bool(problems)
    with (
        progress_bar("Transcribing", len(jobs), shown=all(job.output for job in jobs)) as advance,
        closing(batch.run(jobs, advance)) as results,
    ):
        for job, hits, remark, error in results:
            if error:
                failed = True
                complain(error)
            elif job.output:
                count = f"{hits} hit{'s' * (hits != 1)}"
                say(f"{job.output}: {count}{remark and ', '}{remark}", sys.stdout)
            if job.plot and not error:
                say(f"Drew {job.plot}.", sys.stderr)
    if failed:
        raise Exit(1)
