from dataclasses import replace

import numpy as np
import pytest
import soundfile
from drumming import RATE_HZ, groove, render
from reviewing import Player, script_reviewer, sounds_between

from rtdrums import Drum, Hit, transcribe
from rtdrums.engines.default import readiness
from rtdrums.engines.default.corrections import Belief
from rtdrums.engines.default.knn_engine import KnnEngine
from rtdrums.engines.default.layout import CLASSES, KICK, SNARE, TOM
from rtdrums.engines.default.learner import Example, Learner
from rtdrums.engines.default.model import load_model
from rtdrums.engines.default.own_neighbours import SLOTS, STROKE_HOPS, UNITS
from rtdrums.engines.default.verdicts import Verdict
from rtdrums.engines.preset import Preset

GAP_S = 0.4


def strokes(drum, count, start_s=0.3, gap_s=GAP_S):
    return [Hit(start_s + gap_s * number, drum, 100) for number in range(count)]


def as_toms(hits):
    """A kit whose tom sounds as the shipped model's snare does."""
    return [replace(hit, drum=Drum.TOM) if hit.drum is Drum.SNARE else hit for hit in hits]


def families(hits, start_s):
    return [hit.drum.family for hit in hits if hit.seconds > start_s - 0.02]


@pytest.mark.parametrize("preset", ["fastest", "live", "accurate"])
def test_what_the_reviewer_is_sure_of_is_soon_sent_live_and_in_time(monkeypatch, preset):
    played = strokes(Drum.SNARE, 14)
    script_reviewer(monkeypatch, as_toms(played))
    player = Player(render(played), preset=preset)
    for hit in played[10:]:
        player.play_until(hit.seconds - 0.01).sent.clear()
        player.play_until(hit.seconds + player.engine.latency_ms / 1000 + 0.003)
        assert families(player.sent, 0) == ["tom"]


@pytest.mark.parametrize(("options", "logit"), [({"learn": False}, 6), ({}, 0.5)])
def test_nothing_is_learnt_with_learning_off_or_from_a_doubtful_reviewer(
    monkeypatch, options, logit
):
    played = strokes(Drum.SNARE, 10)
    script_reviewer(monkeypatch, as_toms(played), logit)
    player = Player(render(played), **options).finish()
    assert "tom" not in families(player.sent, 0)
    assert families(player.reviewed, 0) == ["tom"] * 10


@pytest.mark.parametrize("told_at_s", [0, 4.2], ids=["before", "afterwards"])
def test_nothing_is_learnt_or_saved_from_a_distrusted_span(monkeypatch, told_at_s):
    played = strokes(Drum.SNARE, 22)
    script_reviewer(monkeypatch, as_toms(played))
    player = Player(render(played)).play_until(told_at_s)
    player.controls.distrust(0, 5)
    player.play_until(5.2)
    assert families(player.sent, 4.6) == ["snare"] * 2
    assert not player.controls.learnt_strokes().from_stream
    assert families(player.finish().sent, played[-1].seconds) == ["tom"]


def test_reset_forgets_what_the_stream_taught(monkeypatch):
    played = strokes(Drum.SNARE, 10)
    script_reviewer(monkeypatch, as_toms(played))
    player = Player(render(played)).finish()
    assert families(player.sent, played[-1].seconds) == ["tom"]
    player.engine.reset()
    assert player.controls.recent_strokes() == [] and player.controls.familiarity() == {}
    assert player.engine.process(render(played)) + player.engine.flush() == player.sent


def test_a_false_note_that_the_reviewer_never_hears_dies_out(monkeypatch):
    played = strokes(Drum.SNARE, 20)
    script_reviewer(monkeypatch, [])
    player = Player(render(played)).finish()
    assert player.sent and not player.reviewed
    assert len(families(player.sent, played[-8].seconds)) <= 1


@pytest.mark.parametrize(("learn", "heard"), [(True, [0, 3]), (False, [0, 1, 2, 3, 4])])
def test_a_drum_is_biased_only_for_a_while_after_it_is_played(monkeypatch, learn, heard):
    """A bias that silences the drum shows when it applies."""
    monkeypatch.setitem(readiness.PLAYED_LOGITS, "snare", -50.0)
    monkeypatch.setattr(readiness, "PLAYED_S", 2.0)
    played = strokes(Drum.SNARE, 3, gap_s=0.7) + strokes(Drum.SNARE, 2, 4.5, 0.7)
    script_reviewer(monkeypatch, played)
    sent = Player(render(played), learn=learn).finish().sent
    times_s = [hit.seconds for hit in sent if hit.drum is Drum.SNARE]
    assert times_s == pytest.approx([played[number].seconds for number in heard], abs=0.01)


def test_any_block_sizes_learn_the_same(monkeypatch):
    samples = render(groove())
    script_reviewer(monkeypatch, as_toms(groove()))
    whole, in_blocks, seconds = Player(samples).finish(), Player(samples), 0
    for frames in np.random.default_rng(0).integers(0, 700, 600):
        in_blocks.play_until(seconds := seconds + frames / RATE_HZ)
    in_blocks.finish()
    assert "tom" in families(whole.sent, 0)
    for output in ("sent", "refined", "reviewed"):
        assert getattr(in_blocks, output) == getattr(whole, output)


def test_a_rare_drum_is_kept_through_a_groove_that_fills_the_memory():
    model = load_model()
    learner = Learner(KnnEngine(RATE_HZ, model.weights, model.classes["live"], Preset()))
    example = Example(np.zeros((STROKE_HOPS, UNITS)), np.zeros((STROKE_HOPS, CLASSES)), 3)
    for seconds, struck in enumerate([TOM] * 20 + [KICK, SNARE, None] * SLOTS):
        logits = [6 if index == struck else -6 for index in range(CLASSES)]
        verdict = Verdict(seconds, [], logits, [], [], {}, None)
        learner.admit(verdict, example)
        learner.teach(verdict, Belief(logits, []))
        learner.retire(verdict)
    kept = [verdict.seconds for verdict in learner.verdicts()]
    assert len(kept) == SLOTS and set(range(20)) < set(kept)
    assert min(set(kept) - set(range(20))) > 2 * SLOTS


def test_it_follows_when_the_same_sound_becomes_another_drum(monkeypatch):
    played = strokes(Drum.SNARE, 36, gap_s=0.25)
    script_reviewer(monkeypatch, as_toms(played[:14]) + played[14:])
    sent = Player(render(played)).finish().sent
    assert "snare" not in sounds_between(sent, played[11].seconds, played[14].seconds)
    assert families(sent, played[32].seconds) == ["snare"] * 4


@pytest.mark.parametrize("preset", ["fastest", "live"])
def test_a_file_gives_the_times_and_families_that_playing_sent(monkeypatch, take_file, preset):
    script_reviewer(monkeypatch, as_toms(groove()))
    sent = Player(soundfile.read(take_file, dtype="float32")[0], preset=preset).finish().sent
    in_file = [(hit.seconds, hit.drum.family) for hit in transcribe(take_file, preset)]
    assert sorted(in_file) == sorted((hit.seconds, hit.drum.family) for hit in sent)
    assert "tom" in families(sent, 0)
