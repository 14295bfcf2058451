"""No plain stroke is lost, whatever came before it. The strokes are the bundled sounds."""

from functools import cache

import numpy as np
import pytest
import soundfile

from rtdrums import transcribe
from rtdrums.engines.default.model import SHIPPED_MODEL
from rtdrums.formats.audio.reader import read_mono

RATE_HZ = 44100
HISS = 1e-4
MISSED = pytest.mark.xfail(reason="The shipped live model misses this stroke.", strict=True)

pytestmark = pytest.mark.parametrize("preset", ["fastest", "live", "accurate"])


@cache
def one_shot(name):
    samples, rate_hz = read_mono(min(SHIPPED_MODEL.with_name("sounds").glob(f"{name}*.flac")))
    assert rate_hz == RATE_HZ
    samples = samples[np.argmax(np.abs(samples) > 0.01 * np.abs(samples).max()) :]
    samples = np.pad(samples, (3, 0))
    return 0.5 * samples / np.abs(samples).max()


def mixed(strokes, hiss=HISS, ring_s=None, gains_db=None):
    """`strokes` are times and names. With `ring_s` each is cut off, as by a gate or a hand."""
    frames = round((strokes[-1][0] + 0.8) * RATE_HZ)
    samples = np.random.default_rng(0).normal(0, hiss, frames)
    for number, (seconds, name) in enumerate(strokes):
        rest, sound = samples[round(seconds * RATE_HZ) :], one_shot(name)
        if ring_s:
            sound = sound * np.clip((ring_s - np.arange(len(sound)) / RATE_HZ) / 0.02, 0, 1)
        gain = 10 ** (gains_db[number] / 20) if gains_db is not None else 1
        rest[: len(sound)] += gain * sound[: len(rest)]
    return samples


@pytest.fixture
def hear(tmp_path, preset):
    def hear(samples):
        soundfile.write(tmp_path / "case.wav", samples, RATE_HZ, "FLOAT")
        return transcribe(tmp_path / "case.wav", preset)

    return hear


def notes(hits):
    return sorted((round(hit.seconds, 1), hit.drum.family) for hit in hits)


def test_the_first_stroke_out_of_digital_silence_is_heard(hear):
    strokes = [(0.5, "kick"), (1.1, "kick"), (1.7, "kick")]
    assert notes(hear(mixed(strokes, hiss=0))) == strokes


@pytest.mark.parametrize("hiss", [0, HISS])
def test_a_noise_gate_loses_no_stroke(hear, hiss):
    strokes = [(0.5 * beat, "kick" if beat % 2 else "snare") for beat in range(1, 9)]
    assert notes(hear(mixed(strokes, hiss, ring_s=0.15))) == strokes


@pytest.mark.parametrize("name", ["kick", "snare"])
def test_a_one_shot_is_a_hit_at_the_start(hear, preset, name, request):
    if (preset, name) == ("fastest", "snare"):
        request.applymarker(MISSED)
    hits = hear(one_shot(name))
    assert notes(hits) == [(0, name)]
    assert hits[0].seconds < 0.005


def test_a_loop_that_starts_on_its_downbeat_keeps_it(hear):
    """With no earlier stroke to go by, `live` loses a hi-hat that is 6 dB under the kick."""
    strokes = [(0, "kick"), (0, "hihat_closed"), (0.3, "hihat_closed"), (0.6, "snare")]
    assert {(0, "kick"), (0, "hihat")} <= set(notes(hear(mixed(strokes, gains_db=[0, -3, -9, 0]))))


def test_a_stream_that_starts_inside_a_ring_has_the_hits_of_the_whole(hear, preset):
    """Live notes need a second to settle."""
    whole = mixed([(0.5 + 0.3 * beat, "crash") for beat in range(14)])
    later = [round(hit.seconds - 1.75, 2) for hit in hear(whole) if hit.seconds > 1.75]
    trimmed = [round(hit.seconds, 2) for hit in hear(whole[round(1.75 * RATE_HZ) :])]
    settled_s = 0 if preset == "accurate" else 1
    later, trimmed = ([at for at in times if at >= settled_s] for times in (later, trimmed))
    assert len(later) >= 5 and trimmed == pytest.approx(later, abs=0.021)


def test_every_choked_crash_is_heard(hear, preset):
    """Live notes need a few crashes to learn that this sound is one."""
    strokes = [(round(0.5 + 0.8 * beat, 1), "crash") for beat in range(6)]
    crashes = [(at, "cymbal") for at, _ in strokes[0 if preset == "accurate" else 3 :]]
    assert [n for n in notes(hear(mixed(strokes, ring_s=0.6))) if n >= crashes[0]] == crashes


def test_a_crescendo_gets_the_velocities_of_the_same_strokes_backwards(hear):
    strokes, gains_db = [(0.3 * beat, "snare") for beat in range(1, 17)], np.linspace(-30, 0, 16)
    rising, falling = (
        [hit.velocity for hit in hear(mixed(strokes, 1e-5, 0.28, gains)) if hit.drum == "snare"]
        for gains in (gains_db, gains_db[::-1])
    )
    assert rising[0] < 45 and 85 < rising[-1] < 127
    assert np.abs(np.subtract(rising[-12:], falling[11::-1])).mean() < 10
