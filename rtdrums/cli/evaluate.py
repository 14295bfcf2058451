"""`rtdrums evaluate`."""

import json
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Exit, Option

from rtdrums.cli import options
from rtdrums.cli.progress import complain, progress_bar, say
from rtdrums.engines.listening import Listening
from rtdrums.errors import RtdrumsError

if TYPE_CHECKING:
    from rtdrums.evaluation.trials import Trial

Folder = Annotated[
    Path,
    Argument(metavar="FOLDER", readable=False, help="Recordings, each beside its NAME.txt."),
]
Engine = Annotated[
    str, Option("--engine", metavar="NAME", help="knn, a published method such as nmf, or all.")
]
Each = Annotated[bool, Option("--each", help="Also score each recording.")]
Plot = Annotated[
    Path | None,
    Option("--plot", metavar="PATH", help="A folder for all plots, or a .png for the worst one."),
]
Json = Annotated[bool, Option("--json", help="Print every figure as JSON.")]
Tolerance = Annotated[
    int, Option("--tolerance", metavar="MS", min=1, max=1000, help="How far off a hit may be.")
]
NoteMap = Annotated[str, Option("--map", metavar="NAME", help="The note map of MIDI annotations.")]


def run(
    folder: Folder,
    each: Each = False,
    plot: Plot = None,
    as_json: Json = False,
    tolerance_ms: Tolerance = 50,
    note_map: NoteMap = "gm",
    preset: options.PresetOption = "accurate",
    engine: Engine = "knn",
    kit: options.KitOption = None,
    sensitivity: options.SensitivityOption = None,
    velocity_curve: options.VelocityCurveOption = None,
    channel: options.ChannelOption = None,
    no_learn: options.NoLearnOption = False,
) -> None:
    """Score an engine against annotated recordings."""
    from rtdrums.evaluation import report
    from rtdrums.evaluation.trials import ALL_ENGINES, Evaluation, engines_asked_for
    from rtdrums.formats.note_maps import read_note_map

    if plot and engine == ALL_ENGINES:
        raise RtdrumsError("--plot shows one engine. Name it with --engine.")
    listening = Listening(preset, engine, kit, sensitivity, velocity_curve, channel, not no_learn)
    evaluation = Evaluation(folder, read_note_map(note_map), complain)
    engines = engines_asked_for(listening)
    options.announce_first_compile()
    with progress_bar("Evaluating", len(engines)) as advance:
        trials = evaluation.run(engines, tolerance_ms / 1000, advance)
    figures = [report.figures_of(trial) for trial in trials]
    if as_json:
        print(json.dumps({"version": report.REPORT_VERSION, "engines": figures}, indent=2))
    elif engine == ALL_ENGINES:
        for line in report.comparison_lines(figures, each):
            say(line, sys.stdout)
    else:
        for line in report.engine_lines(figures[0], each):
            say(line, sys.stdout)
    if plot:
        _save_plots(plot, trials[0])
    if evaluation.has_failures:
        raise Exit(1)


def _save_plots(place: Path, trial: "Trial") -> None:
    from rtdrums.evaluation.plot import PLOT_SUFFIXES, save_plot
    from rtdrums.evaluation.report import worst_recording

    if place.suffix.lower() in PLOT_SUFFIXES:
        plots = {worst_recording(trial): place}
    else:
        plots = {recording: place / f"{recording.name}.png" for recording in trial.by_recording}
    for recording, path in plots.items():
        save_plot(path, recording, trial.by_recording[recording].comparisons[0])
        say(f"Wrote {path}", sys.stderr)
