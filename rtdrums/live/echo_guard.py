"""Keeps our own sound, heard again through speakers, from making notes or hiding strokes.

Nothing is changed or held back until an echo is proved: its delay shows in the correlation of
input and output, and a filter learnt at that delay predicts input that it has not yet seen.
"""

from collections import deque
from collections.abc import Sequence

import numpy as np

from rtdrums.dsp.arrays import Floats
from rtdrums.live.echo.canceller import Canceller, Response
from rtdrums.live.echo.leftover import Leftover
from rtdrums.live.echo.path_filter import compile_filter
from rtdrums.live.echo.path_learner import CATCH_UP_S, PathLearner, path_frames_at
from rtdrums.live.echo.rings import span
from rtdrums.live.echo.search import LONGEST_DELAY_S, WINDOW_S, DelaySearch

REMEMBERED_S = 2 * CATCH_UP_S
LEARN_EVERY_S = 0.06
# After this much sound with no echo it is looked for seldom, since looking can delay a callback.
EAGER_S = 4.0
# A path is believed once it helps this much. It is given up if it does harm, or never helps.
PROOF_DB, HARM_DB, TRIAL_S = 0.3, -0.5, 2.0
# An echo has been heard for about this long when it is found, and takes as long to be cancelled.
UNSETTLED_S = 3.0


class EchoGuard:
    """`learn` is for another thread. All else is for the audio callback.

    `columns` are the channels that are listened to one by one. With none, their mean is.
    """

    def __init__(self, rate_hz: int, channels: int = 1, columns: Sequence[int] = ()) -> None:
        self._rate_hz = rate_hz
        mixes = np.eye(channels)[list(columns)] if columns else np.full((1, channels), 1 / channels)
        longest = self._frames(LONGEST_DELAY_S) + path_frames_at(rate_hz)
        self._canceller = Canceller(mixes.astype(np.float32), self._frames(REMEMBERED_S), longest)
        self._leftover = Leftover(rate_hz, self._canceller)
        self._search = DelaySearch(rate_hz)
        self._learner: PathLearner | None = None
        self._echo: tuple[int, Response] | None = None  # the delay and path, swapped as one
        self._last_sound = -longest
        self._now = self._learnt_at = 0
        self._searched_s = 0.0
        #: For the callback to take: the first and last frames of input that has echo left in it.
        self.unsettled: deque[tuple[int, int]] = deque(maxlen=1)
        compile_filter()

    @property
    def found(self) -> bool:
        return self._echo is not None

    def _frames(self, seconds: float) -> int:
        return round(seconds * self._rate_hz)

    def cancel(self, block: Floats, first_frame: int) -> Floats:
        """A copy of (frames, channels) without the echo."""
        echo = self._echo
        cleaned = self._canceller.cancel(block, first_frame, echo[1] if echo else None)
        self._leftover.follow_input(first_frame, first_frame + len(block))
        return cleaned

    def note_trigger(self, frame: int) -> None:
        """A sample starts at this frame of the output."""
        self._leftover.note_trigger(frame)

    def note_output(self, out: Floats, first_frame: int) -> None:
        if self._canceller.note_output(out, first_frame):
            self._last_sound = first_frame
        self._now = first_frame + len(out)
        self._leftover.follow_output(first_frame, self._now)

    def explains(self, attack: int, heard_until: int) -> bool:
        """Whether a hit with its attack at this frame may be what is left of our own sound."""
        echo = self._echo
        return echo is not None and self._leftover.explains(attack, heard_until, echo[0])

    def learn(self) -> None:
        now = self._now
        is_eager = self._learner is not None or self._searched_s < EAGER_S
        since_s = (now - self._learnt_at) / self._rate_hz
        is_due = since_s >= (LEARN_EVERY_S if is_eager else WINDOW_S)
        if not is_due or now - self._last_sound > 2 * self._frames(LONGEST_DELAY_S):
            return
        self._learnt_at = now
        if not self.found:
            self._look_for_delay(now, since_s)
        if self._learner:
            self._learn_path(self._learner, now)

    def _look_for_delay(self, now: int, since_s: float) -> None:
        self._searched_s += LEARN_EVERY_S
        start = now - self._search.frames_needed
        heard = span(self._canceller.heard, start, now).sum(axis=0)
        delay = self._search.delay_in(heard, span(self._canceller.played[0], start, now), since_s)
        if delay is not None and not (self._learner and self._learner.covers(delay)):
            self._learner = PathLearner(self._rate_hz, self._canceller, delay, now)

    def _learn_path(self, learner: PathLearner, now: int) -> None:
        response = learner.learn(now)
        if response is None:
            return
        has_failed = learner.benefit_db < HARM_DB if self.found else learner.learnt_s > TRIAL_S
        if has_failed:
            if self.found:  # the speakers may only have moved
                self._searched_s = 0.0
            self._learner = self._echo = None
            self._search.forget()
        elif self.found or learner.benefit_db > PROOF_DB:
            if not self.found:
                reach = self._frames(UNSETTLED_S)
                self.unsettled.append((now - reach, now + reach))
            self._canceller.prepare(self._now)
            self._leftover.learn(now, learner.delay)
            self._echo = learner.delay, response
