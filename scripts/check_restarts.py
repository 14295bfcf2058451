"""Restarts the JACK server under `rtdrums live` many times, on a busy machine.

The server is stopped and killed in turn, and waits for its clients in half of the runs. Each time
the one program must come back and send notes again, and at the end it must exit in good order.
"""

import argparse
import os
import random
import signal
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from live_bench import RATE_HZ, Program, Rig, every_output, private_server, read_take

from rtdrums.cli.demo import DEMO_TAKE
from rtdrums.dsp.arrays import Floats

STROKES_S = 1.5
LONGEST_PAUSE_S = 0.7  # longer than the program's rounds, so that a death meets every part of them


@contextmanager
def busy_cores(count: int) -> Iterator[None]:
    with ExitStack() as stack:
        for _ in range(count):
            spinner = subprocess.Popen([sys.executable, "-c", "while True: pass"])
            stack.enter_context(spinner)
            stack.callback(spinner.kill)
        yield


def notes_for(server: Any, samples: Floats) -> int:
    with Rig(server) as rig:
        rig.attach()
        return len(rig.play(samples).note_ons)


def restart(server: Any, live: Any, number: int) -> None:
    time.sleep(random.uniform(0, LONGEST_PAUSE_S))
    server.stop(signal.SIGTERM if number % 2 else signal.SIGKILL)
    time.sleep(random.uniform(0, LONGEST_PAUSE_S))
    server.waits = number % 4 < 2
    server.start()
    live.wait_for(r"system \[JACK\] is back", number)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--restarts", type=int, default=50)
    parser.add_argument("--busy", type=int, default=1, help="processes that keep a core busy")
    arguments = parser.parse_args()
    random.seed(0)
    samples, truth = read_take(DEMO_TAKE, STROKES_S)
    samples = samples[round(max(truth[0].seconds - 0.2, 0) * RATE_HZ) :]
    with (
        TemporaryDirectory() as folder,
        every_output(Path(folder)) as outputs,
        private_server(period_frames=256) as server,
        Program(server, "live", "--play", "--driver", "jack", *outputs) as live,
    ):
        live.wait_for("Listening")
        with busy_cores(arguments.busy):
            for number in range(1, arguments.restarts + 1):
                restart(server, live, number)
                notes = notes_for(server, samples)
                print(f"restart {number}: {notes} notes, load {os.getloadavg()[0]:.1f}", flush=True)
                if not notes:
                    sys.exit(f"FAILED: no notes\n{live.err}")
            if (code := live.stop()) or "error" in live.err:
                sys.exit(f"FAILED: exit code {code}\n{live.err}")
    print(f"{arguments.restarts} restarts, with notes after each and no crash")


if __name__ == "__main__":
    main()
