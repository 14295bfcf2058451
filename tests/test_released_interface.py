"""Programs and scripts written for the first release keep working. Additions are welcome."""

import dataclasses
import json

import drumming
import pytest
from surface import RELEASED, describe_api, describe_commands

import rtdrums
from rtdrums import Drum, Hit, RtdrumsError, Transcriber, transcribe
from rtdrums.engines.published import METHOD_NAMES
from rtdrums.formats.note_maps import read_note_map
from rtdrums.formats.presets import read_preset


@pytest.mark.parametrize(
    ("stored", "describe"), [("api.json", describe_api), ("commands.json", describe_commands)]
)
def test_every_parameter_and_flag_is_as_it_was_and_new_ones_are_optional(stored, describe):
    now = describe()
    for name, released in json.loads((RELEASED / stored).read_text()).items():
        assert {key: now[name].get(key) for key in released} == released, name
        assert not [key for key in now[name].keys() - released.keys() if now[name][key]["required"]]


def test_the_public_names_are_all_there():
    assert {"Drum", "Hit", "RtdrumsError", "Transcriber", "transcribe"} <= set(rtdrums.__all__)
    with pytest.raises(RtdrumsError):
        transcribe(RELEASED / "absent.wav")


def test_each_drum_keeps_its_label_and_family():
    families = {
        "kick": ["kick"],
        "snare": ["snare", "sidestick"],
        "hihat": ["hihat", "hihat_closed", "hihat_pedal", "hihat_open"],
        "tom": ["tom"],
        "cymbal": ["ride", "crash"],
        "other": ["other"],
    }
    for family, labels in families.items():
        for label in labels:
            assert (Drum[label.upper()], Drum(label).family) == (label, family)


def test_a_hit_is_a_frozen_value_that_names_its_sound():
    hit = Hit(1.0, Drum.TOM, variant="floor")
    assert (hit.sound, Hit(1.0, Drum.OTHER, variant="cowbell").sound) == ("tom_floor", "cowbell")
    assert {hit} == {dataclasses.replace(hit)}


def test_the_engines_presets_and_maps_keep_their_names():
    engines = "nmf miron miron-fast kmeans fnmf pfnmf am1 am2 nmfd rnn reluts gruts tanhb lstmpb"
    assert {*engines.split(), "adamast", "hmm", "hmm-traps"} <= set(METHOD_NAMES)
    for name in ("fastest", "live", "accurate"):
        assert read_preset(name).decision == name
    rides = {"gm": 51, "hydrogen": 48, "roland": 51, "addictive": 60}
    assert {name: read_note_map(name).note_of(Hit(0, Drum.RIDE)) for name in rides} == rides


@pytest.mark.parametrize(("preset", "latency_ms"), [("fastest", 6), ("live", 10), ("accurate", 30)])
def test_hits_come_promptly_and_each_is_refined_once_with_its_time_and_family(preset, latency_ms):
    samples, _ = drumming.take(bars=1)
    refined, hits, block_frames = [], [], 480
    engine = Transcriber(drumming.RATE_HZ, preset, on_refined=refined.append)
    for start in range(0, len(samples), block_frames):
        for hit in engine.process(samples[start : start + block_frames]):
            assert start / drumming.RATE_HZ - hit.seconds < 0.05
            hits.append(hit)
    hits += engine.flush()
    assert hits and engine.latency_ms == latency_ms
    assert sorted((hit.seconds, hit.drum.family) for hit in refined) == sorted(
        (hit.seconds, hit.drum.family) for hit in hits
    )
