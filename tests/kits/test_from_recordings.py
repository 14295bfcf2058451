import json
import re
import shutil
import zipfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import soundfile
import soxr
from drumming import RATE_HZ, take
from hypothesis import given
from hypothesis import strategies as st
from program import rtdrums

from rtdrums import Drum, RtdrumsError, Transcriber
from rtdrums.engines.kit import PlayedStroke
from rtdrums.engines.microphones import parse_microphones
from rtdrums.evaluation.scores import score
from rtdrums.kits import saving
from rtdrums.kits.assembly import assemble_kit
from rtdrums.kits.attacks import find_attacks
from rtdrums.kits.kit_file import read_kit, write_kit
from rtdrums.kits.names import parse_own_sounds, sound_name
from rtdrums.kits.recordings import read_takes
from rtdrums.kits.screening import find_strokes

FILES = {
    "kick.wav": "kick",
    "Snare 2.flac": "snare",
    "Hi-Hat.aiff": "hihat",
    "cowbell.wav": "cowbell",
    "ignore.wav": "squeak",
}


def record(folder, drummer, files, **how):
    folder.mkdir(exist_ok=True)
    for name, sound in files.items():
        soundfile.write(folder / name, drummer.swell(sound, **how), RATE_HZ, "PCM_24")
    return folder


def hear(samples, kit):
    engine = Transcriber(RATE_HZ, kit=kit)
    return engine.process(samples) + engine.flush()


@pytest.fixture(scope="module")
def calibrated(tmp_path_factory, first_drummer):
    folder = record(tmp_path_factory.mktemp("recordings"), first_drummer, FILES)
    outcome = rtdrums(
        "calibrate", "--from", folder, "--sound", "cowbell=56", "-o", folder / "my.kit"
    )
    assert outcome.code == 0, outcome.err
    return folder / "my.kit", outcome


@pytest.fixture
def kit(calibrated, tmp_path):
    return Path(shutil.copy(calibrated[0], tmp_path))


def test_attacks_are_found_to_half_a_millisecond(drummer):
    for name in ("kick", "snare", "hihat", "cowbell"):
        attacks = find_attacks(soxr.resample(drummer.swell(name), RATE_HZ, 44100))
        assert np.array(attacks[-8:]) / 44100 == pytest.approx(0.3 + 0.35 * np.arange(8), abs=5e-4)


def test_it_reports_on_strokes_that_it_held_back(calibrated):
    right = re.match(r"(\d+) of 15 strokes that were held back came out right", calibrated[1].out)
    assert int(right[1]) >= 13


@pytest.mark.parametrize("gain", [1, 0.03])
def test_a_kit_hears_a_groove_from_single_strokes(kit, gain):
    samples, truth = take()
    assert score(truth, hear(samples * gain, kit)).f5 > 0.97


def test_an_own_sound_has_its_name_and_note(kit, drummer):
    hits = hear(drummer.swell("cowbell"), kit)
    assert [(h.drum, h.sound, h.own_note) for h in hits] == [(Drum.OTHER, "cowbell", 56)] * 8
    assert [hit.seconds for hit in hits] == pytest.approx(0.3 + 0.35 * np.arange(8), abs=0.003)


def test_an_ignored_sound_never_triggers(kit, drummer):
    assert hear(drummer.swell("squeak"), kit) == []


def test_a_drum_that_was_not_played_is_still_heard(kit, drummer):
    toms = drummer.play([(0.5 + n, "tom_floor_hard.flac", 2) for n in range(3)], 3.5)
    assert [hit.drum.family for hit in hear(toms, kit)].count("tom") >= 2


def test_velocity_spans_the_range_that_was_played(kit, drummer):
    velocities = [hit.velocity for hit in hear(drummer.swell("snare"), kit)]
    assert velocities[0] < 55 and velocities[-1] > 105


def test_the_second_use_of_a_kit_comes_from_the_cache(kit, monkeypatch):
    from rtdrums.kits import learning

    samples = take()[0]
    first = hear(samples, kit)
    monkeypatch.delattr(learning, "learn_kit")
    assert hear(samples, kit) == first


