"""`rtdrums live`."""

import sys
from contextlib import ExitStack
from pathlib import Path
from typing import Annotated

from typer import Argument, Context, Option

from rtdrums.cli import live_options as live
from rtdrums.cli import note_options, options
from rtdrums.engines.listening import Listening


def run(
    context: Context,
    sounds: Annotated[
        Path | None,
        Argument(metavar="[SOUNDS]", help="After --play: a folder, Hydrogen kit or SFZ file."),
    ] = None,
    input_name: live.InputOption = None,
    channel: options.ChannelOption = None,
    latency_ms: live.LatencyOption = None,
    rate_hz: live.RateOption = None,
    driver: live.DriverOption = None,
    midi_port: live.MidiPortOption = None,
    midi_channel: note_options.MidiChannelOption = 10,
    note_map: note_options.MapOption = "gm",
    only: note_options.OnlyOption = None,
    hihat_cc: Annotated[bool, Option("--hihat-cc", help="Send hi-hat openness as CC 4.")] = False,
    osc: Annotated[
        str | None, Option("--osc", metavar="HOST:PORT", help="Also send hits as OSC.")
    ] = None,
    play: Annotated[bool, Option("--play", help="Play SOUNDS, or else the bundled kit.")] = False,
    output: live.OutputOption = None,
    levels: live.LevelOption = None,
    dry: live.DryOption = 0.0,
    steady_ms: Annotated[
        float | None,
        Option("--steady", metavar="MS", help="Start each note this long after its attack."),
    ] = None,
    record: Annotated[
        Path | None, Option("--record", metavar="FOLDER", help="Keep the take, as audio and MIDI.")
    ] = None,
    web: live.WebOption = False,
    preset: options.PresetOption = "live",
    engine: options.EngineOption = "knn",
    kit: options.KitOption = None,
    sensitivity: options.SensitivityOption = None,
    velocity_curve: options.VelocityCurveOption = None,
    no_learn: options.NoLearnOption = False,
    fresh: live.FreshOption = False,
) -> None:
    """Listen to the drums and send MIDI, until Ctrl-C."""
    from rtdrums.cli.display import latency_text, show_until
    from rtdrums.cli.waiting import waiting
    from rtdrums.errors import RtdrumsError
    from rtdrums.live.session import Session
    from rtdrums.live.settings import LiveSettings, MidiSettings
    from rtdrums.live.stopping import stop_requests
    from rtdrums.sampler.settings import SamplerSettings

    if not play and (sounds or levels or dry or (output and not web)):
        raise RtdrumsError("SOUNDS, --level, --dry and --output are for the sampler. Add --play.")
    needs_midi = not (play or osc or record or web)
    settings = LiveSettings(
        Listening(preset, engine, kit, sensitivity, velocity_curve, channel, not no_learn),
        input=input_name,
        output=output,
        latency_ms=latency_ms,
        midi=MidiSettings(midi_port, midi_channel, hihat_cc, required=needs_midi),
        note_map=note_map,
        osc=osc,
        only=only,
        steady_ms=steady_ms,
        sampler=SamplerSettings(sounds, levels, dry) if play else None,
        record=record,
        rate_hz=rate_hz,
        driver=driver,
    )
    live.announce_compiling(with_sampler=play)
    memory = live.new_memory(context, fresh)
    if web:
        from rtdrums.web.monitor import serve

        serve(settings, practice=False, memory=memory)
        return
    settings = memory.recall(settings, lambda line: print(line, file=sys.stderr))
    with ExitStack() as stack:
        with waiting("Getting ready"):
            session = stack.enter_context(Session(settings))
        stop = stack.enter_context(stop_requests())
        memory.keep(settings)
        stack.callback(lambda: memory.keep(session.settings))
        midi_channel = settings.midi.channel if settings.midi else midi_channel
        midi = f" MIDI goes to {session.midi_name}, channel {midi_channel}." * bool(
            session.midi_name
        )
        print(
            f"Listening to {session.source.name} at {session.rate_hz} Hz.{midi}\n"
            f"Latency is {latency_text(session.status())}. Ctrl-C stops.",
            file=sys.stderr,
        )
        show_until(stop, session, with_keys=True)
    summary = (
        f"Stopped. {session.path.dropouts} dropouts. In 999 of 1000 periods the callback used at "
        f"most {session.path.load.percent(0.999)}% of its time."
    )
    print(*session.take_notices(), summary, sep="\n", file=sys.stderr)
