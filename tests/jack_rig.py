"""A private JACK server with no sound card, and a client that plays to a program and listens.

with Server() as server, Rig(server) as rig, Program(server, "live") as live:
    live.wait_for("Listening")
    rig.attach()
    result = rig.play(samples)  # result.note_ons, result.midi, result.audio
"""

import os
import re
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import suppress
from ctypes.util import find_library
from dataclasses import dataclass, field
from functools import cache
from itertools import count, islice
from pathlib import Path

import numpy as np

RATE_HZ, PERIOD_FRAMES = 48000, 128
# Long enough for a first start, which compiles, on a busy machine.
PATIENCE_S = 240


def jack_is_installed():
    try:
        import jack  # noqa: F401
    except (ImportError, OSError):
        return False
    return bool(shutil.which("jackd") and find_library("portaudio"))


def wait_until(condition, what, patience_s=30):
    deadline = time.monotonic() + patience_s
    while not (result := condition()):
        assert time.monotonic() < deadline, f"timed out waiting for {what}"
        time.sleep(0.02)
    return result


def _end(process, number=signal.SIGINT):
    if process.poll() is None:
        process.send_signal(number)
        process.send_signal(signal.SIGCONT)
    try:
        return process.wait(20)
    except subprocess.TimeoutExpired:
        process.kill()
        process.wait()
        raise


@cache
def _own_server_name():
    """JACK has room for only a few names, so a run takes the first that no other run holds."""
    import fcntl

    for number in count():
        name = f"rtdrums-test-{number}"
        lock = os.open(Path(tempfile.gettempdir(), f"{name}.lock"), os.O_CREAT, 0o666)
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)  # until this process ends
        except BlockingIOError:
            os.close(lock)
        else:
            return name


class Server:
    """Unlike a sound card, it `waits` for a slow client, so that a busy machine loses no audio.

    Delays through such a server leave out any lateness: give `Rig.late_periods` beside them.
    """

    def __init__(self, rate_hz=RATE_HZ, period_frames=PERIOD_FRAMES, waits=True):
        self.name = _own_server_name()
        self.rate_hz, self.period_frames, self.waits = rate_hz, period_frames, waits
        self.environment = {
            **{name: value for name, value in os.environ.items() if name != "XDG_DATA_HOME"},
            "JACK_DEFAULT_SERVER": self.name,
            "JACK_NO_AUDIO_RESERVATION": "1",
            "JACK_NO_START_SERVER": "1",
        }

    def __enter__(self):
        self._folder = tempfile.TemporaryDirectory()
        self.start()
        return self

    def __exit__(self, *_):
        self.stop()
        self._folder.cleanup()

    @property
    def log(self):
        return Path(self._folder.name, "log").read_text()

    def start(self):
        command = ["jackd", "-n", self.name, "-R", *["-S"] * self.waits, "-t", "2000"]
        command += ["-d", "dummy", "-r", str(self.rate_hz), "-p", str(self.period_frames)]
        with Path(self._folder.name, "log").open("ab") as log:
            self.process = subprocess.Popen(
                command,
                env=self.environment,
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                stderr=log,
                start_new_session=True,
            )
        wait_until(lambda: self.connect("probe"), "jackd").close()
        assert self.process.poll() is None, f"another JACK server is called {self.name}"

    def stop(self, number=signal.SIGTERM):
        _end(self.process, number)

    def connect(self, name):
        import jack

        jack.set_error_function(lambda _: None)
        with suppress(jack.JackError):
            return jack.Client(name, no_start_server=True, servername=self.name)