def test_add_keeps_the_old_sounds_and_orders_the_toms_by_pitch(kit, drummer, tmp_path):
    before = {sound.name: sound for sound in read_kit(kit).sounds}
    more = record(tmp_path / "more", drummer, {"tom 1.wav": "low", "tom 2.wav": "high"})
    assert rtdrums("calibrate", "--from", more, "--add", "-o", kit).code == 0
    after = {sound.name: sound for sound in read_kit(kit).sounds}
    assert set(after) == {*before, "tom_high", "tom_floor"} and after["cowbell"].note == 56
    assert after["kick"].strokes[0] == pytest.approx(before["kick"].strokes[0], abs=1e-6)
    for name, sound in (("low", "tom_floor"), ("high", "tom_high")):
        refined = []
        Transcriber(RATE_HZ, kit=kit, on_refined=refined.append).process(drummer.swell(name))
        toms = [hit.sound for hit in refined if hit.drum is Drum.TOM]
        assert set(toms) == {sound} and len(toms) >= 7


@pytest.mark.parametrize(
    ("files", "how", "message"),
    [
        ({"kick.wav": "kick"}, {"loudest": 0}, "Too few strokes of kick: heard 0"),
        ({"kick.wav": "kick"}, {"count": 2}, "Too few strokes of kick"),
        ({"snaer.wav": "snare"}, {}, "Did you mean 'snare'"),
        ({"snare.wav": "snare", "ride.wav": "snare"}, {}, "same sound. Record the ride again"),
        ({"kick.wav": "snare", "snare.wav": "snare"}, {}, "Record the kick again"),
        ({"kick.wav": "snare", "snare.wav": "kick"}, {}, "Were they swapped?"),
        ({"hi tom.wav": "low", "floor.wav": "high"}, {}, "Were they swapped?"),
        ({"ignore.wav": "squeak"}, {}, "No drum was played"),
        ({}, {}, "has no recordings"),
    ],
)
def test_bad_recordings_are_named_and_the_kit_stays(kit, drummer, tmp_path, files, how, message):
    before = kit.read_bytes()
    folder = record(tmp_path / "bad", drummer, files, **how)
    outcome = rtdrums("calibrate", "--from", folder, "-o", kit)
    assert outcome.code == 1 and message in outcome.err.splitlines()[-1]
    assert kit.read_bytes() == before


def test_a_file_that_is_no_kit_is_not_overwritten(calibrated):
    folder = calibrated[0].parent
    outcome = rtdrums("calibrate", "--from", folder, "-o", folder / "kick.wav")
    assert outcome.code == 1 and "is not a kit" in outcome.err


def test_a_newer_kit_asks_for_an_upgrade(tmp_path):
    with zipfile.ZipFile(tmp_path / "new.kit", "w") as archive:
        archive.writestr("kit.json", json.dumps({"format": "rtdrums kit", "version": 3}))
    with pytest.raises(RtdrumsError, match="newer version"):
        read_kit(tmp_path / "new.kit")


@given(place=st.floats(0, 1, exclude_max=True), cut=st.booleans())
def test_a_damaged_kit_is_refused_or_reads_as_before(calibrated, tmp_path, place, cut):
    data = bytearray(calibrated[0].read_bytes())
    at = int(place * len(data))
    data[at:] = b"" if cut else bytes([data[at] ^ 0xFF]) + data[at + 1 :]
    (tmp_path / "hurt.kit").write_bytes(data)
    try:
        hurt = read_kit(tmp_path / "hurt.kit")
    except RtdrumsError as error:
        assert "damaged" in str(error)
    else:
        for sound, whole in zip(hurt.sounds, read_kit(calibrated[0]).sounds, strict=True):
            assert all(map(np.array_equal, sound.strokes, whole.strokes))


def test_a_kit_of_format_version_1_opens_whole():
    kit = read_kit(Path(__file__).with_name("version-1.kit"))
    assert [(s.name, s.note, len(s.strokes)) for s in kit.sounds] == [
        ("cajón", 60, 3),
        ("kick", None, 3),
    ]
    assert np.abs(kit.sounds[1].strokes[-1]).max() == pytest.approx(0.5)


