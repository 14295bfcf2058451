import os
import sys
from contextlib import suppress

import drumming
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from recordings import TAKE, encoded, write_container

from rtdrums import RtdrumsError
from rtdrums.dsp.downmix import Downmix
from rtdrums.dsp.offset import without_offset
from rtdrums.formats.audio.reader import open_audio, read_mono
from rtdrums.formats.audio.track import BLOCK_FRAMES

RATE_HZ = drumming.RATE_HZ
LOSSLESS = [
    *[("WAV", subtype) for subtype in ("PCM_U8", "PCM_16", "PCM_24", "PCM_32", "FLOAT", "DOUBLE")],
    *[(kind, "PCM_16") for kind in ("WAVEX", "RF64", "W64", "AIFF", "CAF", "FLAC")],
]
LOSSY = [("OGG", "VORBIS"), ("OGG", "OPUS"), ("MP3", "MPEG_LAYER_III")]


@pytest.fixture
def saved(tmp_path):
    def save(content, name="take.wav"):
        (tmp_path / name).write_bytes(content)
        return tmp_path / name

    return save


def assert_sounds_like_the_take(path):
    samples, rate_hz = read_mono(path)
    assert rate_hz == RATE_HZ
    assert np.corrcoef(samples[: len(TAKE)], TAKE)[0, 1] > 0.9  # and so is not shifted


@pytest.mark.parametrize(("kind", "subtype"), LOSSLESS)
def test_lossless_files_give_their_samples(saved, caplog, kind, subtype):
    samples, rate_hz = read_mono(saved(encoded(kind, subtype)))
    assert not caplog.messages
    assert (rate_hz, samples.dtype) == (RATE_HZ, np.float32)
    np.testing.assert_allclose(samples, TAKE, atol=1e-2 if subtype == "PCM_U8" else 1e-4)


@pytest.mark.parametrize(("kind", "subtype"), LOSSY)
def test_lossy_files_are_read_by_content_and_keep_their_timing(saved, caplog, kind, subtype):
    assert_sounds_like_the_take(saved(encoded(kind, subtype), "misnamed.wav"))
    assert not caplog.messages


@pytest.mark.parametrize("name", ["memo.m4a", "phone.mov"])
def test_a_phones_recording_keeps_its_timing(tmp_path, name):
    assert_sounds_like_the_take(write_container(tmp_path / name, TAKE, picture=name == "phone.mov"))


def test_a_video_without_sound_says_so(tmp_path):
    with pytest.raises(RtdrumsError, match="no sound track"):
        read_mono(write_container(tmp_path / "mute.mp4", picture=True))


@pytest.mark.parametrize("subtype", ["PCM_U8", "PCM_24", "FLOAT"])
@pytest.mark.parametrize("stated_bytes", [0, 4800, 0x7FFF_F000, 0xFFFF_FFFF])
def test_an_unfinished_wav_is_read_to_its_end(saved, subtype, stated_bytes):
    whole = encoded("WAV", subtype, np.column_stack([TAKE, TAKE / 2]))
    content, at = bytearray(whole), whole.index(b"data") + 4
    content[at : at + 4] = stated_bytes.to_bytes(4, "little")
    content[4:8] = min(at - 4 + stated_bytes, 0xFFFF_FFFF).to_bytes(4, "little")
    expected = read_mono(saved(whole, "whole.wav"))[0]
    np.testing.assert_allclose(read_mono(saved(content))[0], expected, atol=1e-6)


@pytest.mark.parametrize("tail", [b"LIST\x0c\0\0\0INFOISFT\0\0\0\0", b"TAG" + bytes(125)])
def test_tags_after_the_samples_are_not_heard(saved, tail):
    assert len(read_mono(saved(encoded() + tail))[0]) == len(TAKE)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "is empty"),
        (b"Dear drummer, " * 200, "not audio"),
        (encoded(samples=TAKE[:0]), "holds no sound"),
        (encoded(samples=TAKE[:100], rate_hz=1000), "1000 Hz"),
        (encoded(samples=np.zeros((10, 65))), "65 channels"),
    ],
    ids=["empty", "text", "no samples", "rate", "channels"],
)
def test_a_useless_file_is_refused_with_its_cause(saved, content, cause):
    with pytest.raises(RtdrumsError, match=rf"take\.wav .*{cause}"):
        read_mono(saved(content))


