"""Options for devices and for the sampler, which several commands take."""

import sys
from typing import TYPE_CHECKING, Annotated

from typer import Context, Option

from rtdrums.cli.options import announce_first_compile

if TYPE_CHECKING:
    from rtdrums.live.remembering import Memory

InputOption = Annotated[
    str | None, Option("--input", metavar="NAME", help="Part of a name from 'rtdrums devices'.")
]
OutputOption = Annotated[
    str | None, Option("--output", metavar="NAME", help="The device that sound is played on.")
]
LatencyOption = Annotated[
    float | None,
    Option("--latency", metavar="MS", help="The driver's buffer. Raise it to stop dropouts."),
]
RateOption = Annotated[
    int | None,
    Option("--rate", metavar="HZ", help="The device's sample rate, such as 48000."),
]
DriverOption = Annotated[
    str | None,
    Option(
        "--driver",
        metavar="NAME",
        help="asio, exclusive or shared on Windows; jack or alsa on Linux. [default: the quickest]",
    ),
]
MidiPortOption = Annotated[
    str | None,
    Option("--midi", metavar="NAME", help="Send to this port instead of making one of our own."),
]
LevelOption = Annotated[
    str | None,
    Option("--level", metavar="DB", help="For the samples: -6 for all, or kick=3,hihat=-6."),
]
DryOption = Annotated[
    float, Option("--dry", metavar="0..1", help="How much of the microphone to blend in.")
]
WebOption = Annotated[bool, Option("--web", help="Show the drums in a browser.")]
FreshOption = Annotated[
    bool, Option("--fresh", help="Forget the kit and settings that this input was last used with.")
]


def new_memory(context: Context, fresh: bool) -> "Memory":
    """A flag wins even where it gives the usual value, so the parser is asked which were typed."""
    from rtdrums.live.remembering import Memory

    sources = {name: context.get_parameter_source(name) for name in context.params}
    return Memory({name for name, how in sources.items() if how and how.name != "DEFAULT"}, fresh)


def announce_compiling(with_sampler: bool) -> None:
    from rtdrums.dsp.compiling import is_compiled

    announce_first_compile()
    if with_sampler and is_compiled("listen") and not is_compiled("mix_voices"):
        print("Compiling the sampler. Only the first start takes this long.", file=sys.stderr)
