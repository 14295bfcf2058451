import pytest
from jack_rig import Server, jack_is_installed


@pytest.fixture
def server(require):
    require(jack_is_installed(), "jackd, JACK-Client or PortAudio is missing")
    with Server() as running:
        yield running
