import os
from pathlib import Path

import pytest
from drumming import write_take
from hypothesis import HealthCheck, settings
from requirements import require

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=40,
    suppress_health_check=[HealthCheck.too_slow, HealthCheck.function_scoped_fixture],
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def own_data_folder(tmp_path_factory, monkeypatch):
    """So that no test reads what `live` remembers for the user, or for another test."""
    monkeypatch.setenv("XDG_DATA_HOME", str(tmp_path_factory.mktemp("data")))


@pytest.fixture(name="require", scope="session")
def require_fixture():
    return require


@pytest.fixture(scope="session")
def data_folder():
    """The folder with the annotated recordings."""
    folder = os.environ.get("RTDRUMS_DATA", "")
    require(folder and Path(folder).is_dir(), "RTDRUMS_DATA names no folder of recordings")
    return Path(folder)


@pytest.fixture(scope="session")
def take_file(tmp_path_factory):
    """`drumming.take()` as take.wav, with take.txt beside it. Shared, so copy it to change it."""
    return write_take(tmp_path_factory.mktemp("take") / "take.wav")