def test_a_playlist_is_not_followed(saved, monkeypatch):
    monkeypatch.chdir(saved(encoded(), "other.wav").parent)
    with pytest.raises(RtdrumsError, match="not audio"):
        read_mono(saved(b"ffconcat version 1.0\nfile other.wav\n", "list.mp3"))


def test_a_missing_file_and_a_folder_are_named(tmp_path):
    with pytest.raises(RtdrumsError, match=r"gone\.wav does not exist"):
        read_mono(tmp_path / "gone.wav")
    with pytest.raises(RtdrumsError, match="is a folder"):
        read_mono(tmp_path)


@pytest.mark.parametrize("kind", [LOSSLESS[1], LOSSY[2]])
def test_any_name_will_do(saved, kind):
    names = ["ドラム Барабан 100%d #1.WAV"]
    if sys.platform == "linux":
        names += [os.fsdecode(b"caf\xe9.wav"), "pipe:0.wav"]
    for name in names:
        assert_sounds_like_the_take(saved(encoded(*kind), name))


def test_samples_that_are_not_numbers_become_silence(saved):
    broken = np.array([0.5, np.nan, np.inf, -3e38, -0.5], np.float32)
    assert read_mono(saved(encoded("WAV", "FLOAT", broken)))[0].tolist() == [0.5, 0, 0, 0, -0.5]


@pytest.mark.parametrize("kind", [LOSSLESS[1], LOSSY[0]])
def test_a_file_comes_in_small_blocks_of_all_its_channels(saved, kind):
    with open_audio(saved(encoded(*kind, np.column_stack([TAKE, 0 * TAKE])))) as audio:
        blocks = list(audio.blocks())
    assert (audio.channels, audio.frames) == (2, len(TAKE))
    assert max(map(len, blocks)) < 2 * BLOCK_FRAMES
    assert np.abs(np.concatenate(blocks)).max(axis=0).round().tolist() == [1, 0]


@pytest.mark.parametrize("gains", [(1, 1), (1, -1), (0, 1), (1, 0, -1, 0, 1, 0)])
def test_the_downmix_survives_silent_and_inverted_channels(saved, gains):
    samples = read_mono(saved(encoded("WAV", "FLOAT", np.outer(TAKE, gains))))[0]
    np.testing.assert_allclose(np.abs(samples), np.abs(TAKE), atol=1e-6)


def test_an_inverted_channel_is_noticed_at_the_first_stroke_after_noise():
    downmix, hiss = Downmix(2), np.random.default_rng(0).normal(0, 1e-3, 9000).astype(np.float32)
    downmix.process(np.column_stack([hiss, hiss]))
    mixed = downmix.process(np.column_stack([TAKE, -TAKE]))
    np.testing.assert_allclose(np.abs(mixed), np.abs(TAKE), atol=1e-3)


def test_unrelated_channels_are_simply_averaged():
    block = np.random.default_rng(0).normal(size=(9000, 3)).astype(np.float32)
    np.testing.assert_allclose(Downmix(3).process(block), block.mean(axis=1), atol=1e-6)


def test_only_a_channel_with_an_offset_is_changed():
    blocks = np.array_split(np.column_stack([TAKE, TAKE + np.float32(0.2)]), 4)
    result = np.concatenate(list(without_offset(iter(blocks))))
    np.testing.assert_array_equal(result[:, 0], TAKE)
    np.testing.assert_allclose(result[:, 1], TAKE, atol=1e-3)


@pytest.mark.parametrize("kind", [LOSSLESS[1], *LOSSLESS[7:], *LOSSY])
@given(changes=st.dictionaries(st.integers(0, 99), st.integers(0, 255), max_size=4))
def test_a_damaged_header_gives_finite_samples_or_a_message(saved, kind, changes):
    content = bytearray(encoded(*kind, TAKE[14000:16000]))
    for place, byte in changes.items():
        content[place] = byte
    with suppress(RtdrumsError):
        assert np.isfinite(read_mono(saved(content))[0]).all()
