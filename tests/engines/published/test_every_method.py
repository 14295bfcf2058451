"""What all the published methods promise, as engines."""

import math
import subprocess
import sys
from functools import cache

import numpy as np
import pytest
from drumming import RATE_HZ, groove, render, stroke, take
from scipy.signal import lfilter

from rtdrums.engines.kit import ATTACK_FRAME, KIT_RATE_HZ, Kit, KitSound
from rtdrums.engines.preset import Preset
from rtdrums.engines.published import KIT_METHOD_NAMES, METHOD_NAMES, new_method
from rtdrums.errors import RtdrumsError
from rtdrums.evaluation.scores import score
from rtdrums.hits import Drum, Hit

CAUSAL = ("nmf", "miron", "miron-fast", "kmeans", "rnn", "reluts", "gruts")
# These run the same streaming code as one of the rest.
ALIKE = ("pfnmf", "am1", "am2", "reluts", "tanhb", "hmm")
every_method = pytest.mark.parametrize("name", METHOD_NAMES)
every_kind = pytest.mark.parametrize("name", [n for n in METHOD_NAMES if n not in ALIKE])
SAMPLES, PLAYED = take()


def hear(name, samples, rate_hz=RATE_HZ, kit=None, **settings):
    engine = new_method(name, rate_hz, Preset(**settings), kit)
    return engine.process(samples.astype(np.float32)) + engine.flush()


@cache
def heard(name):
    return hear(name, SAMPLES)


def notes(hits):
    return [(round(hit.seconds, 6), hit.drum) for hit in hits]


def kit_of(**sources):
    return Kit(
        tuple(
            KitSound(name, (np.pad(stroke(source, KIT_RATE_HZ), (ATTACK_FRAME, 0)),))
            for name, source in sources.items()
        )
    )


@every_method
def test_a_beat_is_transcribed(name):
    # These two adapt to a whole song, and drift on a few bars.
    assert score(PLAYED, heard(name)).f3 >= (0.6 if name in ("am1", "am2") else 0.8)
    assert all(1 <= hit.velocity <= 127 and 0 <= hit.confidence <= 1 for hit in heard(name))


@every_method
def test_hits_are_timed_at_their_attacks(name):
    assert abs(np.median(score(PLAYED, heard(name)).time_errors_ms())) < 12


@every_kind
def test_block_sizes_and_an_earlier_stream_change_nothing(name):
    engine = new_method(name, RATE_HZ, Preset())
    engine.process(SAMPLES[20000:60000] * 9)
    engine.reset()
    cuts = np.cumsum(np.random.default_rng(0).choice([0, 1, 64, 128, 700, 5000], 200))
    hits = [hit for block in np.split(SAMPLES, cuts) for hit in engine.process(block)]
    assert notes(hits + engine.flush()) == notes(heard(name))


@every_kind
def test_the_gain_changes_nothing(name):
    assert score(heard(name), hear(name, SAMPLES / 1024)).f3 >= 0.97


@every_kind
@pytest.mark.parametrize("rate_hz", [16000, 192000])
def test_any_rate_will_do(name, rate_hz):
    samples, played = take(rate_hz, bars=1)
    assert score(played, hear(name, samples, rate_hz)).f3 >= 0.6


@every_kind
@pytest.mark.filterwarnings("error")
def test_silence_and_streams_shorter_than_a_frame_give_no_hits(name):
    for samples in (np.zeros(0), np.full(1, 0.5), np.zeros(RATE_HZ)):
        assert hear(name, samples) == []


@every_kind
def test_room_noise_gives_hardly_a_hit(name):
    rumble = lfilter([2e-4], [1, -0.98], np.random.default_rng(0).normal(size=3 * RATE_HZ))
    assert len(hear(name, rumble)) <= (4 if name == "rnn" else 1)


@every_kind
@pytest.mark.filterwarnings("error")
def test_samples_that_are_not_numbers_count_as_silence(name):
    broken = SAMPLES.copy()
    broken[[5000, 5001, 5002]] = np.nan, np.inf, -3e38
    assert score(heard(name), hear(name, broken)).f3 >= 0.95


@pytest.mark.parametrize("name", CAUSAL)
def test_a_causal_method_answers_within_its_stated_latency(name):
    engine, delays_ms = new_method(name, RATE_HZ, Preset()), []
    for end in range(128, len(SAMPLES), 128):
        for hit in engine.process(SAMPLES[end - 128 : end]):
            attack_s = min((one.seconds for one in PLAYED), key=lambda s: abs(s - hit.seconds))
            delays_ms.append(1000 * (end / RATE_HZ - attack_s))
    assert 0.6 * engine.latency_ms < np.median(delays_ms) < engine.latency_ms + 5


@pytest.mark.parametrize("name", [name for name in METHOD_NAMES if name not in CAUSAL])
def test_a_file_method_says_so_and_answers_at_the_end(name):
    engine = new_method(name, RATE_HZ, Preset())
    assert engine.latency_ms == math.inf
    assert engine.process(SAMPLES) == []


@every_kind
def test_a_stroke_just_before_the_end_is_not_lost(name):
    last_kick = [hit for hit in PLAYED if hit.drum is Drum.KICK][-1]
    hits = hear(name, SAMPLES[: round((last_kick.seconds + 0.04) * RATE_HZ)])
    assert any(abs(hit.seconds - last_kick.seconds) < 0.03 for hit in hits)


