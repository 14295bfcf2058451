import gc
import tracemalloc
from collections import deque

import drumming
import numpy as np
import pytest
import soundfile

import rtdrums
from rtdrums.engines.default import learner, stroke_log, take_velocities
from rtdrums.engines.listening import Listening
from rtdrums.evaluation.scores import Scores, score
from rtdrums.formats.annotations import read_hits
from rtdrums.transcriber import Stream


def test_a_take_gives_its_hits_in_order_at_their_attacks(take_file):
    hits = rtdrums.transcribe(str(take_file))
    scores = score(drumming.groove(), hits)
    assert scores.f3 > 0.8
    assert np.median(np.abs(scores.time_errors_ms())) < 5
    assert hits == sorted(hits, key=lambda hit: hit.seconds)


def test_a_file_gives_the_refined_hits_of_the_live_stream(take_file):
    samples, rate_hz = soundfile.read(take_file, dtype="float32")
    refined = []
    engine = rtdrums.Transcriber(rate_hz, "live", on_refined=refined.append)
    for start in range(0, len(samples), 128):
        engine.process(samples[start : start + 128])
    engine.flush()
    refined.sort(key=lambda hit: hit.seconds)
    in_file = rtdrums.transcribe(take_file, "live")
    assert [(h.seconds, h.sound) for h in in_file] == [(h.seconds, h.sound) for h in refined]


@pytest.mark.parametrize(
    "spoil",
    [
        lambda samples: np.column_stack([samples, -samples]),
        lambda samples: np.column_stack([0 * samples, samples]),
        lambda samples: samples + 0.2,
    ],
    ids=["inverted channel", "silent channel", "offset"],
)
def test_a_fault_in_the_recording_does_not_change_the_notes(take_file, tmp_path, spoil):
    samples, rate_hz = soundfile.read(take_file)
    soundfile.write(tmp_path / "faulty.wav", spoil(samples), rate_hz, "FLOAT")
    notes = rtdrums.transcribe(tmp_path / "faulty.wav")
    assert score(rtdrums.transcribe(take_file), notes).f5 >= 0.97


def test_a_chosen_channel_is_heard_alone(tmp_path):
    samples, path = drumming.take(bars=1)[0], tmp_path / "two.wav"
    soundfile.write(path, np.column_stack([0 * samples, samples]), drumming.RATE_HZ)
    assert rtdrums.transcribe(path, channel=2) and not rtdrums.transcribe(path, channel=1)
    with pytest.raises(rtdrums.RtdrumsError, match=r"two\.wav has no channel 3"):
        rtdrums.transcribe(path, channel=3)


def test_memory_does_not_grow_with_the_stream(monkeypatch):
    for module, name in (
        (take_velocities, "MOST_HELD"),
        (stroke_log, "MOST_RECENT"),
        (learner, "SLOTS"),
    ):
        monkeypatch.setattr(module, name, 64 if module is learner else 32)
    samples = drumming.take()[0]

    def takes(repeats):
        for _ in range(repeats):
            gc.collect()  # which empties Python's stock of spare tuples, or that looks like a leak
            yield samples

    def peak_bytes(repeats):
        stream = Stream(Listening(learn=False), drumming.RATE_HZ)
        tracemalloc.start()
        deque(stream.hits(takes(repeats)), maxlen=0)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return peak

    assert peak_bytes(12) < peak_bytes(4) + 30_000  # keeping the hits would take 60 kB more


@pytest.mark.parametrize("name", ["mdb", "idmt"])
def test_real_drums_are_transcribed(data_folder, name):
    scores = Scores()
    for path in sorted((data_folder / "dev" / name).glob("*.flac")):
        scores.add(read_hits(path.with_suffix(".txt")), rtdrums.transcribe(path))
    assert scores.f3 > 0.85
