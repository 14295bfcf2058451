import numpy as np
import pytest
from drumming import render

from rtdrums import Drum, Hit
from rtdrums.dsp.attack import AttackTimer

ATTACK_MS = 700.0  # later than the timer remembers, so its ring has wrapped


def played(*strokes, rate_hz=48000):
    """Each stroke is a drum and its time after `ATTACK_MS`. A snare still rings under them."""
    hits = [Hit((ATTACK_MS + ms) / 1000, drum) for drum, ms in [(Drum.SNARE, -200), *strokes]]
    return render(hits, rate_hz)[None, : round(0.75 * rate_hz)].copy()


def error_ms(audio, family, off_ms, rate_hz=48000, heard_ms=5, **options):
    timer = AttackTimer(rate_hz, len(audio))
    for block in np.array_split(audio, 7, axis=1):
        timer.hear(np.ascontiguousarray(block, np.float32), block.shape[1])
    heard_frames = round((ATTACK_MS + heard_ms) * rate_hz / 1000)
    return timer.refine(ATTACK_MS + off_ms, heard_frames, family, **options) - ATTACK_MS


@pytest.mark.parametrize("rate_hz", [16000, 44100, 48000, 96000, 192000])
@pytest.mark.parametrize("drum", [Drum.KICK, Drum.SNARE, Drum.HIHAT])
def test_a_guess_is_moved_onto_the_attack(drum, rate_hz):
    audio = played((drum, 0), rate_hz=rate_hz)
    assert all(abs(error_ms(audio, drum, off_ms, rate_hz)) < 0.35 for off_ms in (-2, 0.6, 2))


@pytest.mark.parametrize("apart_ms", [-3, 3])
def test_two_drums_close_together_each_keep_their_own_attack(apart_ms):
    audio = played((Drum.KICK, 0), (Drum.HIHAT, apart_ms))
    assert abs(error_ms(audio, "kick", apart_ms / 2, heard_ms=9)) < 0.5
    assert abs(error_ms(audio, "hihat", apart_ms / 2, heard_ms=9) - apart_ms) < 0.5


def test_a_rough_guess_is_corrected_in_plain_samples():
    samples, frame = played((Drum.SNARE, 0))[0], 48 * ATTACK_MS
    for off in (-300, 300):
        assert abs(AttackTimer(48000).attack_in(samples, frame + off, "snare", 4) - frame) < 16


def test_what_comes_after_the_hit_and_the_gain_change_nothing():
    audio = played((Drum.KICK, 0))
    other = audio / 1024
    other[:, round(48 * (ATTACK_MS + 5)) :] = 1
    assert error_ms(other, "kick", 1) == pytest.approx(error_ms(audio, "kick", 1), abs=1e-3)


def test_microphones_of_opposite_polarity_do_not_cancel():
    audio = played((Drum.SNARE, 0))
    assert abs(error_ms(np.vstack([0 * audio, audio, -audio]), "snare", 2)) < 0.35


@pytest.mark.parametrize("value", [0, 0.5, np.nan, np.inf])
def test_where_there_is_no_attack_the_guess_stands(value):
    assert abs(error_ms(np.full((1, 36000), value), "kick", 0, heard_ms=20)) < 0.5


def test_an_attack_at_the_first_sample_is_at_zero():
    samples = render([Hit(0, Drum.SNARE)])
    assert 0 <= AttackTimer(48000).attack_in(samples, 60, "snare", 2) < 12
