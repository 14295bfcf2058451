"""Runs `rtdrums live`, with every output on, beside a bare trigger on a server that does not wait.

Both hear the same looped take in the same run. A dropout is a period in which the server itself
names the program as not finished. Options that are not listed here go to `rtdrums live`.
"""

import argparse
import re
import shlex
import sys
from collections import Counter
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
from live_bench import RATE_HZ, Program, delay_text, every_output, hits_of, read_take, running_live

from rtdrums.dsp.arrays import Floats
from rtdrums.hits import Hit

BARE_TRIGGER = shlex.join([sys.executable, str(Path(__file__).with_name("bare_trigger.py"))])
OUR_NOTE_ON, BARE_NOTE_ON = 0x90, 0x99  # channels 1 and 10
LATE_CLIENT = re.compile(r"XRun: client (?:= )?(.+?) (?:was not finished|finished after)")
LATEST_BARE_NOTE_S = 0.03


def looped(take: Path, seconds: float) -> tuple[Floats, list[Hit]]:
    samples, truth = read_take(take, seconds)
    starts_s = np.arange(0, seconds, len(samples) / RATE_HZ)
    hits = [replace(hit, seconds=start + hit.seconds) for start in starts_s for hit in truth]
    return np.resize(samples, round(seconds * RATE_HZ)), [h for h in hits if h.seconds < seconds]


def bare_delay_text(truth: list[Hit], notes_s: list[float]) -> str:
    """It names no drum, so each note is timed from the attack before it."""
    attacks_s = np.array(sorted(hit.seconds for hit in truth))
    delays_s = notes_s - attacks_s[np.searchsorted(attacks_s, notes_s) - 1]
    delays_s = delays_s[(delays_s > 0) & (delays_s < LATEST_BARE_NOTE_S)]
    return "median {:.1f} ms, p95 {:.1f} ms".format(*np.percentile(1000 * delays_s, [50, 95]))


def attach_bare(rig: Any) -> set[str]:
    """Returns its clients' names."""
    rig.program_names = ("bare", "PortAudio", "RtMidi")
    rig.attach()
    clients = {port.name.partition(":")[0] for port in rig.client.get_ports()}
    return {name for name in clients if name.startswith(rig.program_names)}


def compare(
    samples: Floats, truth: list[Hit], period_frames: int, beside: str, options: list[str]
) -> None:
    with (
        TemporaryDirectory() as folder,
        every_output(Path(folder)) as outputs,
        running_live(
            *("--play", "--hihat-cc", "--midi-channel", 1, *outputs, *options),
            period_frames=period_frames,
            waits=False,
        ) as run,
        Program(run.server, command=shlex.split(beside)),
    ):
        bare_names = attach_bare(run.rig)
        earlier = len(run.server.log)
        result = run.rig.play(samples)
        late = Counter(LATE_CLIENT.findall(run.server.log[earlier:]))
        callback = run.callback_text()
    ours = hits_of([(at, *data[1:]) for at, data in result.midi if data[0] == OUR_NOTE_ON])
    bare = bare_delay_text(truth, [at for at, data in result.midi if data[0] == BARE_NOTE_ON])
    print(f"{period_frames} frames, {len(samples) // period_frames} periods; {callback}")
    print(f"  rtdrums: {late['rtdrums']} dropouts; {delay_text(truth, ours)}")
    print(f"  bare trigger: {max(late[name] for name in bare_names)} dropouts; {bare}")
    print(f"  the rig, which is ahead of both: {late['rig']} dropouts", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("take", type=Path, help="audio, with exact attack times in NAME.txt")
    parser.add_argument("--seconds", type=float, default=600, help="for each period")
    parser.add_argument("--period", type=int, nargs="+", default=[128, 64], help="in frames")
    parser.add_argument("--beside", default=BARE_TRIGGER, help="another bare trigger's command")
    arguments, options = parser.parse_known_args()
    samples, truth = looped(arguments.take, arguments.seconds)
    for period_frames in arguments.period:
        compare(samples, truth, period_frames, arguments.beside, options)


if __name__ == "__main__":
    main()
