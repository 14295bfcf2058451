import numpy as np
import pytest
from drumming import RATE_HZ, groove, render

from rtdrums import Drum, Hit, Transcriber
from rtdrums.evaluation.scores import score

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


def test_each_tom_microphone_names_its_own_tom_and_ignores_the_other():
    t = np.arange(RATE_HZ // 2) / RATE_HZ
    stick = 0.1 * np.random.default_rng(0).normal(size=len(t)) * np.exp(-t / 0.004)
    toms = np.zeros((2, 4 * RATE_HZ))
    truth = [Hit(0.3 + 0.4 * i, Drum.TOM, variant=("high", "floor")[i // 2 % 2]) for i in range(8)]
    for hit in truth:
        is_floor = int(hit.variant == "floor")
        phase = 2 * np.pi * (150, 100)[is_floor] * (t + 0.01 * (1 - np.exp(-t / 0.05)))
        head = (np.sin(phase) + 0.3 * np.sin(1.6 * phase)) * np.exp(-t / 0.15) * (1 - 2 * t)
        toms[is_floor, round(hit.seconds * RATE_HZ) :][: len(t)] += 0.5 * head + stick
    close = toms + 0.25 * np.roll(toms[::-1], 90, axis=1)
    samples = np.column_stack([*close, np.roll(toms.sum(axis=0), 150)])
    hits = hear(samples, "1=tom_high,2=tom_floor,3")
    scores = score(truth, hits)
    assert scores.counts(["tom"]).precision == 1 and scores.counts(["tom"]).recall > 0.8
    assert all(played.sound == heard.sound for played, heard in scores.pairs())
