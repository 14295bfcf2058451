import socket
from contextlib import closing

import pytest
from pythonosc.osc_message_builder import OscMessageBuilder

from rtdrums.devices.osc import OscPort
from rtdrums.hits import SOUNDS, Hit


@pytest.mark.parametrize("sound", SOUNDS)
def test_the_datagram_is_the_one_that_python_osc_builds(sound):
    drum, variant = SOUNDS[sound]
    builder = OscMessageBuilder("/rtdrums/hit")
    for value in (sound, 99, 38, 0.75, 1.5):
        builder.add_arg(value)
    with socket.socket(type=socket.SOCK_DGRAM) as receiver:
        receiver.bind(("127.0.0.1", 0))
        receiver.settimeout(10)
        with closing(OscPort(f"localhost:{receiver.getsockname()[1]}")) as port:
            port.send(Hit(1.5, drum, 99, 0.75, variant), 38)
        assert receiver.recv(999) == builder.build().dgram
