"""`--play` on headphones and on speakers, with the callback driven block by block."""

import numpy as np
import pytest
from drumming import RATE_HZ, groove, render
from scipy.signal import fftconvolve
from speakers import STEP, Room, made_up_room, play, room_of, speaker_in

from rtdrums import Drum, Hit
from rtdrums.live.echo.canceller import Canceller, partitioned
from rtdrums.live.echo_guard import EchoGuard
from rtdrums.live.settings import LiveSettings
from rtdrums.live.signal_path import SignalPath
from rtdrums.sampler.sampler import Sampler
from rtdrums.sampler.settings import SamplerSettings

SETTLED_S = 2.3


def playing(**sampler):
    return SignalPath(LiveSettings(sampler=SamplerSettings(**sampler)), RATE_HZ, 1)


def false_notes_s(path, strokes):
    times_s = np.array([stroke.seconds for stroke in strokes])
    return [hit.seconds for hit in path.hits if np.abs(times_s - hit.seconds).min() > 0.01]


def lost_strokes_s(path, strokes):
    times_s = np.array([hit.seconds for hit in path.hits])
    return [s.seconds for s in strokes if np.abs(times_s - s.seconds).min() > 0.01]


def sampled(strokes):
    """A drummer whose kit sounds exactly like the sampler's."""
    sampler, out = Sampler(SamplerSettings(), RATE_HZ), np.zeros((2 * RATE_HZ, 1), np.float32)
    for stroke in strokes:
        sampler.trigger(stroke, round(stroke.seconds * RATE_HZ))
    sampler.play(out)
    return out[:, 0] + np.random.default_rng(0).normal(0, 1e-4, len(out))


OPENING = [Hit(0.3 + s, Drum.SNARE, 110) for s in (0, 0.04, 0.12, 0.2)] + groove(1, 150, 0.6)
# Exactly 48 periods apart, so that each note follows its stroke by the same time.
STEADY_ROLL = [Hit(0.1 + 0.128 * count, Drum.SNARE, 110) for count in range(14)]


@pytest.mark.parametrize(
    ("make_take", "dry"),
    [(lambda: render(OPENING), 0), (lambda: render(OPENING), 1), (lambda: sampled(STEADY_ROLL), 0)],
    ids=["quick opening", "dry", "the sampler's own sounds"],
)
def test_headphones_change_no_hit(make_take, dry):
    guarded, plain, take = playing(dry=dry), SignalPath(LiveSettings(), RATE_HZ, 1), make_take()
    play(guarded, take)
    play(plain, take)
    assert len(plain.hits) > 8
    assert guarded.hits == plain.hits and not guarded.echo_guard.found


@pytest.mark.parametrize(("round_trip_s", "direct"), [(0.025, 2), (0.06, 0), (0.15, 1)])
def test_speakers_soon_make_no_notes_and_hide_hardly_any(round_trip_s, direct):
    strokes, path = groove(2, 120), playing()
    play(path, render(strokes), room_of(speaker_in(made_up_room(direct), round_trip_s)))
    assert path.echo_guard.found
    assert max(false_notes_s(path, strokes), default=0) < SETTLED_S
    # A soft hi-hat can be lost in what is left of a snare's echo. No other stroke may be.
    lost_s = {seconds for seconds in lost_strokes_s(path, strokes) if seconds > SETTLED_S}
    assert len(lost_s) <= 2 and all(s.velocity < 90 for s in strokes if s.seconds in lost_s)


@pytest.mark.parametrize("has_speakers", [True, False])
def test_the_kit_is_not_learnt_from_strokes_beside_a_fresh_echo(has_speakers):
    path, room = playing(), room_of(speaker_in(made_up_room(), 0.06))
    play(path, render(groove(1, 120)), room if has_speakers else None)
    assert bool(path.engine.controls.learnt_strokes().from_stream) != has_speakers


