"""How the reviewer's strokes and the live notes make one result."""

from dataclasses import replace

import numpy as np
import pytest
from drumming import RATE_HZ, groove, render, write_take
from reviewing import Player, ScriptedReviewer, script_reviewer

from rtdrums import Drum, Hit, transcribe
from rtdrums.engines.default.knn_engine import SecondLook
from rtdrums.engines.default.layout import HIHAT, KICK, SNARE, TOM
from rtdrums.engines.default.model import LevelRange, Sound, load_model
from rtdrums.engines.default.velocity import Force
from rtdrums.engines.default.verdicts import Verdicts
from rtdrums.evaluation.scores import score
from rtdrums.practice.metronome import click_sounds

KICKS = [Hit(0.3 + 0.4 * number, Drum.KICK) for number in range(4)]
# It drops the second kick, renames the third, and adds a ride where nothing was played.
REVIEWED = [KICKS[0], replace(KICKS[2], drum=Drum.TOM), Hit(1.3, Drum.RIDE), KICKS[3]]


def notes(hits):
    return [(round(hit.seconds, 1), hit.drum) for hit in hits]


def test_the_reviewer_adds_drops_and_renames_but_leaves_the_other_reports_alone(monkeypatch):
    script_reviewer(monkeypatch, REVIEWED)
    player = Player(render(KICKS), learn=False).finish()
    assert notes(player.reviewed) == notes(REVIEWED)
    for hits in (player.sent, player.refined):
        assert notes(hits[-3:]) == notes(KICKS[1:])
    assert player.engine.flush() == [] and len(player.reviewed) == len(REVIEWED)


def test_only_an_accurate_file_takes_the_reviewers_hits(monkeypatch, tmp_path):
    script_reviewer(monkeypatch, REVIEWED)
    path = write_take(tmp_path / "kicks.wav", KICKS)
    assert notes(transcribe(path)) == notes(REVIEWED)
    assert notes(transcribe(path, "live", learn=False)[-3:]) == notes(KICKS[1:])


def test_a_presets_sensitivities_move_the_reviewer(monkeypatch, tmp_path):
    script_reviewer(monkeypatch, REVIEWED, logit=-2)
    path = write_take(tmp_path / "kicks.wav", KICKS)
    (tmp_path / "rides.toml").write_text("decision = 'accurate'\n[drum_sensitivity]\ncymbal = 1\n")
    assert transcribe(path) == []
    assert notes(transcribe(path, sensitivity=1)) == notes(REVIEWED)
    assert notes(transcribe(path, tmp_path / "rides.toml")) == [(1.3, Drum.RIDE)]


@pytest.mark.parametrize("lead_frames", [10177, 13062, 15947, 21717])
def test_the_first_strokes_after_a_count_in_outlast_the_reviewers_doubt(lead_frames):
    played = [Hit(2.0, Drum.KICK, 110), Hit(2.53, Drum.SNARE, 110), Hit(3.0, Drum.KICK, 110)]
    samples, clicks = np.zeros(4 * RATE_HZ, np.float32), click_sounds(RATE_HZ)
    drums = render([replace(hit, seconds=hit.seconds - 2) for hit in played])[: 2 * RATE_HZ]
    samples[2 * RATE_HZ :][: len(drums)] = drums
    for beat in range(7):
        samples[beat * RATE_HZ // 2 :][: clicks.shape[1]] += clicks[min(beat % 4, 1)]
    reviewed = Player(np.pad(samples, (lead_frames, 0))).finish().reviewed
    heard = [replace(hit, seconds=hit.seconds - lead_frames / RATE_HZ) for hit in reviewed]
    assert notes(heard) == notes(played)


def test_microphones_of_opposite_polarity_do_not_cancel_for_the_reviewer():
    samples = render(groove(1))
    player = Player(np.column_stack([samples, -samples]), channel="1,2").finish()
    assert score(groove(1), player.reviewed).f3 > 0.8


def test_the_reviewer_keeps_the_streams_clock_after_an_error():
    player = Player(render(groove(2))).play_until(1.05)
    player.controls.recover(round(1.05 * RATE_HZ))
    player.reviewed.clear()
    scores = score([hit for hit in groove(2) if hit.seconds > 1.05], player.finish().reviewed)
    assert scores.f3 > 0.8 and np.abs(scores.time_errors_ms()).max() < 10


def verdict_on(classes, reviewed, sent):
    verdicts = Verdicts(classes)
    for index, hit in sent.items():
        verdicts.add_look(SecondLook(index, hit, hit, Force(90, -20)))
    (verdict,) = verdicts.give(ScriptedReviewer(reviewed, 6).process(np.zeros(2 * RATE_HZ)), 2)
    struck = zip(verdict.sounds, verdict.attacks_s, verdict.logits, strict=True)
    return [(sound.name, seconds) for sound, seconds, logit in struck if logit > 0]


@pytest.fixture
def shipped():
    return load_model().classes["live"]


def test_a_sound_of_the_drummers_own_silences_the_reviewers_guess_at_it(shipped):
    cowbell = replace(shipped[HIHAT], name="cowbell", sounds=(Sound(Drum.OTHER, "cowbell", 56),))
    sent = {KICK: Hit(1.002, Drum.KICK), 5: Hit(1.001, Drum.OTHER, variant="cowbell", own_note=56)}
    struck = verdict_on([*shipped, cowbell], [Hit(1, Drum.RIDE), Hit(1, Drum.KICK)], sent)
    assert struck == [("kick", 1.002), ("cowbell", 1.001)]


def test_a_kit_names_its_own_toms_and_may_rule_out_a_family(shipped):
    toms = replace(shipped[TOM], level_ranges=(LevelRange(-40, -20),) * 3)
    reviewed = [Hit(1, Drum.TOM, variant="high"), Hit(1, Drum.KICK)]
    sent = {1: Hit(1, Drum.TOM, variant="floor")}
    assert verdict_on([shipped[SNARE], toms], reviewed, sent) == [("tom_floor", 1)]
