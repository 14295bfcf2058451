"""The live side of the server: it turns what the audio process hears into events for the pages."""

import asyncio
import math
from collections import deque
from collections.abc import Callable, Coroutine
from typing import Any

import numpy as np

from rtdrums.errors import RtdrumsError
from rtdrums.formats.presets import in_range
from rtdrums.kits.library import KITS
from rtdrums.live.advice import decibels, silence_advice
from rtdrums.practice.click import CLICK_BPM_RANGE, LONGEST_RUN_S
from rtdrums.practice.click_filter import ClickFilter
from rtdrums.practice.coach import Coach
from rtdrums.practice.history import History
from rtdrums.practice.metronome import SILENCE, Schedule
from rtdrums.practice.recounting import recounted_bpm
from rtdrums.practice.runs import Marked, Run
from rtdrums.practice.summary import summarise
from rtdrums.web.events import drawn_grid, drawn_marks
from rtdrums.web.faults import fault_notice
from rtdrums.web.history_writer import HistoryWriter
from rtdrums.web.input_setup import InputSetup
from rtdrums.web.kit_page import KitPage
from rtdrums.web.kit_sound_check import KitSoundCheck
from rtdrums.web.link import (
    Heard,
    KitPlaying,
    KitReply,
    KitSettings,
    Measured,
    Notice,
    Opened,
    Opening,
)
from rtdrums.web.pages import Event, Pages
from rtdrums.web.run_settings import RunSettings

TICK_S, SAVE_S = 0.05, 1.0
# Time for a new schedule to reach the callback, and how much of it is sent ahead.
START_LEAD_S, CHANGE_LEAD_S, SCHEDULED_S = 0.5, 0.25, 30.0
# Time after Stop for the last strokes to be refined, and the longest wait for their review.
STOP_WAIT_S, REVIEW_WAIT_S = 0.25, 3.0


