import numpy as np
import pytest
import soxr
from drumming import RATE_HZ, groove, render
from hypothesis import given, settings
from hypothesis import strategies as st

from rtdrums import Drum, Hit, RtdrumsError, Transcriber
from rtdrums.engines.default.model import SHIPPED_MODEL
from rtdrums.evaluation.scores import Scores, score
from rtdrums.formats.annotations import read_hits
from rtdrums.formats.audio.reader import read_mono

PRESETS = ("fastest", "live", "accurate")


@pytest.fixture(scope="module")
def demo():
    samples, rate_hz = read_mono(SHIPPED_MODEL.with_name("demo.flac"))
    return soxr.resample(samples, rate_hz, RATE_HZ), read_hits(SHIPPED_MODEL.with_name("demo.txt"))


def hear(samples, rate_hz=RATE_HZ, **options):
    engine = Transcriber(rate_hz, **options)
    return engine.process(samples) + engine.flush()


def stream(engine, samples, sizes):
    """Each hit, with the time at which it came out."""
    position, turn, timed = 0, 0, []
    while position < len(samples):
        block = samples[position : position + sizes[turn % len(sizes)]]
        position, turn = position + len(block), turn + 1
        timed += [(position / RATE_HZ, hit) for hit in engine.process(block)]
    return timed


@pytest.mark.parametrize("preset", PRESETS)
def test_a_take_is_heard_within_the_stated_latency_at_its_attack_times(demo, preset):
    samples, truth = demo
    engine = Transcriber(RATE_HZ, preset)
    timed = stream(engine, samples, [128])
    scores = score(truth, [hit for _, hit in timed])
    assert scores.f3 > 0.85
    assert np.percentile(np.abs(scores.time_errors_ms()), 70) < 2
    delays_ms = [1000 * (at - hit.seconds) for at, hit in timed]
    assert min(delays_ms) >= 0 and np.percentile(delays_ms, 90) <= engine.latency_ms + 0.5
    assert all(1 <= hit.velocity <= 127 and 0.5 < hit.confidence <= 1 for _, hit in timed)


@settings(max_examples=10)
@given(st.lists(st.integers(0, 20000), max_size=5), st.integers(20, 500), st.sampled_from(PRESETS))
def test_any_block_sizes_give_the_same_hits(demo, sizes, last_size, preset):
    samples, engine = demo[0][: 2 * RATE_HZ], Transcriber(RATE_HZ, preset)
    whole = engine.process(samples) + engine.flush()
    engine.reset()
    in_blocks = [hit for _, hit in stream(engine, samples, [*sizes, last_size])] + engine.flush()
    assert whole and in_blocks == whole


@pytest.mark.parametrize("gain_db", [-50, -30, 20])
def test_the_input_gain_changes_nothing(demo, gain_db):
    scores = score(hear(demo[0]), hear(demo[0] * 10 ** (gain_db / 20)))
    assert scores.f5 > 0.98
    assert np.median([abs(a.velocity - b.velocity) for a, b in scores.pairs()]) <= 1


@pytest.mark.parametrize("rate_hz", [16000, 22050, 44100, 96000, 192000])
@pytest.mark.parametrize("preset", ["live", "accurate"])
def test_other_rates_are_heard_too_and_on_time(demo, rate_hz, preset):
    scores = score(demo[1], hear(soxr.resample(demo[0], RATE_HZ, rate_hz), rate_hz, preset=preset))
    assert scores.f3 > 0.85
    assert abs(np.median(scores.time_errors_ms())) < 1


def test_simultaneous_drums_give_simultaneous_notes():
    found = hear(render(groove(4)))
    kicks = [hit.seconds for hit in found if hit.drum is Drum.KICK]
    hihats = np.array([hit.seconds for hit in found if hit.drum.family == "hihat"])
    assert sum(np.abs(hihats - seconds).min() < 0.003 for seconds in kicks) >= 6


@pytest.mark.parametrize("preset", PRESETS)
def test_each_hit_is_refined_once_with_its_time_and_family(demo, preset):
    refined = []
    hits = hear(demo[0], preset=preset, on_refined=refined.append)
    assert sorted((h.seconds, h.drum.family) for h in refined) == sorted(
        (h.seconds, h.drum.family) for h in hits
    )


