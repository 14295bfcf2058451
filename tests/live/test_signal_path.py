"""The callback, driven block by block with no sound system."""

import numpy as np
import pytest
import soundfile
from drumming import RATE_HZ, groove, render

from rtdrums import Drum, Hit, RtdrumsError, Transcriber
from rtdrums.engines.listening import Listening
from rtdrums.live.notes import MidiNotes
from rtdrums.live.settings import LiveSettings, MidiSettings
from rtdrums.live.signal_path import SignalPath
from rtdrums.live.stream_engine import require_live_options
from rtdrums.sampler.settings import SamplerSettings

PERIOD = 128
TAKE = render(groove(bars=1))


def new_path(**settings):
    return SignalPath(LiveSettings(**settings), RATE_HZ, 1)


def run(path, samples, dropout_every=0):
    """Returns the output."""
    heard = np.concatenate([samples, np.zeros(RATE_HZ, np.float32)])
    out = np.zeros((len(samples) // PERIOD * PERIOD, 2), np.float32)
    for count, start in enumerate(range(0, len(out), PERIOD), 1):
        end, dropout = start + PERIOD, bool(dropout_every) and count % dropout_every == 0
        path(heard[start:end, None], out[start:end], dropout)
    return out[:, 0]


def test_steady_sounds_start_a_fixed_time_after_their_attacks_despite_dropouts(tmp_path):
    soundfile.write(tmp_path / "snare.wav", [0.9, 0, 0, 0], RATE_HZ)
    path = new_path(sampler=SamplerSettings(tmp_path), steady_ms=25, only="snare")
    out = run(path, TAKE, dropout_every=100)
    assert {hit.drum.family for hit in [*path.hits, *path.refined]} == {"snare"}
    due = [round(hit.seconds * RATE_HZ) + 1200 for hit in path.hits]
    assert np.flatnonzero(out).tolist() == due
    assert path.dropouts == len(out) // PERIOD // 100


def test_an_error_in_the_engine_is_kept_and_shifts_no_later_hit(monkeypatch):
    path, plain = new_path(), new_path()
    run(plain, np.pad(TAKE, (PERIOD, 0)))
    with monkeypatch.context() as patch:
        patch.setattr(Transcriber, "process", lambda *_: 1 / 0)
        run(path, TAKE[:PERIOD] * 0)
    if path.engine.is_broken:
        path.engine.mend()
    run(path, TAKE)
    assert [type(error) for error in path.errors] == [ZeroDivisionError]
    assert path.hits[-1].seconds == pytest.approx(plain.hits[-1].seconds, abs=0.001)


def test_a_file_only_engine_is_refused_with_the_reason():
    with pytest.raises(RtdrumsError, match="whole recording"):
        require_live_options(Listening(engine="nmfd"))


def test_notes_end_before_they_restart_and_the_pedal_comes_first():
    sent = []
    settings = MidiSettings(channel=1, hihat_cc=True)
    notes = MidiNotes(lambda message, _: sent.append(message), settings, 1000)
    notes.start(Hit(0, Drum.SNARE, 90), 38, 0)
    notes.start(Hit(0, Drum.SNARE, 80), 38, 10)
    notes.start(Hit(0, Drum.HIHAT_OPEN, 70), 46, 40)
    notes.end_due(60)
    notes.silence()
    assert sent == [
        *[(0x90, 38, 90), (0x80, 38, 0), (0x90, 38, 80), (0xB0, 4, 0), (0x90, 46, 70)],
        *[(0x80, 38, 0), (0x80, 46, 0), (0xB0, 123, 0)],
    ]
