"""Checks a computer for playing live, and says what to change."""

import os
import sys
import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from rtdrums.devices.midi_ports import MidiPort
from rtdrums.errors import RtdrumsError
from rtdrums.live.advice import (
    CLIPPING,
    CLIPPING_LEVEL,
    FLOOR_DB,
    decibels,
    latency_advice,
    silence_advice,
)
from rtdrums.live.loopback import measure_round_trip_ms
from rtdrums.live.session import Session
from rtdrums.live.settings import LiveSettings

OK, WARN, FAIL = "ok", "warn", "FAIL"
LISTENING_S = 4.0
QUIET_DB, BUSY_PERCENT = -40, 70
# A channel this far under the other has nothing plugged in, and adds only its noise.
UNUSED_CHANNEL_DB = 30


@dataclass(frozen=True)
class Finding:
    verdict: str
    topic: str
    text: str
    options: tuple[str, ...] = ()  # what to add to `rtdrums live`


def check_input(settings: LiveSettings) -> Iterator[Finding]:
    """Runs the engine on the input for `LISTENING_S`, after the first finding."""
    try:
        with Session(replace(settings, midi=None)) as session:
            name = session.source.name
            yield Finding(OK, "input", f"{name} at {session.rate_hz} Hz.", ("--input", name))
            time.sleep(LISTENING_S)
            threads_are_real_time = _has_real_time_thread()
    except RtdrumsError as error:
        yield Finding(FAIL, "input", str(error))
        return
    yield _level(session.input_check.peaks, len(session.take_hits()), settings.listening.channel)
    yield _timing(session)
    yield _priority(threads_are_real_time)


def _level(peaks: np.ndarray, strokes: int, channel: str | int | None) -> Finding:
    levels_db = [decibels(peak) for peak in peaks]
    loudest_db = max(levels_db)
    if loudest_db == FLOOR_DB:
        return Finding(FAIL, "level", silence_advice())
    text = f"Peaks at {loudest_db:.0f} dB, with {strokes} strokes heard."
    options: tuple[str, ...] = () if channel is None else ("--channel", str(channel))
    if channel is None and min(levels_db) < loudest_db - UNUSED_CHANNEL_DB:
        options = ("--channel", str(levels_db.index(loudest_db) + 1))
    if peaks.max() >= CLIPPING_LEVEL:
        return Finding(WARN, "level", f"{text} {CLIPPING}", options)
    if loudest_db < QUIET_DB:
        return Finding(WARN, "level", f"{text} If you were playing, turn the gain up.", options)
    return Finding(OK, "level", text, options)


def _timing(session: Session) -> Finding:
    status, load = session.status(), session.path.load_percent(0.99)
    driver_ms, asked_ms = status.input_latency_ms, session.settings.latency_ms
    text = (
        f"The driver adds {driver_ms:.1f} ms. {status.dropouts} dropouts; "
        f"the callback needs {load}% of its period."
    )
    # JACK's period belongs to its server, and ignores --latency.
    on_jack = session.source.name.endswith("[JACK]")
    if status.dropouts or load > BUSY_PERCENT:
        if on_jack:
            return Finding(WARN, "timing", f"{text} Close other programs or double JACK's period.")
        longer = ("--latency", f"{2 * driver_ms:.0f}")
        return Finding(WARN, "timing", f"{text} Close other programs or raise --latency.", longer)
    if slow := latency_advice(driver_ms):
        return Finding(WARN, "timing", slow, () if on_jack else ("--latency", "5"))
    return Finding(OK, "timing", text, () if asked_ms is None else ("--latency", f"{asked_ms:g}"))


def _has_real_time_thread() -> bool | None:
    """None where the system schedules audio threads by itself."""
    if sys.platform != "linux":
        return None
    policies = set()
    for task in Path("/proc/self/task").iterdir():
        with suppress(OSError):  # the thread has just ended
            policies.add(os.sched_getscheduler(int(task.name)) & ~os.SCHED_RESET_ON_FORK)
    return bool(policies & {os.SCHED_FIFO, os.SCHED_RR})


def _priority(is_real_time: bool | None) -> Finding:
    if is_real_time is None:
        return Finding(OK, "priority", "Set by the system's audio driver, and not checked.")
    if is_real_time:
        return Finding(OK, "priority", "The audio thread has real-time priority.")
    return Finding(
        WARN,
        "priority",
        "The audio thread has no real-time priority, so other programs can cause dropouts. "
        "Use JACK or pw-jack, as a member of a group with an rtprio limit, such as audio.",
    )


def check_midi(port_name: str | None) -> Finding:
    try:
        port = MidiPort(port_name)
    except RtdrumsError as error:
        return Finding(FAIL, "MIDI", str(error))
    port.close()
    options = () if port_name is None else ("--midi", port_name)
    return Finding(OK, "MIDI", f"Notes can go to {port.name}.", options)


def check_round_trip(settings: LiveSettings) -> Finding:
    try:
        measured_ms = measure_round_trip_ms(settings)
    except RtdrumsError as error:
        return Finding(WARN, "round trip", f"Not measured. {error}")
    text = f"{measured_ms:.1f} ms from output to input, which --play adds to the engine's delay."
    slow = latency_advice(measured_ms)
    return Finding(WARN if slow else OK, "round trip", f"{text} {slow}" if slow else text)