@every_kind
def test_sensitivity_is_set_for_each_drum(name):
    fading = [Hit(0.3 + 0.2 * n, Drum.SNARE, round(127 * 0.85**n)) for n in range(18)]
    samples = render(fading + [Hit(0.4 + 0.4 * n, Drum.KICK) for n in range(9)])
    samples += np.random.default_rng(1).normal(0, 0.002, len(samples)).astype(np.float32)
    deaf, keen = (
        [hit.drum for hit in hear(name, samples, drum_sensitivity={"snare": value})]
        for value in (0, 1)
    )
    assert keen.count(Drum.SNARE) > deaf.count(Drum.SNARE)


@pytest.mark.parametrize("name", ["nmf", "miron-fast", "gruts", "nmfd", "hmm"])
def test_velocity_follows_the_force_and_the_curve(name):
    played = [Hit(0.3 + 0.4 * n, Drum.KICK, force) for n, force in enumerate([127, 90, 110, 75])]
    plain, curved = (
        [
            hit.velocity
            for hit in hear(name, render(played), velocity_curve=power)
            if hit.drum == "kick"
        ]
        for power in (1, 2)
    )
    assert list(np.argsort(plain)) == [3, 1, 2, 0]
    assert np.all(np.less(curved, plain))


@pytest.mark.parametrize("name", ["nmf", "fnmf", "nmfd"])
def test_templates_come_from_the_kit(name):
    crossed = {Drum.KICK: Drum.HIHAT, Drum.HIHAT_CLOSED: Drum.KICK}
    played = [Hit(0.3 + 0.3 * n, (Drum.KICK, Drum.HIHAT_CLOSED)[n % 2]) for n in range(8)]
    hits = hear(name, render(played), kit=kit_of(kick="hihat", hihat_closed="kick"))
    hits = [hit for hit in hits if hit.drum is not Drum.SNARE]
    assert score([Hit(hit.seconds, crossed[hit.drum]) for hit in played], hits).f3 >= 0.9


def test_neighbours_come_from_the_kit():
    played = [Hit(0.3 + 0.3 * n, Drum.SNARE) for n in range(6)]
    name = "miron-fast:classifier-only"
    hits = hear(name, render(played), kit=kit_of(kick="snare", hihat="hihat"))
    assert [hit.drum for hit in hits] == [Drum.KICK] * 6


def test_adamast_takes_its_seeds_from_the_kit():
    kit = kit_of(kick="kick", snare="snare", hihat="hihat")
    own, shipped = (hear("adamast:no-adaptation", SAMPLES, kit=one) for one in (kit, None))
    assert score(PLAYED, own).f3 >= 0.8
    assert [hit.confidence for hit in own] != [hit.confidence for hit in shipped]


@pytest.mark.parametrize("absent", ["kick", "snare", "hihat"])
@pytest.mark.parametrize("name", ["adamast", "adamast:thesis"])
def test_adamast_invents_no_drum_that_the_song_lacks(name, absent):
    played = [hit for hit in groove(bars=4) if hit.drum.family != absent]
    found = {hit.drum.family for hit in hear(name, render(played))}
    assert found == {"kick", "snare", "hihat"} - {absent}


@pytest.mark.parametrize("switches", ["no-adaptation", "no-matching", "no-suppression", "thesis"])
def test_each_adamast_switch_changes_the_work_and_still_finds_the_beat(switches):
    hits = hear(f"adamast:{switches}", SAMPLES)
    assert hits != heard("adamast")
    assert score(PLAYED, hits).f3 >= 0.6


def test_miron_with_both_stages_keeps_what_each_stage_keeps():
    filtered, classified = (
        set(notes(hear(f"miron:{switch}", SAMPLES)))
        for switch in ("filter-only", "classifier-only")
    )
    assert filtered != classified
    assert set(notes(heard("miron"))) == filtered & classified


@pytest.mark.parametrize(
    ("name", "kit", "message"),
    [
        ("nfm", None, "Did you mean 'nmf'.*knn, nmf, miron"),
        ("miron:filter", None, "Did you mean 'filter-only'"),
        ("miron:", None, "filter-only, classifier-only"),
        ("nmf:fast", None, "no switches"),
        ("knn:fast", None, "no switches"),
        ("miron:filter-only,classifier-only", None, "exclude each other"),
        ("miron:filter-only", {"kick": "kick"}, "cannot use a kit"),
        ("nmf", {"ride": "hihat"}, "has none of them"),
        *[
            (n, {"kick": "kick"}, "cannot use a kit")
            for n in METHOD_NAMES
            if n not in KIT_METHOD_NAMES
        ],
    ],
)
def test_a_bad_choice_is_explained(name, kit, message):
    with pytest.raises(RtdrumsError, match=message):
        new_method(name, RATE_HZ, Preset(), kit and kit_of(**kit))


def test_a_method_loads_only_what_it_needs():
    program = """
import sys
from rtdrums.engines.published import new_method
assert "numba" not in sys.modules
from rtdrums.engines.preset import Preset
for name in "nmf", "gruts", "lstmpb", "hmm", "adamast":
    new_method(name, 48000, Preset())
assert not {"aubio", "torch", "sklearn"} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", program], check=True)
