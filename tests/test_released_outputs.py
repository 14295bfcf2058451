"""What the commands write keeps every key and column of the first release, and their types."""

import csv
import io
import json
import socket
from contextlib import closing

import drumming
import pytest
from program import rtdrums
from pythonosc.osc_message import OscMessage
from surface import RELEASED

from rtdrums import Drum, Hit
from rtdrums.devices.osc import OscPort
from rtdrums.formats.note_maps import read_note_map

# Which drums were heard is a result, not a part of the format.
KEYED_BY_RESULT = {"practice.drums"}


@pytest.fixture(scope="module")
def take(tmp_path_factory):
    return drumming.write_take(tmp_path_factory.mktemp("set") / "take.wav", drumming.groove(4))


def require_same_shape(released, now, place):
    if isinstance(released, dict) and place in KEYED_BY_RESULT:
        require_same_shape(list(released.values()), list(now.values()), place)
    elif isinstance(released, dict):
        assert released.keys() <= now.keys(), place
        for key, value in released.items():
            require_same_shape(value, now[key], f"{place}.{key}")
    elif isinstance(released, list):
        assert isinstance(now, list) and now, place
        for entry in now:
            require_same_shape(released[0], entry, f"{place}[]")
    elif released is not None and now is not None:
        assert isinstance(now, (int, float) if type(released) is float else type(released)), place


def stored(name):
    return (RELEASED / name).read_text("utf-8")


def printed(*arguments):
    code, out, err = rtdrums(*arguments)
    assert code == 0, err
    return out


def first_row(text):
    """Each column in its place, as a number where it is one."""
    row = next(csv.DictReader(io.StringIO(text)))
    return [(name, cell.lstrip("-")[:1].isdigit()) for name, cell in row.items()]


@pytest.mark.parametrize("now", [{"a": [{"c": 1}]}, {"a": [{"b": "1"}]}, {"a": []}, {}])
def test_a_lost_key_or_a_changed_type_is_noticed(now):
    require_same_shape({"a": [{"b": 1}]}, {"a": [{"b": 2, "new": 3}], "new": 4}, "")
    with pytest.raises(AssertionError):
        require_same_shape({"a": [{"b": 1}]}, now, "")


def test_transcribe_keeps_its_keys_and_columns(take):
    lines = printed("transcribe", take, "--format", "jsonl").splitlines()
    released = json.loads(stored("hits.jsonl").splitlines()[0])
    require_same_shape([released], list(map(json.loads, lines)), "hits")
    columns = first_row(stored("hits.csv"))
    assert first_row(printed("transcribe", take, "--format", "csv"))[: len(columns)] == columns
    seconds, drum, velocity = printed("transcribe", take).splitlines()[0].split("\t")
    assert float(seconds) > 0 and drum in set(Drum) and 1 <= int(velocity) <= 127


def test_evaluate_keeps_its_keys(take):
    now = json.loads(printed("evaluate", take.parent, "--json"))
    require_same_shape(json.loads(stored("evaluate.json")), now, "evaluate")


def test_practice_keeps_its_keys_and_columns(take, tmp_path):
    options = ("practice", "--from", take, "--exercise", "rock", "--export")
    summary = printed(*options, tmp_path / "run.csv", "--json")
    printed(*options, tmp_path / "run.json")
    for text in (summary, (tmp_path / "run.json").read_text("utf-8")):
        require_same_shape(json.loads(stored("practice.json")), json.loads(text), "practice")
    columns = first_row(stored("practice.csv"))
    assert first_row((tmp_path / "run.csv").read_text("utf-8"))[: len(columns)] == columns


def test_the_osc_message_is_as_it_was():
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as receiver:
        receiver.bind(("127.0.0.1", 0))
        receiver.settimeout(10)
        address = f"127.0.0.1:{receiver.getsockname()[1]}"
        with closing(OscPort(address)) as port:
            hit = Hit(1.5, Drum.TOM, 99, 0.75, "floor")
            port.send(hit, read_note_map().note_of(hit))
            datagram = receiver.recv(1024)
    message = OscMessage(datagram)
    assert (message.address, message.params) == ("/rtdrums/hit", ["tom_floor", 99, 43, 0.75, 1.5])
    assert b",siiff\0" in datagram
