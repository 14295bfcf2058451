"""Checks a computer for playing live, and says what to change."""

import os
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from rtdrums.cli.waiting import waiting
from rtdrums.devices.midi_ports import MidiPort
from rtdrums.devices.streams import StreamMode
from rtdrums.devices.systems import system_rules
from rtdrums.errors import RtdrumsError
from rtdrums.live.advice import (
    CLIPPING,
    CLIPPING_LEVEL,
    FLOOR_DB,
    SLOW_DRIVER_MS,
    decibels,
    delay_advice,
    silence_advice,
)
from rtdrums.live.loopback import round_trip_through
from rtdrums.live.session import Session
from rtdrums.live.settings import LiveSettings
from rtdrums.live.sources import DeviceSource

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
        with ExitStack() as stack:
            with waiting("Getting ready"):
                session = stack.enter_context(Session(replace(settings, midi=None)))
            mode = session.source.mode
            assert mode
            yield _input(mode, settings)
            time.sleep(LISTENING_S)
            threads_are_real_time = _has_real_time_thread()
    except RtdrumsError as error:
        yield Finding(FAIL, "input", str(error))
        return
    yield _level(session.input_check.peaks, len(session.take_hits()), settings.listening.channel)
    yield _timing(session, mode)
    yield _priority(threads_are_real_time)


def _input(mode: StreamMode, settings: LiveSettings) -> Finding:
    given = {"--input": mode.input.label, "--rate": settings.rate_hz, "--driver": settings.driver}
    options = tuple(str(word) for pair in given.items() if pair[1] for word in pair)
    text = f"{mode.input.label} at {mode.rate_hz} Hz. {mode.remark or ''}".rstrip()
    return Finding(OK, "input", text, options)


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


def _timing(session: Session, mode: StreamMode) -> Finding:
    status, load = session.status(), session.path.load.percent(0.99)
    text = (
        f"The driver adds {status.input_latency_ms:.1f} ms. {status.dropouts} dropouts; "
        f"the callback needs {load}% of its period."
    )
    if status.dropouts or load > BUSY_PERCENT:
        remedy = system_rules().remedy_for_dropouts(mode)
        return Finding(WARN, "timing", f"{text} {remedy.text}", remedy.options)
    if slow := delay_advice(mode, status.input_latency_ms, 0):
        return Finding(WARN, "timing", slow.text, slow.options)
    asked_ms = None if mode.buffer_ms is None else session.settings.latency_ms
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
        source = DeviceSource(settings, with_output=True)
        measured_ms = round_trip_through(source, settings.listening.channel)
    except RtdrumsError as error:
        return Finding(WARN, "round trip", f"Not measured. {error}")
    text = f"{measured_ms:.1f} ms from output to input, which --play adds to the engine's delay."
    if measured_ms <= SLOW_DRIVER_MS:
        return Finding(OK, "round trip", text)
    return Finding(
        WARN, "round trip", f"{text} {system_rules().remedy_for_delay(source.mode).text}"
    )