def test_a_kit_of_format_version_1_reports_its_own_drums_alone():
    old = Path(__file__).with_name("version-1.kit")
    assert {hit.sound for hit in hear(take()[0], old)} <= {"kick", "cajón"}


def test_a_kit_survives_the_round_trip(drummer, tmp_path):
    kit = assemble_kit(read_takes(record(tmp_path, drummer, {"BD_01.WAV": "kick"}), {}), {})
    played = PlayedStroke(drummer.play([(0.5, "kick", 1)], 0.8), ("kick", "tom_floor"), True)
    write_kit(replace(kit, played=(played,)), tmp_path / "a.kit")
    read = read_kit(tmp_path / "a.kit")
    assert [run.attacks for run in read.sounds[0].runs] == [kit.sounds[0].runs[0].attacks]
    assert (read.played[0].names, read.played[0].is_corrected) == (played.names, True)
    pairs = zip(read.sounds[0].strokes, kit.sounds[0].strokes, strict=True)
    for back, written in [*pairs, (read.played[0].audio, played.audio)]:
        assert np.abs(back - written).max() < 1e-6
    write_kit(read, tmp_path / "b.kit")  # or else each save would have to be learnt anew
    assert np.array_equal(read_kit(tmp_path / "b.kit").played[0].audio, read.played[0].audio)


@pytest.mark.parametrize("sample", ["crash_hard.flac", "hihat_open.flac"])
def test_a_cymbal_struck_four_times_a_second_is_heard(drummer, sample):
    samples = drummer.play([(0.5 + n / 4, sample, 1) for n in range(12)], 5)
    assert 11 <= len(find_strokes("crash", soxr.resample(samples, RATE_HZ, 44100)).strokes) <= 12


@pytest.fixture
def unjudged(monkeypatch):
    monkeypatch.setattr(saving, "learn_and_judge", lambda *_: "")


def test_a_drum_with_too_few_strokes_costs_no_other(drummer, tmp_path, unjudged):
    record(tmp_path, drummer, {"kick.wav": "kick"})
    record(tmp_path, drummer, {"snare.wav": "snare"}, count=2)
    record(tmp_path, drummer, {"ride.wav": "hihat"}, loudest=0)
    outcome = rtdrums("calibrate", "--from", tmp_path, "-o", tmp_path / "my.kit")
    assert outcome.code == 0 and "ride: heard 0; snare: heard 2" in outcome.err
    assert [sound.name for sound in read_kit(tmp_path / "my.kit").sounds] == ["kick"]


def test_without_add_each_old_kit_is_kept_and_named(kit, drummer, tmp_path, unjudged):
    folder = record(tmp_path / "new", drummer, {"kick.wav": "snare", "snare.wav": "kick"})
    for backup in ("my.backup.kit", "my.backup-2.kit"):
        before = kit.read_bytes()
        outcome = rtdrums("calibrate", "--from", folder, "--as-named", "-o", kit)
        assert backup in outcome.err and (tmp_path / backup).read_bytes() == before
    assert len(read_kit(tmp_path / "my.backup.kit").sounds) == len(FILES)


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("Open Hi-Hat", "hihat_open"),
        ("floor tom 3", "tom_floor"),
        ("SD", "snare"),
        ("OHH", "hihat_open"),
        ("hi tom", "tom_high"),
        ("Tom 2", "tom"),
        ("Ignore 2", "ignore"),
        ("Cajo\u0301n 2", "cajón"),
    ],
)
def test_drums_may_be_named_as_drummers_name_them(text, name):
    assert sound_name(text, parse_own_sounds(["Cajón=60"])) == name


@given(st.text(max_size=12) | st.text("0123456789=, kicsnare²", max_size=12))
def test_any_text_is_read_or_refused_in_one_line(text):
    for parse in (parse_microphones, lambda t: parse_own_sounds([t]), lambda t: sound_name(t, {})):
        try:
            assert parse(text)
        except RtdrumsError as error:
            assert "\n" not in str(error)
