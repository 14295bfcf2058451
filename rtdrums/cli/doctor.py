"""`rtdrums doctor`."""

import sys
from typing import Annotated

from typer import Exit, Option

from rtdrums.cli import live_options as live
from rtdrums.cli import options
from rtdrums.engines.listening import Listening


def run(
    input_name: live.InputOption = None,
    channel: options.ChannelOption = None,
    output: live.OutputOption = None,
    latency_ms: live.LatencyOption = None,
    rate_hz: live.RateOption = None,
    driver: live.DriverOption = None,
    midi_port: live.MidiPortOption = None,
    silent: Annotated[
        bool, Option("--no-loopback", help="Play no test sound, and skip the round trip.")
    ] = False,
) -> None:
    """Check the microphone, MIDI and timing, and suggest settings."""
    from rtdrums.cli import checkup
    from rtdrums.live.settings import LiveSettings

    settings = LiveSettings(
        Listening(channel=channel),
        None,
        input_name,
        output,
        latency_ms,
        rate_hz=rate_hz,
        driver=driver,
    )
    findings: list[checkup.Finding] = []

    def report(finding: checkup.Finding) -> None:
        findings.append(finding)
        print(f"{finding.verdict:6}{finding.topic:12}{finding.text}", flush=True)

    options.announce_first_compile()
    for finding in checkup.check_input(settings):
        report(finding)
        if (finding.topic, finding.verdict) == ("input", checkup.OK):
            print(f"Play your drums for {checkup.LISTENING_S:.0f} s.", file=sys.stderr)
    report(checkup.check_midi(midi_port))
    if findings[0].verdict == checkup.OK and not silent:
        print("Now keep quiet: playing four chirps.", file=sys.stderr)
        report(checkup.check_round_trip(settings))
    if any(finding.verdict == checkup.FAIL for finding in findings):
        raise Exit(1)
    # Double quotes are the ones that every shell understands.
    words = [word for finding in findings for word in finding.options]
    print("\nStart with: rtdrums live", *(f'"{word}"' if " " in word else word for word in words))
