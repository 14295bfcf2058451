"""What the live benchmarks share: `rtdrums live` in a terminal, on the tests' JACK rig."""

import os
import pty
import re
import socket
import sys
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import soxr

from rtdrums.dsp.arrays import Floats
from rtdrums.evaluation.scores import score
from rtdrums.formats.annotations import read_hits
from rtdrums.formats.audio.reader import read_mono
from rtdrums.formats.note_maps import SOUNDS, read_note_map
from rtdrums.hits import Hit

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))
from jack_rig import Program, Rig, Server

RATE_HZ = 48000


@dataclass
class Run:
    server: Any
    rig: Any
    program: Any
    start_s: float

    def callback_text(self) -> str:
        """Ends the run. Give it beside every delay, which leaves out the late periods."""
        self.program.stop()
        percent = self.program.wait_for(r"at most (\d+)% of its time")[1]
        waiting = "waits for them" if self.server.waits else "does not wait"
        late = f"{self.rig.late_periods} late periods, on a server that {waiting}"
        return f"callback p99.9 {percent}% of the period; {late}"


@contextmanager
def private_server(**options: object) -> Iterator[Any]:
    """Its programs neither read nor change what rtdrums remembers for this user."""
    with TemporaryDirectory() as home, Server(**options) as server:
        server.environment |= {f"XDG_{kind}_HOME": home for kind in ("CONFIG", "DATA", "STATE")}
        yield server


@contextmanager
def running_live(*options: object, **server_options: object) -> Iterator[Run]:
    screen, terminal = pty.openpty()
    threading.Thread(target=_discard, args=(screen,), daemon=True).start()
    with private_server(**server_options) as server, Rig(server) as rig:
        server.environment["TERM"] = "xterm"
        began = time.monotonic()
        with Program(server, "live", *options, stdout=terminal) as program:
            os.close(terminal)
            program.wait_for("Listening")
            run = Run(server, rig, program, time.monotonic() - began)
            rig.attach()
            yield run


def _discard(screen: int) -> None:
    with suppress(OSError):
        while os.read(screen, 65536):
            pass


@contextmanager
def every_output(folder: Path) -> Iterator[list[object]]:
    """The options that add OSC and recording."""
    with socket.socket(type=socket.SOCK_DGRAM) as receiver:
        receiver.bind(("127.0.0.1", 0))
        yield ["--osc", f"127.0.0.1:{receiver.getsockname()[1]}", "--record", folder]


def read_take(path: Path, seconds: float) -> tuple[Floats, list[Hit]]:
    """The start of a recording and of the annotation beside it, with a moment of silence after."""
    samples, rate_hz = read_mono(path)
    samples = soxr.resample(samples, rate_hz, RATE_HZ)[: round(seconds * RATE_HZ)]
    truth = [hit for hit in read_hits(path.with_suffix(".txt")) if hit.seconds < seconds]
    return np.pad(samples, (0, RATE_HZ // 2)), truth


def hits_of(note_ons: Sequence[tuple[float, int, int]]) -> list[Hit]:
    sound_of = read_note_map().sound_of
    return [Hit(at, SOUNDS[sound_of(note) or "other"][0]) for at, note, _ in note_ons]


def delay_text(truth: Sequence[Hit], found: Sequence[Hit]) -> str:
    scores = score(truth, found)
    median_ms, p95_ms = np.percentile(scores.time_errors_ms(), [50, 95])
    return f"median {median_ms:.1f} ms, p95 {p95_ms:.1f} ms, at F3 {scores.f3:.3f}"


def resident_mb(process: int | str = "self") -> float:
    """Leaves out shared memory: JACK maps about 100 MB of the server's into every client."""
    status = Path(f"/proc/{process}/status").read_text()
    return sum(map(int, re.findall(r"Rss(?:Anon|File):\s+(\d+)", status))) / 1000