@pytest.mark.parametrize("is_guarded", [True, False])
def test_one_stroke_starts_a_run_of_notes_that_only_the_guard_ends(is_guarded):
    path = playing()
    if not is_guarded:
        path.echo_guard.learn = lambda: None
    take = np.pad(render([Hit(0.3, Drum.SNARE)]), (0, 2 * RATE_HZ))
    play(path, take, room_of(speaker_in(made_up_room(), 0.128)))
    assert (path.hits[-1].seconds < 1.5) == is_guarded


def test_a_stroke_is_heard_at_the_very_moment_when_an_echo_arrives():
    pair = [Hit(3.0, Drum.SNARE, 110), Hit(3.105, Drum.SNARE, 110)]
    strokes, path = [*groove(1, 110), *pair], playing()
    play(path, render(strokes), room_of(speaker_in(made_up_room(), 0.1)))
    assert not lost_strokes_s(path, pair)


def test_the_path_is_given_up_when_headphones_go_in():
    strokes, path = groove(2, 120), playing()
    take, half = render(strokes), 200 * STEP
    play(path, take[:half], room_of(speaker_in(made_up_room(), 0.04)))
    assert path.echo_guard.found
    play(path, take[half:])
    assert not path.echo_guard.found
    assert max(false_notes_s(path, strokes) + lost_strokes_s(path, strokes), default=0) < 2.6


def test_speakers_that_are_turned_on_late_are_found():
    path, take = playing(), render(groove(3, 120))
    play(path, take[: 480 * STEP])
    assert not path.echo_guard.found
    play(path, take[480 * STEP :], room_of(speaker_in(made_up_room(), 0.04)))
    assert path.echo_guard.found


def test_two_speakers_are_cancelled_in_each_listed_microphone():
    rng = np.random.default_rng(0)
    paths = [speaker_in(made_up_room(seed=seed, decay_s=0.01), 0.02) for seed in range(6)]
    room = Room(np.reshape(paths, (2, 3, -1)) * np.array([1, 1, 0.01])[:, None])
    guard, heard = EchoGuard(RATE_HZ, 3, [0, 2]), np.zeros((STEP, 3), np.float32)
    for frame in range(0, 2 * RATE_HZ, STEP):
        raw, cleaned = heard, guard.cancel(heard, frame)
        out = rng.normal(0, 0.1, (STEP, 2)).astype(np.float32)
        guard.note_output(out, frame)
        guard.learn()
        heard = room.next_echo(out)
    left = cleaned.std(axis=0) / raw.std(axis=0)
    assert left[0] < 0.3 and left[1] == pytest.approx(1) and left[2] < 0.3


@pytest.mark.parametrize("period", [15, 64, 100, 441])
def test_the_canceller_subtracts_the_plain_convolution_at_the_shortest_round_trip(period):
    rng = np.random.default_rng(period)
    out = rng.normal(size=(period * (2000 // period), 2)).astype(np.float32)
    responses = rng.normal(size=(1, 2, 640)).astype(np.float32)
    responses[..., :period] = 0
    sources = out @ np.array([[0.5, 0.5], [0.5, -0.5]])
    echo = fftconvolve(sources.T, responses[0], axes=1).sum(axis=0)[: len(out), None]
    canceller = Canceller(np.ones((1, 1), np.float32), 1000, 640)
    canceller.prepare(0)
    for start in range(0, len(out), period):
        left = canceller.cancel(echo[start : start + period], start, partitioned(0, responses))
        canceller.note_output(out[start : start + period], start)
        assert np.abs(left).max() < 1e-3


@pytest.mark.parametrize("rate_hz", [8000, 44100, 192000])
def test_bad_samples_do_not_stop_it_at_any_rate(rate_hz):
    out = np.random.default_rng(0).normal(0, 0.1, (rate_hz // 2, 1)).astype(np.float32)
    heard, guard = np.roll(out, rate_hz // 30), EchoGuard(rate_hz)
    heard[100], heard[200] = np.nan, np.inf
    for start in range(0, len(out), 200):
        left = guard.cancel(heard[start : start + 200], start)
        guard.note_output(out[start : start + 200], start)
        guard.learn()
    assert guard.found and left.std() < 0.1
