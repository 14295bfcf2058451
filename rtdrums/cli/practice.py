"""`rtdrums practice`."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Context, Option

from rtdrums.cli import live_options as live
from rtdrums.cli import options
from rtdrums.engines.listening import Listening
from rtdrums.errors import RtdrumsError

if TYPE_CHECKING:
    from rtdrums.practice.runs import Run
    from rtdrums.web.link import Opening


def run(
    context: Context,
    take: Annotated[
        Path | None, Option("--from", metavar="TAKE", help="Judge a recording, not a device.")
    ] = None,
    tempo: Annotated[
        float | None, Option(metavar="BPM", help="The click's tempo, or the take's if you know it.")
    ] = None,
    exercise: Annotated[
        str | None, Option(metavar="NAME", help="rock, paradiddle, ... or a text or MIDI file.")
    ] = None,
    bars: Annotated[
        int | None, Option(metavar="N", help="End each run after this many bars.")
    ] = None,
    ladder_bpm: Annotated[
        float | None,
        Option("--ladder", metavar="BPM", help="Go this much faster after each clean exercise."),
    ] = None,
    metre: Annotated[
        str | None,
        Option("--metre", "--meter", metavar="3/4", help="The time signature. A take's is found."),
    ] = None,
    downbeat_s: Annotated[
        float | None,
        Option("--downbeat", metavar="SECONDS", help="The time of any beat 1 in the take."),
    ] = None,
    as_json: Annotated[
        bool, Option("--json", help="Print summaries as JSON. A take then opens no page.")
    ] = False,
    export: Annotated[
        Path | None,
        Option(
            metavar="FILE",
            help="A take's .html, .csv, .mid, .musicxml or .json; no page.",
        ),
    ] = None,
    port: Annotated[
        int, Option(min=0, max=65535, metavar="N", help="For the page. If busy, the next is used.")
    ] = 8765,
    no_browser: Annotated[
        bool, Option("--no-browser", help="Only print the page's address.")
    ] = False,
    input_name: live.InputOption = None,
    output: live.OutputOption = None,
    latency_ms: live.LatencyOption = None,
    rate_hz: live.RateOption = None,
    driver: live.DriverOption = None,
    preset: Annotated[
        str | None,
        Option("--preset", metavar="NAME", help="live for a device and accurate for a take."),
    ] = None,
    engine: options.EngineOption = "knn",
    kit: options.KitOption = None,
    sensitivity: options.SensitivityOption = None,
    velocity_curve: options.VelocityCurveOption = None,
    channel: options.ChannelOption = None,
    no_learn: options.NoLearnOption = False,
    fresh: live.FreshOption = False,
) -> None:
    """See how early or late each drum is, live or in a recording."""
    from rtdrums.practice.click import Click
    from rtdrums.practice.exercises import find_exercise
    from rtdrums.practice.runs import Run, checked_bars, checked_ladder_bpm
    from rtdrums.rhythm.quantising import parse_counting
    from rtdrums.web.link import Opening

    if take is None and export:
        raise RtdrumsError("--export is for a take. Add --from, or save a run from the page.")
    if take and (input_name or output or latency_ms):
        raise RtdrumsError("--input, --output and --latency are for a device. Leave out --from.")
    if take and (rate_hz or driver):
        raise RtdrumsError("--rate and --driver are for a device. Leave out --from.")
    if take is None and downbeat_s is not None:
        raise RtdrumsError("--downbeat is for a take. Add --from, or leave it out.")
    if take and (bars is not None or ladder_bpm is not None):
        raise RtdrumsError("--bars and --ladder are for playing to the click. Leave out --from.")
    if exercise and (metre or downbeat_s is not None):
        raise RtdrumsError("An exercise has its own bars. Leave out --metre and --downbeat.")
    counting = parse_counting(metre, downbeat_s)
    chosen = None if exercise is None else find_exercise(exercise)
    click = Click(chosen.bpm, chosen.beats_per_bar) if chosen else Click()
    if counting.metre:
        subdivision = 3 if counting.metre.is_compound else 1
        click = Click(click.bpm, counting.metre.beats_per_bar, subdivision)
    click = click if tempo is None else replace(click, bpm=tempo)
    limits = checked_bars(bars), checked_ladder_bpm(ladder_bpm)
    opening = Opening(click, chosen, True, port, not no_browser, as_json, *limits)
    preset = preset or ("accurate" if take else "live")
    listening = Listening(preset, engine, kit, sensitivity, velocity_curve, channel, not no_learn)
    if take:
        inputs = [take, *(Path(name) for name in (exercise, kit) if name)]
        asked = Run(exercise=chosen, given_bpm=tempo, counting=counting)
        _judge_take(take, listening, asked, opening, export, inputs)
        return
    from rtdrums.live.settings import LiveSettings, MidiSettings
    from rtdrums.web.monitor import serve

    midi = MidiSettings(required=False)
    settings = LiveSettings(
        listening, None, input_name, output, latency_ms, midi, rate_hz=rate_hz, driver=driver
    )
    options.announce_first_compile()
    serve(settings, practice=True, opening=opening, memory=live.new_memory(context, fresh))


def _judge_take(
    take: Path,
    listening: Listening,
    asked: "Run",
    opening: "Opening",
    export: Path | None,
    inputs: list[Path],
) -> None:
    from rtdrums.formats.atomic import atomic_path, require_not_input
    from rtdrums.practice.marking import mark_run
    from rtdrums.practice.report.exports import export_for, printed_summary
    from rtdrums.practice.takes import run_of_take

    if export:
        export_for(export.suffix)
        require_not_input([export], inputs)
    options.announce_first_compile()
    marked = mark_run(run_of_take(take, listening, asked))
    if export:
        with atomic_path(export) as draft:
            draft.write_bytes(export_for(export.suffix).write(marked))
    print(printed_summary(marked, opening.as_json), flush=True)
    if not (export or opening.as_json):
        from rtdrums.web.take import serve_take

        serve_take(take, marked, opening.port, opening.browser)
