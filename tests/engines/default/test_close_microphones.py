from functools import cache

import numpy as np
import pytest
from drumming import RATE_HZ, groove, render, stroke
from multitrack import CLOSE, TIES, WITH_OVERHEADS, place_of, record

from rtdrums import Drum, Hit, Transcriber
from rtdrums.engines.default.bleed import BleedJudge, Standing
from rtdrums.engines.listening import Listening
from rtdrums.evaluation.scores import score
from rtdrums.transcriber import Stream

TRUTH = groove(3)


def stem(family):
    samples = render([hit for hit in TRUTH if hit.drum.family == family])
    return np.pad(samples, (0, 9 * RATE_HZ - len(samples)))


@pytest.fixture(scope="module")
def three_microphones():
    kick, snare, hihat = map(stem, ("kick", "snare", "hihat"))
    return np.column_stack(
        [
            kick + 0.25 * np.roll(snare + hihat, 120),
            snare - 0.25 * np.roll(kick + hihat, 70),
            np.roll(kick + snare + hihat, 170),
        ]
    )


def hear(samples, channel, block_frames=10**6, **options):
    engine = Transcriber(RATE_HZ, channel=channel, **options)
    blocks = np.split(samples, range(block_frames, len(samples), block_frames))
    return [hit for block in blocks for hit in engine.process(block)] + engine.flush()


def test_bleed_triggers_nothing_and_each_stroke_gives_one_note(three_microphones):
    refined = []
    hits = hear(three_microphones, "1=kick,2=snare,3", on_refined=refined.append)
    scores = score(TRUTH, hits)
    assert scores.counts(["kick", "snare"]).f == 1
    assert scores.counts(["hihat"]).f > 0.85
    assert sorted(hit.seconds for hit in refined) == sorted(hit.seconds for hit in hits)


def test_block_sizes_do_not_matter(three_microphones):
    samples = three_microphones[: 2 * RATE_HZ]
    assert hear(samples, "1=kick,2=snare,3", 77) == hear(samples, "1=kick,2=snare,3")


def test_without_an_overhead_only_the_tied_drums_sound(three_microphones):
    assert {hit.drum for hit in hear(three_microphones, "1=kick")} == {Drum.KICK}


def test_overheads_of_opposite_polarity_do_not_cancel_or_double():
    mono = render(TRUTH)
    assert score(hear(mono, None), hear(np.column_stack([mono, -mono]), "1,2")).f5 == 1


@cache
def whole_kit():
    """It starts on the toms, before any bleed can have been learnt."""
    variants = ("high", "mid", "floor")
    toms = [Hit(0.2 + 0.25 * i, Drum.TOM, variant=variants[i // 2]) for i in range(6)]
    truth = [*toms, *groove(1, 130, 1.8), Hit(3.7, Drum.TOM, variant="mid")]
    t = np.arange(RATE_HZ // 2) / RATE_HZ
    stick = 0.1 * np.random.default_rng(0).normal(size=len(t)) * np.exp(-t / 0.004)
    stems = {place: np.zeros(round(4.3 * RATE_HZ)) for place in CLOSE}
    for hit in truth:
        if hit.drum is Drum.TOM:
            hz = (170, 130, 95)[variants.index(hit.variant)]
            phase = 2 * np.pi * hz * (t + 0.01 * (1 - np.exp(-t / 0.05)))
            head = (np.sin(phase) + 0.3 * np.sin(1.6 * phase)) * np.exp(-t / 0.15) * (1 - 2 * t)
        sound = 0.5 * head + stick if hit.drum is Drum.TOM else stroke(hit.drum)
        stems[place_of(hit)][round(hit.seconds * RATE_HZ) :][: len(t)] += sound
    return record(stems, RATE_HZ), truth


def from_file(samples, preset, channel, blocks=1):
    stream = Stream(Listening(preset, channel=channel), RATE_HZ)
    return list(stream.hits(np.array_split(samples, blocks)))


@pytest.mark.parametrize("preset", ["live", "accurate"])
def test_each_tom_is_named_by_its_own_microphone_whatever_the_gains(preset):
    samples, truth = whole_kit()
    gains = np.float32(2) ** np.array([3, -4, 0, -5, 2, 5, -2, -2], np.float32)
    hits = from_file(samples, preset, WITH_OVERHEADS)
    scores = score(truth, hits)
    assert scores.counts(["kick", "snare", "tom"]).f > 0.9
    assert all(played.sound == heard.sound for played, heard in scores.pairs(["tom"]))
    assert [hit.seconds for hit in hits] == sorted(hit.seconds for hit in hits)
    again = from_file(samples * gains, preset, WITH_OVERHEADS, blocks=9)
    assert score(hits, again, 0.001).f5 > 0.9
    assert (standings_of(samples * gains) == standings_of(samples)).all()


def standings_of(samples):
    judge = BleedJudge(["kick", "snare", "hihat", "tom", "tom", "tom"], range(6), RATE_HZ)
    hops = samples[: len(samples) // 128 * 128, :6].reshape(-1, 128, 6).swapaxes(1, 2)
    return np.array([judge.judge(hop) for hop in np.ascontiguousarray(hops)])


def test_a_tom_that_is_never_struck_is_not_believed_however_high_its_gain():
    samples = record({place: stem(place) for place in CLOSE[:3]}, RATE_HZ)
    standings = standings_of(samples * np.array([1, 1, 1, 30, 1, 1, 1, 1], np.float32))
    standings = standings[RATE_HZ // 128 :]  # it has heard each drum by then
    assert standings[:, 3:].max() < Standing.STRUCK == standings[:, :3].max(axis=0).min()


@pytest.mark.parametrize("value", [0, np.nan])
def test_a_dead_channel_costs_the_others_nothing(value):
    samples, truth = whole_kit()
    samples = samples.copy()
    samples[:, 2] = value
    hits = from_file(samples, "accurate", f"{TIES},7=cymbal,8")
    assert score(truth, hits).counts(["kick", "snare", "tom"]).f > 0.9
    assert not [hit for hit in hits if hit.drum.family == "hihat"]