def test_a_roll_gives_one_note_a_stroke():
    roll = [Hit(0.3 + 0.06 * stroke, Drum.SNARE, 100) for stroke in range(16)]
    assert score(roll, hear(render(roll), preset="accurate")).counts(["snare"]).f > 0.9


def test_velocity_follows_a_fading_snare():
    fade = [Hit(0.3 + 0.3 * step, Drum.SNARE, 125 - 10 * step) for step in range(10)]
    assert score(fade, hear(render(fade))).velocity_r("snare") > 0.9


def test_flush_decides_a_stroke_that_the_stream_cut_short():
    truth = groove(1)[:4]
    engine, flushed = Transcriber(RATE_HZ, "accurate"), []
    for heard_s in (0.016, 0.018, 0.02, 0.022, 0.024):
        engine.reset()
        engine.process(render(truth)[: round((truth[-1].seconds + heard_s) * RATE_HZ)])
        flushed += engine.flush()
    assert Drum.SNARE in [hit.drum for hit in flushed]
    assert all(hit.seconds == pytest.approx(truth[-1].seconds, abs=0.008) for hit in flushed)


@pytest.mark.parametrize("preset", PRESETS)
def test_silence_an_offset_and_steady_noise_give_no_notes(preset):
    noise = np.random.default_rng(0).normal(0, 1e-3, 5 * RATE_HZ)
    for samples in (np.zeros(RATE_HZ), np.full(RATE_HZ, 0.3), noise, noise + 0.3):
        assert hear(samples, preset=preset) == []


@pytest.mark.parametrize("fault", [np.nan, np.inf, -np.inf, 1e30, "noise", "offset"])
def test_the_engine_works_at_the_next_hit_after_a_fault(demo, fault):
    samples, truth = demo
    if fault == "noise":
        burst = np.random.default_rng(0).uniform(-1, 1, RATE_HZ)
    else:
        burst = np.full(RATE_HZ, 0.5 if fault == "offset" else fault)
    after = samples + (0.5 if fault == "offset" else 0)
    found = hear(np.concatenate([samples[:RATE_HZ], burst, after]))
    shifted = [Hit(hit.seconds - 2, hit.drum) for hit in found if hit.seconds > 2.05]
    scores = score(truth, shifted)
    assert scores.f3 > 0.85
    assert scores.pairs() and min(a.seconds for a, _ in scores.pairs()) < truth[0].seconds + 0.03


def test_sensitivity_trades_misses_for_extras(demo):
    counts = [len(hear(demo[0], sensitivity=value)) for value in (0, 0.5, 1)]
    assert counts[0] < counts[1] < counts[2]


def test_a_preset_sets_one_drums_sensitivity(demo, tmp_path):
    (tmp_path / "mine.toml").write_text("[drum_sensitivity]\nhihat = 0\n")
    usual, mine = hear(demo[0]), hear(demo[0], preset=tmp_path / "mine.toml")
    assert len(mine) < len(usual)
    assert [h for h in mine if h.drum.family != "hihat"] == [
        h for h in usual if h.drum.family != "hihat"
    ]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"preset": "lvie"}, "Did you mean 'live'.*accurate, fastest, live"),
        ({"sensitivity": 7}, "from 0 to 1"),
        ({"channel": "0"}, "not a channel"),
        ({"channel": "1=kik"}, "Did you mean 'kick'"),
        ({"channel": "1,1"}, "twice"),
        ({"channel": 3}, "no channel 3. Choose from: 1, 2"),
        ({"kit": "absent.kit"}, "rtdrums calibrate"),
        ({"rate_hz": 10}, "sample rate"),
    ],
)
def test_a_bad_option_is_named_with_the_remedy(options, message):
    with pytest.raises(RtdrumsError, match=message):
        hear(np.zeros((10, 2)), **options)


@pytest.mark.parametrize(("name", "least_f3"), [("mdb", 0.925), ("idmt", 0.96)])
def test_real_recordings_stay_above_the_floor(data_folder, name, least_f3):
    scores = Scores()
    for path in sorted(data_folder.glob(f"dev/{name}/*.flac")):
        scores.add(read_hits(path.with_suffix(".txt")), hear(*read_mono(path)))
    assert scores.f3 >= least_f3
