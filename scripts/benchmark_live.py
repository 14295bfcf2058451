"""Times `rtdrums live` through JACK at 128 frames and 48 kHz, with its display running.

The server waits for a slow program, so the delays leave out the late periods, which are counted.
Options that are not listed here are passed on to `rtdrums live`.
"""

import argparse
from pathlib import Path
from tempfile import TemporaryDirectory

from live_bench import delay_text, every_output, hits_of, read_take, resident_mb, running_live


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("take", type=Path, help="audio, with exact attack times in NAME.txt")
    parser.add_argument("--seconds", type=float, default=3600)
    parser.add_argument("--every-output", action="store_true", help="add sound, OSC and recording")
    arguments, passed_on = parser.parse_known_args()
    samples, truth = read_take(arguments.take, arguments.seconds)
    with TemporaryDirectory() as folder, every_output(Path(folder)) as outputs:
        options = [*passed_on, *["--play", "--hihat-cc", *outputs] * arguments.every_output]
        with running_live(*options):
            pass  # fills the kernel cache
        with running_live(*options) as run:
            notes = hits_of(run.rig.play(samples).note_ons)
            print(f"attack to MIDI: {delay_text(truth, notes)}")
            print(f"start to listening: {run.start_s:.2f} s")
            print(f"memory: {resident_mb(run.program.process.pid):.0f} MB")
            print(run.callback_text())


if __name__ == "__main__":
    main()