class PracticeSession:
    """Between runs it follows the drummer as in free play, and stores nothing."""

    def __init__(
        self,
        history: History,
        opening: Opening,
        send: Callable[[object], object],
        report: Callable[[Marked], object],
    ) -> None:
        self.pages, self.plan = Pages(self.state), RunSettings(opening)
        self.setup = InputSetup(history, send)
        self.kit = KitPage(
            history.path.parent / KITS, send, self.say, self.pages.tell, self.tell_state
        )
        self.sound_check = KitSoundCheck(self.setup, self.kit, self.say, self.tell_state)
        self.history_writer: HistoryWriter | None = None
        self._history, self._send, self._report = history, send, report
        self._notices: deque[str] = deque(self.plan.problems, maxlen=3)
        self._wanted_run: Run | None = None
        self._stopping = False
        self._faults: set[type] = set()
        self._finishing: set[asyncio.Task[None]] = set()
        self._stream, self._coach = 0, Coach(Run(), 0)
        self._start_stream(self.setup.opened.rate_hz)

    def state(self) -> Event:
        return {
            "type": "state",
            "stream": self._stream,
            "running": self.history_writer is not None,
            "notices": list(self._notices),
            "plan": self.plan.state(),
            "setup": self.setup.state(),
            "kit": self.kit.state() | {"guide": self.sound_check.state()},
        }

    def tell_state(self) -> None:
        self.pages.tell(self.state())

    def say(self, text: str) -> None:
        if text not in self._notices:
            self._notices.append(text)
        self.tell_state()

    def dismiss(self) -> None:
        self._notices.clear()
        self._faults.clear()

    def receive(self, message: object) -> None:
        """Take one message from the audio process."""
        try:
            self._receive(message)
        except Exception as error:  # the next message may well be fine
            self._admit(error)

    def _receive(self, message: object) -> None:
        if isinstance(message, Heard):
            self._hear(message)
        elif isinstance(message, Notice):
            self.say(message.text)
        elif isinstance(message, Measured):
            self.setup.measured(message.round_trip_ms)
        elif isinstance(message, KitReply | KitSettings | KitPlaying):
            self.kit.receive(message)
        elif isinstance(message, Opened):
            self.sound_check.finish()
            self._end_run()
            self.setup.adopt(message)
            self._start_stream(message.rate_hz)
            run, self._wanted_run = self._wanted_run, None
            if run and message.loop:
                self._begin(run)
            elif run:
                self.say("There is no audio output for the click. Plug one in, or use free play.")
            self.tell_state()

    def start(self, name: str = "") -> None:
        if self.history_writer or self._wanted_run:
            return
        run = self.plan.new_run(name)
        self.setup.require_listening()
        self.sound_check.require_idle()
        if run.click and self.setup.opened.is_file:
            raise RtdrumsError("A recording cannot follow a click. Choose free play or an input.")
        if run.click and not self.setup.opened.loop:
            self._wanted_run = run
            self.setup.open_output()
        else:
            self._begin(run)

    async def stop(self) -> None:
        if (history_writer := self.history_writer) and not self._stopping:
            self._stopping = True
            self._send(SILENCE)
            await asyncio.sleep(STOP_WAIT_S)
            history_writer.end_at(self._now_s - self._coach.origin_s)
            for _ in range(round(REVIEW_WAIT_S / TICK_S)):
                if self.history_writer is history_writer and history_writer.awaits_review:
                    await asyncio.sleep(TICK_S)
            if self.history_writer is history_writer:
                self._end_run()

    def set_tempo(self, bpm: float | None = None, by: float = 0) -> None:
        """Set the tempo, or move it `by` some beats a minute from what is sounding."""
        clicking = self._coach.run.click and not self._stopping
        if bpm is None:
            ramping = clicking and self.plan.click.ramp_to_bpm and not self._coach.run.tempo_changes
            now_bpm = (ramping and self._coach.pace(self._now_s).bpm) or self.plan.click.bpm
            moved = round(now_bpm + in_range("The step", by, (-100, 100)))
            bpm = min(max(moved, CLICK_BPM_RANGE[0]), CLICK_BPM_RANGE[1])
        self.plan.set_click(bpm=bpm)
        if clicking:
            self._coach.change_tempo(bpm, self._now_s + self._round_trip_s + CHANGE_LEAD_S)
            self._schedule_clicks()

    def count_in(self, factor: float) -> None:
        """Count free play in twice or half the time."""
        if self._coach.run.click or self._coach.follower.bpm is None:
            raise RtdrumsError("There is no tempo to change yet. Play for a few bars first.")
        recounted_bpm(self._coach.follower.bpm, factor)
        self._coach.count_in(factor)

    async def close(self) -> None:
        self._end_run()
        await asyncio.gather(*self._finishing, return_exceptions=True)  # each has told its own
        self.kit.close()
        await self.sound_check.close()

    def _start_stream(self, rate_hz: int) -> None:
        self._stream += 1
        self._rate_hz, self._click_filter = rate_hz, ClickFilter(rate_hz)
        self._follow(Run(), 0)
        self._now_s = self._ticked_s = self._saved_s = self._peak = self._round_trip_s = 0.0

    def _follow(self, run: Run, origin_s: float) -> None:
        self._coach = Coach(run, origin_s, self._coach.follower.counted_bpm)

    def _begin(self, run: Run) -> None:
        origin_s = self._now_s
        if run.click:
            self._round_trip_s = self.setup.round_trip_ms / 1000
            origin_s += START_LEAD_S + self._round_trip_s
        self._follow(run, origin_s)
        self.history_writer = HistoryWriter(self._history, run, self.say)
        self._click_filter.guarding = run.click is not None
        self._schedule_clicks()

    def _end_run(self) -> None:
        if history_writer := self.history_writer:
            self._send(SILENCE)
            run, shown_bpm = self._coach.run, self._coach.follower.counted_bpm
            if not run.click:  # so that the report counts as the page did
                run.counting = run.counting._replace(bpm=shown_bpm)
            self.history_writer = None
            self._follow(Run(), 0)
            self._click_filter.guarding = self._stopping = False
            self.tell_state()
            self._in_background(self._finish(history_writer))

    async def _finish(self, history_writer: HistoryWriter) -> None:
        marked = await history_writer.finish()
        ladder = "" if self.history_writer else self.plan.climb(marked.run, summarise(marked))
        self.tell_state()
        finished = {"run": history_writer.run_id, "heard": bool(marked.marks), "ladder": ladder}
        self.pages.tell({"type": "finished", **finished})
        if marked.marks:
            self._report(marked)

    def _in_background(self, work: Coroutine[Any, Any, None]) -> None:
        def done(task: asyncio.Task[None]) -> None:
            self._finishing.discard(task)
            if not task.cancelled() and (error := task.exception()):
                self._admit(error)

        task = asyncio.create_task(work)
        self._finishing.add(task)
        task.add_done_callback(done)

    def _admit(self, error: BaseException) -> None:
        """Once, since a fault may come back with every block of audio."""
        if type(error) not in self._faults:
            self._faults.add(type(error))
            self.say(fault_notice(error))

    def _schedule_clicks(self) -> None:
        if self._coach.run.click and not self._stopping:
            heard_s, ranks = self._coach.clicks(self._now_s, self._now_s + SCHEDULED_S)
            frames = np.rint((heard_s - self._round_trip_s) * self._rate_hz)
            self._send(Schedule(frames.astype(np.int64), ranks.astype(np.int64)))

    def _hear(self, heard: Heard) -> None:
        samples = np.nan_to_num(heard.samples, posinf=1, neginf=-1)
        self._now_s = heard.end_frame / self._rate_hz
        self._peak = max(self._peak, float(np.abs(samples).max(initial=0)))
        if strokes := self._click_filter.hear(samples, heard.end_frame, heard.hits):
            marks = drawn_marks([self._coach.glance(hit) for hit in strokes])
            self.pages.tell({"type": "heard", "now_s": self._now_s, "marks": marks})
        for hit in self._click_filter.without_clicks(heard.refined):
            if (counted := self._coach.add(hit)) and self.history_writer:
                self.history_writer.add(counted)
        if self.history_writer:
            strokes = self._click_filter.reviewed_without_clicks(list(heard.reviewed))
            own = [hit for hit in map(self._coach.on_own_clock, strokes) if hit]
            self.history_writer.review(own, heard.reviewed_until_s - self._coach.origin_s)
        self.sound_check.hear(samples)
        if self._now_s - self._ticked_s >= TICK_S:
            self._tick(heard.dropouts)

    def _tick(self, dropouts: int) -> None:
        event: dict[str, Any] = {
            "type": "tick",
            "now_s": self._now_s,
            "level_db": math.floor(decibels(self._peak)),
            "dropouts": dropouts,
            "marks": drawn_marks(self._coach.advance(self._now_s)),
        }
        self.pages.tell(event | drawn_grid(self._coach, self._now_s))
        if self._peak and silence_advice() in self._notices:
            self._notices.remove(silence_advice())
            self.tell_state()
        self._ticked_s, self._peak = self._now_s, 0.0
        if self.history_writer and self._now_s - self._saved_s >= SAVE_S:
            self._saved_s = self._now_s
            self.history_writer.save()
            self._schedule_clicks()
        is_over = self._coach.run.duration_s >= LONGEST_RUN_S or self._coach.is_over(self._now_s)
        if self.history_writer and is_over and not self._stopping:
            self._in_background(self.stop())
