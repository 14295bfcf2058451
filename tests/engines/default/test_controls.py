import pickle

import numpy as np
import pytest
from drumming import RATE_HZ, groove, render
from reviewing import Player, script_reviewer, sounds_between

from rtdrums import Drum, Hit, RtdrumsError
from rtdrums.engines.controls import NOTHING, corrected
from rtdrums.engines.default import stroke_log
from rtdrums.engines.kit import PLAYED_FRAMES, PLAYED_LEAD_FRAMES, Kit
from rtdrums.kits.kit_file import write_kit

# Snares from 0.3 s and kicks from 0.7 s, each 0.8 s apart.
PLAYED = [Hit(0.3 + 0.4 * n, Drum.KICK if n % 2 else Drum.SNARE, 100) for n in range(24)]
SAMPLES = render(PLAYED)


@pytest.fixture
def player(monkeypatch):
    script_reviewer(monkeypatch, PLAYED)
    return Player(SAMPLES).play_until(1.85)


def latest(player, sound):
    return [stroke for stroke in player.controls.recent_strokes() if stroke.sound == sound][-1]


def shown(player, stroke):
    return next(other for other in player.controls.recent_strokes() if other.id == stroke.id)


def test_recent_strokes_can_be_seen_and_heard(player):
    strokes = [stroke for stroke in player.controls.recent_strokes() if stroke.sound]
    assert [stroke.sound for stroke in strokes] == ["snare", "kick"] * 2
    assert [s.seconds for s in strokes] == pytest.approx([0.3, 0.7, 1.1, 1.5], abs=0.01)
    audio = player.controls.stroke_audio(strokes[2].id)
    assert len(audio) == RATE_HZ // 2
    assert np.argmax(np.abs(audio) > 0.1) / RATE_HZ == pytest.approx(0.03, abs=0.01)
    assert 1.4 < player.controls.reviewed_until_s < 1.6
    assert player.controls.familiarity()["snare"].strokes == 2


@pytest.mark.parametrize("learn", [True, False])
def test_a_correction_outranks_the_reviewer_and_spreads_to_like_strokes_only(monkeypatch, learn):
    script_reviewer(monkeypatch, PLAYED)
    player = Player(SAMPLES, learn=learn).play_until(1.85)
    stroke = latest(player, "snare")
    player.controls.correct(stroke.id, "tom_floor")
    player.play_until(1.86)
    assert (shown(player, stroke).sound, shown(player, stroke).is_corrected) == ("tom_floor", True)
    player.finish()
    assert sounds_between(player.reviewed, 1.9) == ["tom_floor", "kick"] * 10
    assert sounds_between(player.sent, 6.7) == ["tom_floor", "kick"] * 4
    assert sounds_between(player.refined, 6.7) == ["tom_floor", "kick"] * 4
    first = player.controls.recent_strokes()[0]
    assert (first.sound, first.is_corrected) == ("tom_floor", False)
    assert "snare" not in player.controls.familiarity()
    assert 0.3 < player.controls.familiarity()["tom_floor"].known < 1


def test_that_was_nothing_silences_its_like(player):
    player.controls.correct(latest(player, "snare").id, NOTHING)
    player.finish()
    assert sounds_between(player.sent, 6.7) == sounds_between(player.reviewed, 6.7) == ["kick"] * 4


def test_a_drum_can_be_added_to_a_stroke(player):
    player.controls.correct(latest(player, "kick").id, "crash", as_well=True)
    player.finish()
    assert sounds_between(player.reviewed, 9.5) == ["kick", "crash"]


def test_undo_takes_back_all_that_a_correction_taught(player):
    stroke = latest(player, "snare")
    assert not player.controls.undo()
    player.controls.correct(stroke.id, "tom_floor")
    player.play_until(5)
    assert player.controls.undo() and player.controls.corrections() == []
    player.finish()
    assert shown(player, stroke) == stroke
    assert sounds_between(player.sent, 5.9) == ["snare", "kick"] * 5


