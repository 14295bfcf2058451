"""Recordings as people have them: late, gapped, damaged, or with the drums on another track."""

import re
import sys

import numpy as np
import pytest
from drumming import RATE_HZ
from recordings import TAKE, encoded, write_container

from rtdrums import RtdrumsError
from rtdrums.formats.audio.clock import Piece, on_the_clock
from rtdrums.formats.audio.no_hits import why_no_hits
from rtdrums.formats.audio.reader import read_mono
from rtdrums.formats.audio.track import Damage

TAKE_S = len(TAKE) / RATE_HZ
RANDOM = np.random.default_rng(0)
# Biphase mark code at 2400 bits a second, as SMPTE timecode is.
TIMECODE = 0.3 * np.resize(
    np.cumprod(np.column_stack([-np.ones(800), RANDOM.choice([-1, 1], 800)])).repeat(10), len(TAKE)
)
IDLE = {
    "silence": 0 * TAKE,
    "hiss": RANDOM.normal(0, 1e-3, len(TAKE)),
    "timecode": TIMECODE,
    "late timecode": TIMECODE * (np.arange(len(TAKE)) > RATE_HZ),
    "tone": 0.5 * np.sin(2 * np.pi * 1000 * np.arange(len(TAKE)) / RATE_HZ),
    "hum": 0.1 * np.sin(2 * np.pi * 60 * np.arange(len(TAKE)) / RATE_HZ),
}