class Program:
    """`rtdrums ARGUMENTS` against a server. Leaving the context presses Ctrl-C."""

    def __init__(self, server, *arguments, command=(sys.executable, "-m", "rtdrums"), **options):
        self._folder = tempfile.TemporaryDirectory()
        self._out, self._err = Path(self._folder.name, "out"), Path(self._folder.name, "err")
        # Unless a test chose a data folder, the program remembers nothing from any other run.
        environment = {"XDG_DATA_HOME": self._folder.name} | server.environment
        with self._out.open("wb") as out, self._err.open("wb") as err:
            self.process = subprocess.Popen(
                [*command, *map(str, arguments)],
                **{"stdin": subprocess.DEVNULL, "stdout": out, "stderr": err, **options},
                env=environment,
                start_new_session=True,
            )

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.stop()
        self._folder.cleanup()

    @property
    def out(self):
        return self._out.read_text()

    @property
    def err(self):
        return self._err.read_text()

    def wait_for(self, pattern, times=1):
        """The match in what the program has printed, once there are so many."""

        def printed():
            has_ended = self.process.poll() is not None
            match = next(islice(re.finditer(pattern, self.err + self.out), times - 1, None), None)
            assert match or not has_ended, f"it ended before {pattern!r}: {self.err}"
            return match

        return wait_until(printed, repr(pattern), PATIENCE_S)

    def stop(self, number=signal.SIGINT):
        """Returns the exit code."""
        return _end(self.process, number)


@dataclass
class Result:
    """Times count from the first sample played. They include one period's wait."""

    audio: np.ndarray
    midi: list = field(default_factory=list)  # (seconds, the message's bytes)

    @property
    def note_ons(self):
        """(seconds, note, velocity)"""
        return [(at, data[1], data[2]) for at, data in self.midi if data[0] >> 4 == 9 and data[2]]


class Rig:
    """Close it before its server stops. With `echo_frames`, it plays back what it hears."""

    def __init__(self, server, name="rig", echo_frames=None):
        self._server, self.client = server, server.connect(name)
        self.speaker = self.client.outports.register("speaker")
        self.microphone = self.client.inports.register("microphone")
        self.midi_in = self.client.midi_inports.register("midi")
        self.messages = []  # all MIDI, whether or not anything is being played
        self.late_periods = 0
        self.program_names = ("rtdrums",)
        self._echo = None if echo_frames is None else np.zeros(echo_frames, np.float32)
        self._take, self._position, self._finished = None, 0, threading.Event()
        self.client.set_process_callback(self._process)
        self.client.set_xrun_callback(self._count_late_period)
        self.client.activate()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.client.deactivate()
        self.client.close()

    def _count_late_period(self, _):
        self.late_periods += self._take is not None

    def _process(self, frames):
        out, heard = self.speaker.get_array(), self.microphone.get_array()
        events = [(offset, bytes(data)) for offset, data in self.midi_in.incoming_midi_events()]
        self.messages += [data for _, data in events]
        out.fill(0)
        if self._echo is not None:
            out[:], self._echo = np.split(np.concatenate([self._echo, heard]), [frames])
        if self._take is None:
            return
        (samples, result), start = self._take, self._position
        part = samples[start : start + frames]
        out[: len(part)] += part
        result.audio[start : start + frames] = heard[: len(part)]
        result.midi += [((start + at) / self.client.samplerate, data) for at, data in events]
        self._position += frames
        if self._position >= len(samples):
            self._take = None
            self._finished.set()

    def _program_ports(self, **kind):
        ports = self.client.get_ports(**kind)
        return [port for port in ports if port.name.startswith(self.program_names)]

    def attach(self, midi=True):
        """Wire up the program's inputs, its first output if it has one, and its MIDI."""
        inputs = wait_until(lambda: self._program_ports(is_audio=True, is_input=True), "an input")
        wires = [(self.speaker, port) for port in inputs]
        outputs = self._program_ports(is_audio=True, is_output=True)
        wires += [(port, self.microphone) for port in outputs[:1]]
        if midi:
            ports = wait_until(lambda: self._program_ports(is_midi=True, is_output=True), "MIDI")
            wires.append((ports[0], self.midi_in))
        for source, target in wires:
            if target not in self.client.get_all_connections(source):
                self.client.connect(source, target)

    def start(self, samples):
        """Begin to play mono samples at the server's rate. The result fills as they go."""
        result = Result(np.zeros(len(samples), np.float32))
        self._finished.clear()
        self._position, self._take = 0, (samples, result)
        return result

    def wait(self):
        has_finished = self._finished.wait(PATIENCE_S + self._seconds_left())
        assert has_finished, f"the server stalled: {self._server.log[-2000:]}"

    def _seconds_left(self):
        take = self._take
        return 0 if take is None else 3 * len(take[0]) / self.client.samplerate

    def play(self, samples):
        result = self.start(samples)
        self.wait()
        return result