def test_the_last_word_on_a_stroke_holds_in_the_take(player):
    stroke = latest(player, "snare")
    for sound in ("tom_floor", "ride"):
        player.controls.correct(stroke.id, sound)
    take = corrected(player.reviewed, player.controls.corrections())
    assert [hit.sound for hit in take] == ["snare", "kick", "ride", "kick"]
    assert shown(player.play_until(1.9), stroke).sound == "ride"
    assert sounds_between(player.play_until(2.3).reviewed, 1.9) == ["ride"]


def test_what_was_learnt_comes_back_with_a_saved_kit(player, monkeypatch, tmp_path):
    player.controls.correct(latest(player, "snare").id, "tom_floor")
    played = pickle.loads(pickle.dumps(player.finish().controls.learnt_strokes())).for_kit()
    assert {(s.names, s.is_corrected) for s in played} >= {
        (("tom_floor",), True),
        (("kick",), False),
    }
    assert ("snare",) not in {stroke.names for stroke in played}
    for stroke in played:
        assert abs(len(stroke.audio) - PLAYED_FRAMES) <= 1
    assert abs(np.argmax(np.abs(played[-1].audio[9000:]) > 0.1) + 9000 - PLAYED_LEAD_FRAMES) < 400
    write_kit(Kit((), played), tmp_path / "my.kit")
    monkeypatch.undo()
    again = Player(SAMPLES, kit=tmp_path / "my.kit").play_until(3.45)
    assert sounds_between(again.sent, 0.3) == ["tom_floor", "kick"] * 4
    assert len(again.controls.learnt_strokes().for_kit()) >= len(played)


def test_settings_take_effect_in_the_next_block(monkeypatch):
    script_reviewer(monkeypatch, groove(), logit=1)
    usual, changed = (Player(render(groove())).play_until(2.6) for _ in range(2))
    changed.controls.set_sensitivity(0, "hihat")
    changed.controls.set_velocity_curve(3, "snare")
    assert changed.controls.preset.sensitivity_of("hihat") == 0
    usual.finish(), changed.finish()
    assert "hihat_closed" in sounds_between(usual.reviewed, 2.7)
    assert "hihat_closed" not in sounds_between(changed.reviewed, 2.7)
    for output in ("sent", "reviewed"):
        before, after = (
            {hit.drum: hit.velocity for hit in getattr(player, output)}
            for player in (usual, changed)
        )
        assert after[Drum.SNARE] < before[Drum.SNARE] and after[Drum.KICK] == before[Drum.KICK]


def test_it_carries_on_in_time_after_an_error_and_keeps_what_it_learnt():
    player = Player(SAMPLES, learn=False).play_until(1.85)
    stroke = [s for s in player.controls.recent_strokes() if s.sent == "snare"][-1]
    player.controls.correct(stroke.id, "tom_floor")
    player.play_until(5)
    player.engine._engine.on_refined = lambda hit: 1 / 0
    with pytest.raises(ZeroDivisionError):
        player.play_until(5.8)
    player.engine._engine.on_refined = None
    player.controls.recover(round(5.8 * RATE_HZ))
    player.finish()
    for hits in (player.sent, player.reviewed):
        toms = [hit.seconds for hit in hits if hit.sound == "tom_floor" and hit.seconds > 6.6]
        assert toms == pytest.approx([6.7, 7.5, 8.3, 9.1], abs=0.01)


def test_bad_values_are_refused_at_once(player, monkeypatch):
    controls, stroke = player.controls, latest(player, "kick")
    for mistake, message in [
        (lambda: controls.correct(stroke.id, "snair"), "Did you mean 'snare'"),
        (lambda: controls.correct(stroke.id, NOTHING, as_well=True), "Name the drum"),
        (lambda: controls.correct(-1, "snare"), "no longer kept"),
        (lambda: controls.stroke_audio("1"), "no longer kept"),
        (lambda: controls.set_sensitivity(float("nan")), "from 0 to 1"),
        (lambda: controls.set_velocity_curve(1, "gong"), "Unknown drum"),
    ]:
        with pytest.raises(RtdrumsError, match=message):
            mistake()
    assert controls.corrections() == []
    monkeypatch.setattr(stroke_log, "RECENT_S", 1)
    player.play_until(4)
    with pytest.raises(RtdrumsError, match="no longer kept"):
        controls.correct(stroke.id, "snare")
