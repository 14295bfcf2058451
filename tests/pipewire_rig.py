"""A private PipeWire with a null device, to which `jack_rig` connects as it does to JACK.

A process can load only one libjack, so this is run as a program, which restarts the server once
and then plays a take:

    pw-jack python pipewire_rig.py TAKE.wav [OPTIONS OF rtdrums live]
"""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import soundfile
from jack_rig import Program, Rig, Server, wait_until

MODULES = "protocol-native metadata spa-node-factory client-node access adapter link-factory"
NULL_DEVICE = """{ factory = adapter args = {
    factory.name = support.null-audio-sink  media.class = %s  audio.position = [ FL FR ]
    node.name = %s  node.driver = true
    adapter.auto-port-config = { mode = dsp  monitor = %s  position = preserve } } }"""
CONFIGURATION = """
context.properties = { core.daemon = true  core.name = %s  support.dbus = false }
context.spa-libs = { audio.convert.* = audioconvert/libspa-audioconvert
                     support.* = support/libspa-support }
context.modules = [ %s ]
context.objects = [ %s %s ]
"""


class PipeWire(Server):
    """It does not wait for a slow client."""

    def __init__(self, folder):
        super().__init__(waits=False)
        self._file = Path(folder, "pipewire.conf")
        modules = [f"{{ name = libpipewire-module-{name} }}" for name in MODULES.split()]
        source = NULL_DEVICE % ("Audio/Source/Virtual", "microphone", "true")
        sink = NULL_DEVICE % ("Audio/Sink", "speakers", "false")
        self._file.write_text(CONFIGURATION % (self.name, " ".join(modules), source, sink))
        private = {"PIPEWIRE_RUNTIME_DIR": folder, "PIPEWIRE_REMOTE": self.name}
        for environment in (os.environ, self.environment):
            environment.update(private, DISABLE_RTKIT="1")

    def start(self):
        self.process = subprocess.Popen(["pipewire", "-c", self._file], stdout=sys.stderr)
        wait_until(lambda: self.connect("probe"), "pipewire").close()


def main(take, *options):
    with (
        tempfile.TemporaryDirectory() as folder,
        PipeWire(folder) as server,
        Program(server, "live", "--input", "microphone", "--output", "speakers", *options) as live,
    ):
        live.wait_for("Listening")
        server.stop()
        server.start()
        live.wait_for(r"microphone \[JACK\] is back")
        with Rig(server) as rig:
            rig.attach()
            result = rig.play(soundfile.read(take, dtype="float32")[0])
            report = {"note_ons": result.note_ons, "period_frames": rig.client.blocksize}
        report["peak"] = float(np.abs(result.audio).max())
        print(json.dumps({**report, "code": live.stop(), "err": live.err}))


if __name__ == "__main__":
    main(*sys.argv[1:])
