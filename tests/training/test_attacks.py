from importlib.util import find_spec

import numpy as np
from drumming import render, stroke

from rtdrums import Drum, Hit
from rtdrums.dsp.attack import AttackTimer
from rtdrums.engines.kit import ATTACK_FRAME
from rtdrums.kits.patterns import Voice


def test_a_scorer_that_is_trained_finds_attacks_in_the_kernel(tmp_path, require):
    require(find_spec("torch"), "PyTorch is not installed")
    from rtdrums.training.attacks import RATE_HZ, train_attack_scorer
    from rtdrums.training.corpus import Corpus, Groove, Instrument

    snare = Instrument("kit", [np.pad(stroke(Drum.SNARE, RATE_HZ), (ATTACK_FRAME, 0))])
    groove = Groove(0.15, np.array([(beat, Voice.SNARE, 100) for beat in range(40)]))
    corpus = Corpus({name: {"kit": [snare]} for name in ("snare", "tom")}, [groove], [])
    train_attack_scorer(corpus, tmp_path / "attack.npz", 0, examples=200, steps=40)
    timer = AttackTimer(RATE_HZ, weights=tmp_path / "attack.npz")
    samples = render([Hit(1, Drum.SNARE)], RATE_HZ)
    assert abs(timer.attack_in(samples, RATE_HZ + 120, "snare", 2) - RATE_HZ) < 20
