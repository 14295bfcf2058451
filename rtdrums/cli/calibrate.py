"""`rtdrums calibrate`."""

import shlex
import sys
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from rtdrums.cli import live_options as live
from rtdrums.cli.keys import key_presses
from rtdrums.cli.options import (
    ChannelOption,
    PresetOption,
    SensitivityOption,
    announce_first_compile,
)
from rtdrums.errors import RtdrumsError

if TYPE_CHECKING:
    from rtdrums.kits.sound_check import SoundCheck
    from rtdrums.live.capture import Capture

HOW_TO = (
    "Keep silent, or press s, to skip a drum. Stop after a stroke or two, or press r, to start it "
    "again. Ctrl-C keeps what was heard."
)


def run(
    output: Annotated[Path, Option("--output", "-o", metavar="FILE", help="The kit to write.")],
    folder: Annotated[
        Path | None,
        Option("--from", metavar="FOLDER", help="Use recordings such as kick.wav, not a device."),
    ] = None,
    add: Annotated[bool, Option("--add", help="Extend the kit in FILE.")] = False,
    drums: Annotated[
        str | None, Option(metavar="LIST", help="Ask only for these, as in kick,snare,ignore.")
    ] = None,
    sound: Annotated[
        list[str] | None,
        Option(metavar="NAME=NOTE", help="A sound of your own, as in cowbell=56. Repeat for more."),
    ] = None,
    as_named: Annotated[
        bool, Option("--as-named", help="Trust the files' names, though two seem swapped.")
    ] = False,
    input_name: live.InputOption = None,
    rate_hz: live.RateOption = None,
    driver: live.DriverOption = None,
    channel: ChannelOption = None,
    preset: PresetOption = "live",
    sensitivity: SensitivityOption = None,
) -> None:
    """Learn your own kit from a few strokes on each drum."""
    from rtdrums.engines.kit import USUAL_DRUMS
    from rtdrums.formats.presets import read_preset
    from rtdrums.kits.assembly import assemble_kit, require_no_mix_up
    from rtdrums.kits.kit_file import read_kit, require_place_for_kit
    from rtdrums.kits.names import parse_own_sounds, sound_name
    from rtdrums.kits.recordings import read_takes
    from rtdrums.kits.saving import learn_and_judge, save_kit
    from rtdrums.kits.sound_check import SoundCheck

    settings = read_preset(preset, sensitivity)
    require_place_for_kit(output)
    base = read_kit(output) if add else None
    new_notes = parse_own_sounds(sound or ())
    earlier = {s.name: s.note for s in (base.sounds if base else ()) if s.note is not None}
    notes = earlier | new_notes
    if folder and drums:
        raise RtdrumsError("--from takes every recording in the folder. Leave out --drums.")
    announce_first_compile()
    fault, unplayed = None, list[str]()
    if folder:
        takes = read_takes(folder, notes, channel)
        for take in takes:
            _say(f"{take.name}: {len(take.strokes)} strokes")
        if missing := new_notes.keys() - {take.name for take in takes} - earlier.keys():
            raise RtdrumsError(f"{folder} has no recording of {min(missing)}. Add one, named so.")
    else:
        from rtdrums.live.capture import Capture

        usual = () if add and new_notes else USUAL_DRUMS
        asked = [sound_name(name, notes) for name in drums.split(",")] if drums else usual
        capture = Capture(input_name, channel, rate_hz=rate_hz, driver=driver)
        check = SoundCheck(capture.rate_hz, list(dict.fromkeys([*asked, *new_notes])))
        fault, unplayed = _guide(check, capture, channel)
        if not (takes := check.takes):
            raise fault or RtdrumsError(
                "Nothing was heard, so nothing was saved. Check the input with 'rtdrums doctor'."
            )
    kit = assemble_kit(takes, notes, base, _say)
    if folder:
        names = {sound.name for sound in kit.sounds if sound.name.startswith("tom")}
        require_no_mix_up(kit, names | {take.name for take in takes}, not as_named)
    save_kit(kit, output, _say, extends=add)
    if unplayed:
        own = [f"--sound={name}={notes[name]}" for name in unplayed if name in new_notes]
        rest = shlex.join(["-o", str(output), "--add", "--drums", ",".join(unplayed), *own])
        _say(f"Kept what was heard in {output}. To go on: rtdrums calibrate {rest}")
    if fault:
        raise fault
    print(learn_and_judge(output, settings))
    _say(f"Saved {output}. Use it with --kit.")


def _say(text: str) -> None:
    with suppress(OSError):  # the terminal may have closed, and the kit must still be saved
        print(text, file=sys.stderr)


def _guide(
    check: "SoundCheck", capture: "Capture", channel: str | None
) -> tuple[RtdrumsError | None, list[str]]:
    """Returns the device's fault, if it had one, and the drums that were left unplayed."""
    from rich.console import Console
    from rich.live import Live
    from rich.text import Text

    from rtdrums.kits.recordings import kit_column
    from rtdrums.live.stopping import stop_requests

    column = None if channel is None else kit_column(channel)
    console = Console(stderr=True, markup=False, highlight=False, soft_wrap=True)
    actions = {"s": check.skip, "r": check.redo}
    actions |= {"y": partial(check.answer, True), "n": partial(check.answer, False)}
    fault, messages_shown, count_shown = None, 0, -1
    try:
        with (
            stop_requests() as stop,
            capture,
            key_presses() as next_key,
            Live(console=console, auto_refresh=False, transient=True) as counter,
        ):
            console.print(f"Listening to {capture.name}.\n{HOW_TO}\n{check.prompt}")
            for block in capture.blocks():
                check.feed(block.mean(axis=1) if column is None else block[:, column])
                if action := actions.get(next_key()):
                    action()
                if check.done or stop.is_set():
                    break
                if news := check.messages[messages_shown:]:
                    messages_shown, count_shown = len(check.messages), -1
                    console.print(*news, sep="\n")
                    keys = " Or press y or n." if check.question else ""
                    console.print(check.prompt + keys, style="bold")
                if check.drum and check.count != count_shown:
                    count_shown = check.count
                    dots = " ".join(("●" * check.count).ljust(check.wanted, "○"))
                    counter.update(Text(f"{dots} {check.count} of {check.wanted}"), refresh=True)
    except RtdrumsError as error:
        fault = error
    except OSError:  # the terminal has closed
        pass
    unplayed = check.stop()
    for message in check.messages[messages_shown:]:
        _say(message)
    return fault, unplayed
