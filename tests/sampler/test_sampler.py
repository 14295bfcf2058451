import numpy as np
import pytest
import soundfile
from drumming import RATE_HZ, groove
from program import rtdrums

from rtdrums import Drum, Hit
from rtdrums.formats.hit_files import write_hits
from rtdrums.sampler.rendering import play_hits
from rtdrums.sampler.sampler import HEADROOM, Sampler
from rtdrums.sampler.settings import SamplerSettings

TONE = 0.5 * np.sin(2 * np.pi * 100 * np.arange(RATE_HZ) / RATE_HZ)


def sampler_of(folder, sounds, **settings):
    for name, samples in sounds.items():
        soundfile.write(folder / f"{name}.wav", samples, RATE_HZ, "FLOAT")
    return Sampler(SamplerSettings(folder, **settings), RATE_HZ)


def left(sampler, hits, dry=()):
    return np.concatenate(list(play_hits(hits, sampler, RATE_HZ, dry)))[:, 0]


def test_sounds_start_on_their_sample_take_turns_and_follow_their_level(tmp_path):
    sounds = {"kick_1": [0.5, 0, 0, 0], "kick_2": [-0.5, 0, 0, 0], "snare": [0.5, 0, 0, 0]}
    sampler = sampler_of(tmp_path, sounds, levels="-20,snare=20", dry=0.5)
    drums = {10: Drum.KICK, 4095: Drum.KICK, 4097: Drum.SNARE}
    hits = [Hit(frame / RATE_HZ, drum, 127) for frame, drum in drums.items()]
    out = left(sampler, hits, [np.array([0, 0.2], np.float32)])
    assert np.flatnonzero(out).tolist() == [1, *drums]
    assert out[1] == pytest.approx(0.1)
    assert out[list(drums)] == pytest.approx(HEADROOM * np.array([0.05, -0.05, 0.5]))


def test_a_closed_hihat_chokes_the_open_one_without_a_click(tmp_path):
    sampler = sampler_of(tmp_path, {"hihat_open": TONE, "hihat_closed": np.zeros(2)})
    out = left(sampler, [Hit(0, Drum.HIHAT_OPEN, 127), Hit(0.1025, Drum.HIHAT_PEDAL)])
    assert np.abs(out[: RATE_HZ // 10]).max() > 0.3
    assert not out[RATE_HZ // 8 :].any()
    assert np.abs(np.diff(out)).max() < 0.01


def test_a_kits_own_choke_group_silences_only_its_members(tmp_path):
    (tmp_path / "kit.sfz").write_text(
        "<region> key=49 sample=tone.wav off_by=1 <region> key=51 sample=tone.wav "
        "<region> key=36 sample=nothing.wav group=1"
    )
    sampler = sampler_of(tmp_path, {"tone": TONE, "nothing": np.zeros(2)})
    for drum, rings_on in (Drum.CRASH, False), (Drum.RIDE, True):
        out = left(sampler, [Hit(0, drum, 127), Hit(0.1, Drum.KICK)])
        assert out[RATE_HZ // 8 :].any() == rings_on


def test_piled_up_voices_neither_clip_nor_click(tmp_path):
    sampler = sampler_of(tmp_path, {"crash": TONE})
    out = np.zeros((200, 480, 2), np.float32)
    for block in out:
        sampler.trigger(Hit(0, Drum.CRASH, 127))
        sampler.play(block)
    assert sampler.voices == 64
    assert 0.7 < np.abs(out).max() < 0.99
    assert np.abs(np.diff(out[..., 0].ravel())).max() < 0.03


def test_render_puts_each_sample_on_its_attack(take_file, tmp_path):
    sampler_of(tmp_path, {"snare": [0.9, 0, 0, 0], "kick": TONE})
    output = tmp_path / "out" / "new.flac"
    outcome = rtdrums("render", take_file, "-o", output, "--sounds", tmp_path, "--only", "snare")
    assert outcome.code == 0, outcome.err
    out, rate_hz = soundfile.read(output)
    starts_s = np.flatnonzero(out[:, 0]) / rate_hz
    assert len(out) >= soundfile.info(take_file).frames and len(starts_s) < 12
    for hit in groove():
        assert hit.drum is not Drum.SNARE or np.abs(starts_s - hit.seconds).min() < 0.003


@pytest.mark.parametrize("suffix", ["mid", "csv"])
def test_render_plays_a_transcription_at_its_times(tmp_path, suffix):
    sampler_of(tmp_path, {"snare": [0.5, 0, 0, 0], "kick": [-0.5, 0, 0, 0]})
    write_hits(notes := tmp_path / f"take.{suffix}", [Hit(0.25, Drum.KICK), Hit(1, Drum.SNARE)])
    assert rtdrums("render", notes, "-o", tmp_path / "new.flac", "--sounds", tmp_path).code == 0
    out = soundfile.read(tmp_path / "new.flac")[0][:, 0]
    assert np.flatnonzero(out).tolist() == [12000, 48000] and out[12000] < 0 < out[48000]
    assert "Leave out --dry" in rtdrums("render", notes, "-o", tmp_path / "a.wav", "--dry", 1).err


def test_render_names_the_notes_that_it_cannot_play(tmp_path, caplog):
    notes, output = tmp_path / "song.mid", tmp_path / "new.wav"
    write_hits(notes, [Hit(0, Drum.OTHER, own_note=54), Hit(1, Drum.KICK)])
    assert "Wrote 1 stroke " in rtdrums("render", notes, "-o", output).err
    assert "are not played: 54" in caplog.text and not soundfile.read(output)[0][:48000].any()
    write_hits(notes, [Hit(5 * 3600, Drum.KICK)])
    assert "more than 4 hours" in rtdrums("render", notes, "-o", output).err


def test_render_refuses_bad_options_and_writes_nothing(take_file, tmp_path):
    for options, message in {
        ("-o", take_file): "is an input",
        ("-o", tmp_path / "a.mid"): "Choose from: .wav",
        ("-o", tmp_path / "a.wav", "--level", "kikc=3"): "Did you mean 'kick'",
        ("-o", tmp_path / "a.wav", "--dry", "nan"): "from 0 to 1",
        ("-o", tmp_path / "a.wav", "--sounds", tmp_path): "Found no drums",
    }.items():
        code, _, err = rtdrums("render", take_file, *options)
        assert code == 1 and message in err
    assert not list(tmp_path.iterdir())
