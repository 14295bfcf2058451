"""`rtdrums calibrate`."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from rtdrums.cli.keys import key_presses
from rtdrums.cli.options import (
    ChannelOption,
    PresetOption,
    SensitivityOption,
    announce_first_compile,
)
from rtdrums.errors import RtdrumsError

if TYPE_CHECKING:
    from rtdrums.kits.assembly import RecordedStrokes

HOW_TO = "Keep silent to skip a drum. Stop after a stroke or two to start it again. Keys: s, r."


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
    input_name: Annotated[
        str | None, Option("--input", metavar="NAME", help="An input from 'rtdrums devices'.")
    ] = None,
    channel: ChannelOption = None,
    preset: PresetOption = "live",
    sensitivity: SensitivityOption = None,
) -> None:
    """Learn your own kit from a few strokes on each drum."""
    from rtdrums.formats.presets import read_preset
    from rtdrums.kits.assembly import read_takes
    from rtdrums.kits.kit_file import read_kit, require_place_for_kit
    from rtdrums.kits.names import parse_own_sounds, sound_name
    from rtdrums.kits.sound_check import USUAL_DRUMS, save_kit

    settings = read_preset(preset, sensitivity)
    require_place_for_kit(output)
    base = read_kit(output) if add else None
    new_notes = parse_own_sounds(sound or ())
    earlier = {s.name: s.note for s in (base.sounds if base else ()) if s.note is not None}
    notes = earlier | new_notes
    if folder and drums:
        raise RtdrumsError("--from takes every recording in the folder. Leave out --drums.")
    if folder:
        takes = read_takes(folder, notes, channel)
        for take in takes:
            print(f"{take.name}: {len(take.strokes)} strokes", file=sys.stderr)
        if missing := new_notes.keys() - {take.name for take in takes} - earlier.keys():
            raise RtdrumsError(f"{folder} has no recording of {min(missing)}. Add one, named so.")
    else:
        usual = () if add and new_notes else USUAL_DRUMS
        asked = [sound_name(name, notes) for name in drums.split(",")] if drums else usual
        takes = _guided(list(dict.fromkeys([*asked, *new_notes])), input_name, channel)
    announce_first_compile()
    print(save_kit(takes, output, notes, base, settings))
    print(f"Saved {output}. Use it with --kit.", file=sys.stderr)


def _guided(
    drums: list[str], input_name: str | None, channel: str | None
) -> list["RecordedStrokes"]:
    from rich.console import Console
    from rich.live import Live
    from rich.text import Text

    from rtdrums.kits.assembly import kit_column
    from rtdrums.kits.sound_check import SoundCheck
    from rtdrums.live.capture import Capture

    column = None if channel is None else kit_column(channel)
    console = Console(stderr=True, markup=False, highlight=False, soft_wrap=True)
    with (
        Capture(input_name, channel) as capture,
        key_presses() as next_key,
        Live(console=console, auto_refresh=False, transient=True) as counter,
    ):
        guide, messages_shown, count_shown = SoundCheck(capture.rate_hz, drums), 0, -1
        console.print(f"Listening to {capture.name}.\n{HOW_TO}\n{guide.prompt}")
        for block in capture.blocks():
            guide.feed(block.mean(axis=1) if column is None else block[:, column])
            if action := {"s": guide.skip, "r": guide.redo}.get(next_key()):
                action()
            if news := guide.messages[messages_shown:]:
                messages_shown, count_shown = len(guide.messages), -1
                console.print(*news, sep="\n")
                console.print(guide.prompt, style="bold")
            if guide.done:
                break
            if guide.drum and guide.count != count_shown:
                count_shown = guide.count
                dots = " ".join(("●" * guide.count).ljust(guide.wanted, "○"))
                counter.update(Text(f"{dots} {guide.count} of {guide.wanted}"), refresh=True)
    return guide.takes
