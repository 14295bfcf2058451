"""Plays recordings into `live --play`, on headphones and through simulated speakers.

    python scripts/benchmark_echo.py DATA/dev/mdb DATA/train/rooms

Each recording gets another measured room, round trip and speaker. The echo has the drums' power.
"""

import argparse
import sys
import time
from itertools import cycle
from pathlib import Path

import numpy as np
import scipy.signal
import soxr

from rtdrums import Hit
from rtdrums.dsp.arrays import Floats
from rtdrums.evaluation.matching import compare
from rtdrums.evaluation.scores import Scores
from rtdrums.formats.annotations import read_hits
from rtdrums.formats.audio.reader import read_mono
from rtdrums.live.echo_guard import EchoGuard
from rtdrums.live.settings import LiveSettings
from rtdrums.live.signal_path import SignalPath
from rtdrums.sampler.settings import SamplerSettings

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))
from speakers import RATE_HZ, play, room_of, speaker_in

ROUND_TRIPS_S, LOWEST_HZ = (0.012, 0.025, 0.06, 0.018, 0.15), (60, 200)
ROOM_S, ROOM_STRIDE, PERIOD = 0.5, 7, 128
SETTLED_S, SAME_ATTACK_S = 2.0, 0.01


def samples_of(path: Path) -> Floats:
    samples, rate_hz = read_mono(path)
    return np.asarray(soxr.resample(samples, rate_hz, RATE_HZ), np.float32)


def measured_room(path: Path) -> Floats:
    room = samples_of(path)
    return room[np.argmax(np.abs(room) > 0.15 * np.abs(room).max()) :][: round(ROOM_S * RATE_HZ)]


def new_path() -> SignalPath:
    return SignalPath(LiveSettings(sampler=SamplerSettings()), RATE_HZ, 1)


def echo_notes_s(truth: list[Hit], headphones: list[Hit], speakers: list[Hit]) -> list[float]:
    """From the first note on: notes that are false, at a moment when headphones gave none."""
    real_s = np.array([hit.seconds for hit in headphones])
    return [
        round(hit.seconds - headphones[0].seconds, 2)
        for hit in compare(truth, speakers).extras
        if np.abs(real_s - hit.seconds).min() > SAME_ATTACK_S
    ]


def cost(rate_hz: int) -> str:
    """In CPU time, for stereo noise that comes straight back."""
    out = np.random.default_rng(0).normal(0, 0.1, (4 * rate_hz, 2)).astype(np.float32)
    heard, guard = np.roll(out[:, :1], rate_hz // 30, axis=0), EchoGuard(rate_hz)
    callbacks_s, learning_s = [], 0.0
    for start in range(0, len(out), PERIOD):
        began_s, end = time.thread_time(), start + PERIOD
        guard.cancel(heard[start:end], start)
        guard.explains(start - rate_hz // 200, end)
        guard.note_trigger(start)
        guard.note_output(out[start:end], start)
        ended_s = time.thread_time()
        callbacks_s += [ended_s - began_s] * guard.found
        guard.learn()
        learning_s += time.thread_time() - ended_s
    median_ms, most_ms = 1000 * np.percentile(callbacks_s, (50, 99))
    return (
        f"{median_ms:.2f} ms of {PERIOD} frames at the median, {most_ms:.2f} ms at 99%, "
        f"and {learning_s * rate_hz / len(out):.0%} of a core on another thread"
    )


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("recordings", type=Path, help="a folder of NAME.flac and NAME.txt")
    parser.add_argument("rooms", type=Path, help="a folder of impulse responses")
    parser.add_argument("--seconds", type=float, default=20, help="of each recording")
    parser.add_argument("--echo-db", type=float, default=0, help="against the drums")
    arguments = parser.parse_args()
    rooms = cycle(sorted(arguments.rooms.glob("*.flac"))[2::ROOM_STRIDE])
    setups = zip(rooms, cycle(ROUND_TRIPS_S), cycle(LOWEST_HZ), strict=False)
    plain, loud, early, late, changed = Scores(), Scores(), 0, 0, 0
    for file, (room, round_trip_s, lowest_hz) in zip(
        sorted(arguments.recordings.glob("*.flac")), setups, strict=False
    ):
        drums = samples_of(file)[: round(arguments.seconds * RATE_HZ)]
        truth = [h for h in read_hits(file.with_suffix(".txt")) if h.seconds < arguments.seconds]
        headphones, speakers = new_path(), new_path()
        silent = SignalPath(LiveSettings(), RATE_HZ, 1)
        play(silent, drums)
        out = play(headphones, drums)
        response = speaker_in(measured_room(room), round_trip_s, lowest_hz)
        echo = scipy.signal.oaconvolve(out.mean(axis=1), response)[: len(drums)]
        gain = 10 ** (arguments.echo_db / 20) * drums.std() / echo.std()
        began_s = time.process_time()
        play(speakers, drums, room_of(gain * response))
        load = (time.process_time() - began_s) * RATE_HZ / len(drums)
        plain.add(truth, headphones.hits)
        loud.add(truth, speakers.hits)
        notes_s = echo_notes_s(truth, list(headphones.hits), list(speakers.hits))
        early += sum(seconds <= SETTLED_S for seconds in notes_s)
        late += sum(seconds > SETTLED_S for seconds in notes_s)
        changed += headphones.hits != silent.hits
        print(
            f"{file.stem}, {1000 * round_trip_s:.0f} ms, {load:.0%} of a core with the room: "
            f"false notes at {notes_s} s",
            flush=True,
        )
    print(f"F3 on headphones {plain.f3:.3f}, on speakers {loud.f3:.3f}")
    print(f"False notes from the echo: {early} in the first {SETTLED_S:.0f} s, and {late} later")
    print(f"Recordings in which --play on headphones changed any hit: {changed}")
    for rate_hz in (48000, 96000):
        print(f"The guard at {rate_hz} Hz, with an echo and a hit in each block: {cost(rate_hz)}")


if __name__ == "__main__":
    main()