def delay_s(samples, start_s, length_s=0.25):
    """How much later than in the take this stretch of it comes."""
    first = round(start_s * RATE_HZ)
    part, size = TAKE[first : first + round(length_s * RATE_HZ)], 2**19
    likeness = np.fft.irfft(np.fft.rfft(samples, size) * np.fft.rfft(part, size).conj())
    nearby = likeness[max(first - RATE_HZ // 4, 0) : first + round(0.7 * RATE_HZ)]
    return (max(first - RATE_HZ // 4, 0) + nearby.argmax() - first) / RATE_HZ


def saved(folder, content):
    (folder / "take.wav").write_bytes(content)
    return folder / "take.wav"


@pytest.mark.parametrize(("name", "codec"), [("a.mp4", "aac"), ("a.mkv", "flac"), ("a.mts", "ac3")])
def test_sound_that_starts_late_keeps_to_the_pictures_clock(tmp_path, caplog, name, codec):
    video = write_container(tmp_path / name, TAKE, codec=codec, picture=True, start_s=0.5)
    assert delay_s(read_mono(video)[0], 0.25) == pytest.approx(0.5, abs=0.002)
    assert not caplog.messages


@pytest.mark.parametrize("length_s", [0.02, 0.2])
@pytest.mark.parametrize(("name", "codec"), [("a.webm", "libopus"), ("a.mts", "aac")])
def test_a_gap_moves_nothing_after_it(tmp_path, caplog, name, codec, length_s):
    lost_s = 1.0, 1.0 + length_s
    video = write_container(tmp_path / name, TAKE, codec=codec, lost_s=lost_s)
    samples = read_mono(video)[0]
    assert delay_s(samples, 2.05) == pytest.approx(delay_s(samples, 0.25), abs=0.002)
    [lost] = re.findall(r"lacks ([\d.]+) s of sound at 0:01\.0", caplog.text)
    assert float(lost) == pytest.approx(length_s, abs=0.022)


@pytest.mark.parametrize(
    ("error_s", "frames"),
    [
        (lambda n: 0.03 * (n % 2), 2000),
        (lambda n: 0.05 * (n >= 10), 2050),
        (lambda n: -0.15 * (n >= 10), 1850),
        (lambda n: -1.0 * (n >= 10), 2000),
        (lambda n: 1e9 * (n >= 10), 2000),
    ],
    ids=["jitter", "gap", "overlap", "restart", "endless gap"],
)
def test_only_a_lasting_and_likely_step_of_the_clock_is_followed(error_s, frames):
    pieces = (Piece(n / 10 + error_s(n), np.ones((100, 1), np.float32)) for n in range(20))
    assert sum(map(len, on_the_clock(pieces, 1000, np.inf, Damage()))) == frames


@pytest.mark.parametrize(
    ("kind", "codec"), [("asf", "wmav2"), ("flv", "aac"), ("au", "pcm_s16be"), ("ac3", "ac3")]
)
def test_whatever_ffmpeg_decodes_is_read(tmp_path, caplog, kind, codec):
    samples = read_mono(write_container(tmp_path / "a.bin", TAKE, codec=codec, kind=kind))[0]
    assert abs(delay_s(samples, 0.25)) < 0.05 and not caplog.messages


@pytest.mark.parametrize("kind", ["WAV", "WAVEX", "RF64", "W64", "AIFF", "CAF", "FLAC", "MP3"])
def test_a_cut_off_file_gives_what_it_has_and_says_what_is_missing(tmp_path, caplog, kind):
    content = encoded(kind, "MPEG_LAYER_III" if kind == "MP3" else "PCM_16")
    samples = read_mono(saved(tmp_path, content[: len(content) * 2 // 3]))[0]
    assert len(samples) > len(TAKE) / 2 and delay_s(samples, 0.25) == 0
    [missing] = re.findall(r"take\.wav is cut off at .*: ([\d.]+) s is missing", caplog.text)
    assert float(missing) == pytest.approx(TAKE_S - len(samples) / RATE_HZ, abs=0.07)


@pytest.mark.parametrize("name", ["a.m4a", "a.mov", "a.mkv", "a.ogg"])
def test_a_cut_off_container_gives_what_it_has(tmp_path, caplog, name):
    codec, picture = "libopus" if name == "a.ogg" else "aac", name in ("a.mov", "a.mkv")
    content = write_container(tmp_path / name, TAKE, codec=codec, picture=picture).read_bytes()
    samples = read_mono(saved(tmp_path, content[: len(content) * 2 // 3]))[0]
    assert abs(delay_s(samples, 0.25)) < 0.002
    assert len(caplog.messages) == 1 and "is cut off at 0:0" in caplog.text


@pytest.mark.parametrize("kind", [("FLAC", "PCM_16"), ("MP3", "MPEG_LAYER_III")])
def test_what_follows_a_damaged_stretch_is_read(tmp_path, caplog, kind):
    content = bytearray(encoded(*kind))
    content[len(content) // 2 : len(content) // 2 + 600] = bytes(600)
    samples = read_mono(saved(tmp_path, content))[0]
    [lost] = re.findall(r"lacks ([\d.]+) s of sound at 0:01", caplog.text)
    # An MP3 file has no clock that could keep what follows in its place.
    assert 0 <= -delay_s(samples, 2.05) <= (float(lost) if kind[0] == "MP3" else 0)


@pytest.mark.parametrize("rate_hz", [RATE_HZ, RATE_HZ // 2])
def test_two_files_joined_end_to_end_are_both_read(tmp_path, rate_hz):
    second = np.column_stack([TAKE, TAKE])[:: RATE_HZ // rate_hz]
    parts = encoded("MP3", "MPEG_LAYER_III"), encoded("MP3", "MPEG_LAYER_III", second, rate_hz)
    samples = read_mono(saved(tmp_path, b"".join(parts)))[0]
    assert len(samples) / RATE_HZ == pytest.approx(2 * TAKE_S, abs=0.2)
    assert 0 <= delay_s(samples[len(TAKE) :], 2.05) < 0.2


def test_a_cut_off_wma_file_says_how_much_is_missing(tmp_path, caplog):
    content = write_container(tmp_path / "a.wma", TAKE, codec="wmav2").read_bytes()
    whole_frames = len(read_mono(tmp_path / "a.wma")[0])
    assert not caplog.text
    frames = len(read_mono(saved(tmp_path, content[: len(content) // 2]))[0])
    assert 0.3 < frames / whole_frames < 0.6 and "s is missing" in caplog.text


def test_without_pyav_lossless_files_are_read_and_others_get_the_remedy(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "rtdrums.formats.audio.ffmpeg", None)
    assert len(read_mono(saved(tmp_path, encoded()))[0]) == len(TAKE)
    with pytest.raises(RtdrumsError, match="needs PyAV"):
        read_mono(saved(tmp_path, encoded("MP3", "MPEG_LAYER_III")))


def test_a_file_with_no_usable_sound_is_refused(tmp_path):
    content = write_container(tmp_path / "a.mp4", TAKE, index_first=False).read_bytes()
    for cut, cause in (content[:-3000], "before its index"), (encoded()[:44], "holds no sound"):
        with pytest.raises(RtdrumsError, match=cause):
            read_mono(saved(tmp_path, cut))


@pytest.mark.parametrize("idle", IDLE)
def test_a_channel_without_strokes_is_left_out_and_named(tmp_path, caplog, idle):
    path = saved(tmp_path, encoded("WAV", "FLOAT", np.column_stack([IDLE[idle], TAKE])))
    np.testing.assert_array_equal(read_mono(path)[0], TAKE)
    assert len(caplog.messages) == 1 and "on channel 1. Listening to channel 2" in caplog.text


def test_a_channel_whose_drums_come_late_is_kept(tmp_path, caplog):
    late = np.concatenate([IDLE["tone"] / 10] * 4 + [TAKE])
    read_mono(saved(tmp_path, encoded(samples=np.column_stack([late, np.tile(TAKE, 5)]))))
    assert not caplog.messages


@pytest.mark.parametrize("idle", ["silence", "timecode"])
def test_the_first_track_with_strokes_is_used_and_named(tmp_path, caplog, idle):
    samples = read_mono(write_container(tmp_path / "a.mkv", IDLE[idle], TAKE / 4, TAKE))[0]
    assert np.abs(samples).max() == pytest.approx(np.abs(TAKE).max() / 4, rel=0.2)
    assert len(caplog.messages) == 1 and "Listening to track 2" in caplog.text


@pytest.mark.parametrize(
    ("samples", "channel", "reason"),
    [
        (0 * TAKE, None, "it has only silence. Check"),
        (TAKE / 1000, None, "it is very quiet"),
        (TIMECODE, None, "it has only timecode"),
        (np.column_stack([TAKE, 0 * TAKE]), 2, "channel 2 has only silence. Try another --channel"),
        (TAKE, None, "sounded like a drum. Try a higher --sensitivity"),
    ],
    ids=["silent", "quiet", "timecode", "wrong channel", "no drums"],
)
def test_no_hits_get_their_likeliest_cause(tmp_path, samples, channel, reason):
    path = saved(tmp_path, encoded("WAV", "FLOAT", samples))
    assert reason in why_no_hits(path, None, channel, 0)
