"""Times the page in Chromium, with audio through JACK. Run it on a quiet machine.

PYTHONPATH=tests python scripts/benchmark_page.py screen [--minutes N]
PYTHONPATH=tests python scripts/benchmark_page.py pages [--minutes N]
PYTHONPATH=tests python scripts/benchmark_page.py history
"""

import argparse
import time
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
from browsing import chromium, open_page, serving
from drumming import groove, render
from jack_rig import RATE_HZ, Rig, Server

from rtdrums.hits import Drum, Hit
from rtdrums.practice.click import Click
from rtdrums.practice.history import History
from rtdrums.practice.marking import mark_run
from rtdrums.practice.runs import Run

ROUND_S, STROKE_GAP_S = 15, 0.251
STROKES_S = np.arange(0.2, ROUND_S - 0.6, STROKE_GAP_S)
RUNS, BARS_A_RUN, DAYS = 2000, 50, 365

# A message posted from a frame's callbacks is handled once that frame has been painted.
WATCH_FRAMES = """() => {
    const now = () => performance.timeOrigin + performance.now();
    Object.assign(window, { shown: [], frameTimes: [] });
    window.WebSocket = class extends WebSocket {
        set onmessage(handle) {
            super.onmessage = (message) => {
                handle(message);
                if (!message.data.includes('"heard"')) return;
                const { port1, port2 } = new MessageChannel();
                port1.onmessage = () => { shown.push(now()); port1.close(); };
                requestAnimationFrame(() => port2.postMessage(0));
            };
        }
    };
    const count = (time) => { frameTimes.push(time); requestAnimationFrame(count); };
    requestAnimationFrame(count);
}"""


class TimedRig(Rig):
    """Notes when each period was played, and how many frames had been by its end."""

    def __init__(self, server: Server) -> None:
        self.periods: list[tuple[int, float]] = []
        super().__init__(server)

    def _process(self, frames: int) -> None:
        if self._take is not None:
            self.periods.append((self._position + frames, time.time()))
        super()._process(frames)


def strokes() -> np.ndarray:
    return render([Hit(s, (Drum.KICK, Drum.SNARE)[n % 2], 110) for n, s in enumerate(STROKES_S)])


def delays_ms(causes_s: np.ndarray, effects_s: np.ndarray) -> np.ndarray:
    """From each cause to the first effect that follows it before the next cause."""
    firsts_s = np.append(effects_s, np.inf)[np.searchsorted(effects_s, causes_s)]
    return 1000 * (firsts_s - causes_s)[firsts_s - causes_s < STROKE_GAP_S]


def percentiles(values_ms: Any) -> str:
    return "median {:.1f} ms, 95% {:.1f} ms".format(*np.percentile(values_ms, [50, 95]))


def measure_screen(browser: Any, folder: str, rounds: int) -> None:
    with (
        Server() as server,
        TimedRig(server) as rig,
        serving(folder, "practice", "--exercise", "rock", server=server) as program,
        open_page(browser, program.address) as page,
    ):
        page.add_init_script(f"({WATCH_FRAMES})()")
        page.reload()
        rig.attach(midi=False)
        page.click("#start")
        for number in range(1, rounds + 1):
            rig.periods.clear()
            page.evaluate("() => { shown = []; frameTimes = []; }")
            rig.play(strokes())
            shown_ms, frames_ms = page.evaluate("() => [shown, frameTimes]")
            frames, played_s = np.transpose(rig.periods)
            period = np.searchsorted(frames, STROKES_S * RATE_HZ)
            struck_s = played_s[period] - (frames[period] / RATE_HZ - STROKES_S)
            found_ms = delays_ms(struck_s, np.divide(shown_ms, 1000))
            if number in (1, rounds) or number % 40 == 0:
                print(
                    f"after {number * ROUND_S / 60:g} min: {len(found_ms)} of {len(STROKES_S)} "
                    f"shown, {percentiles(found_ms)}; frames {percentiles(np.diff(frames_ms))}",
                    flush=True,
                )


def measure_pages(browser: Any, folder: str, rounds: int) -> None:
    with (
        Server() as server,
        Rig(server) as rig,
        serving(folder, "live", "--web", server=server) as program,
        ExitStack() as pages,
    ):
        rig.attach()
        for count in (0, 3):
            opened = [
                pages.enter_context(open_page(browser, program.address)) for _ in range(count)
            ]
            for page in opened[:1]:
                debugger = page.context.new_cdp_session(page)
                debugger.send("Debugger.enable")
                debugger.send("Debugger.pause")
            rig.late_periods = 0
            notes = (rig.play(strokes()).note_ons for _ in range(rounds))
            found_ms = np.concatenate([delays_ms(STROKES_S, np.array(n)[:, 0]) for n in notes])
            print(
                f"{count} pages, {min(count, 1)} stalled: {len(found_ms)} notes, "
                f"{percentiles(found_ms)}, {rig.late_periods} late periods"
            )


def fill_history(folder: str) -> None:
    history, rng = History(Path(folder, "rtdrums", "history.sqlite")), np.random.default_rng(0)
    hits = groove(BARS_A_RUN, start_s=2.4)
    for age_days in np.linspace(DAYS, 0, RUNS):
        errors_s = rng.normal(0, 0.008 + 0.01 * age_days / DAYS, len(hits)).tolist()
        moved = [replace(h, seconds=h.seconds + e) for h, e in zip(hits, errors_s, strict=True)]
        run = Run("", Click(), None, None, time.time() - 86400 * age_days, 125, [], moved)
        history.settle(history.add(run), mark_run(run))


def measure_history(browser: Any, folder: str, _rounds: int) -> None:
    fill_history(folder)
    with serving(folder, "demo", "--web") as program:
        for _ in range(3):
            with open_page(browser, f"{program.address}#history") as page:
                shown = "() => document.querySelector('#trends svg') && performance.now()"
                shown_ms = page.wait_for_function(shown).json_value()
                print(f"{page.inner_text('#run-count')} shown {shown_ms:.0f} ms after navigation")


def main() -> None:
    figures = {"screen": measure_screen, "pages": measure_pages, "history": measure_history}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("figure", choices=figures)
    parser.add_argument("--minutes", type=float, default=1)
    arguments = parser.parse_args()
    with chromium() as browser, TemporaryDirectory() as folder:
        figures[arguments.figure](browser, folder, max(round(arguments.minutes * 60 / ROUND_S), 1))


if __name__ == "__main__":
    main()
