"""Audio through JACK. A device is another client, as in PortAudio."""

from collections import defaultdict

import numpy as np

from rtdrums.devices import jack_server
from rtdrums.devices.driver_thread import close_on_driver_thread, on_driver_thread
from rtdrums.devices.dropouts import DropoutClock
from rtdrums.devices.jack_library import jack_error
from rtdrums.devices.jack_server import JackServer
from rtdrums.devices.streams import (
    DIRECTIONS,
    JACK,
    AudioStream,
    BlockHandler,
    Device,
    Direction,
    StreamMode,
)
from rtdrums.errors import RtdrumsError

LONGEST_PERIOD_FRAMES = 8192


def _ports_by_client(server: JackServer, direction: Direction) -> dict[str, list[str]]:
    side = {"is_output" if direction == "input" else "is_input": True}
    clients = defaultdict(list)
    for port in server.others_ports(is_audio=True, **side):
        clients[port.partition(":")[0]].append(port)
    return dict(clients)


@on_driver_thread
def jack_devices() -> dict[Direction, list[Device]]:
    with jack_server.connection() as server:
        return {side: _devices(server, side) if server else [] for side in DIRECTIONS}


def _devices(server: JackServer, direction: Direction) -> list[Device]:
    return [
        Device(name, JACK, len(ports), server.client.samplerate, is_default=place == 0)
        for place, (name, ports) in enumerate(_ports_by_client(server, direction).items())
    ]


class JackStream(AudioStream):
    outlasts_stalls = True

    @on_driver_thread
    def __init__(self, mode: StreamMode, channels: int, handle: BlockHandler) -> None:
        self._mode, self._handle = mode, handle
        self._block = np.zeros((LONGEST_PERIOD_FRAMES, channels), np.float32)
        self._out = np.zeros((LONGEST_PERIOD_FRAMES, mode.output_channels), np.float32)
        self._clock = DropoutClock(mode.rate_hz)
        with jack_server.connection() as server:
            if server is None:
                raise RtdrumsError("the server has stopped")
            self._server = server
            self._sources = _ports_by_client(server, "input").get(mode.input.name, [])
            outputs = _ports_by_client(server, "output")
            self._sinks = outputs.get(mode.output.name, []) if mode.output else []
            if not self._sources or (mode.output and not self._sinks):
                raise RtdrumsError("the device has gone")
            try:
                self._plug_in(server)
            except jack_error() as error:
                raise RtdrumsError(str(error)) from None

    def _plug_in(self, server: JackServer) -> None:
        inputs = [f"in_{channel + 1}" for channel in range(self._block.shape[1])]
        outputs = [f"out_{channel + 1}" for channel in range(self._out.shape[1])]
        self._inputs = [server.take_port("inports", name) for name in inputs]
        self._outputs = [server.take_port("outports", name) for name in outputs]
        self._port_names = inputs + outputs
        self._wires = [
            *zip(self._sources, (port.name for port in self._inputs), strict=False),
            *zip((port.name for port in self._outputs), self._sinks, strict=False),
        ]
        for wire in self._wires:
            server.wire(*wire)
        server.audio.function = self._process

    def _process(self, frames: int) -> None:
        block, out = self._block[:frames], self._out[:frames]
        for channel, port in enumerate(self._inputs):
            block[:, channel] = port.get_array()
        self._handle(block, out if self._outputs else None, self._has_lost_audio(frames))
        for channel, port in enumerate(self._outputs):
            port.get_array()[:] = out[:, channel]

    def _has_lost_audio(self, frames: int) -> bool:
        """The server's count shows the periods that we missed, and the clock those that it did."""
        missed = self._server.missed_frames
        return self._clock.has_lost_audio(missed + frames) or missed > 0

    @on_driver_thread
    def latencies_ms(self) -> tuple[float, float]:
        return self._latency_ms(self._sources), self._latency_ms(self._sinks)

    def _latency_ms(self, ports: list[str]) -> float:
        if not (ports and self._server.is_alive):
            return 0.0
        frames = max(self._server.latency_frames(ports[0]), self._server.client.blocksize)
        return 1000 * frames / self._mode.rate_hz

    @on_driver_thread
    def is_lost(self) -> bool:
        server, mode = self._server, self._mode
        server.check_pulse()
        if not server.is_alive or server.client.samplerate != mode.rate_hz:
            return True
        if mode.output and mode.output.name not in _ports_by_client(server, "output"):
            return True
        return mode.input.name not in _ports_by_client(server, "input")

    def close(self) -> None:
        self._server.audio.detach()
        close_on_driver_thread(self._unplug)

    def _unplug(self) -> None:
        for wire in self._wires:
            self._server.unwire(*wire)
        for name in self._port_names:
            self._server.put_back(name)
        jack_server.release()
