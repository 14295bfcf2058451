"""The page in Chromium, with the drums played through JACK."""

import csv
import json
import os
import signal
import threading
from contextlib import contextmanager, suppress
from dataclasses import replace

import numpy as np
import pytest
from browsing import PHONE, chromium, chromium_path, open_page, serving
from drumming import RATE_HZ, render
from jack_rig import Rig, Server, jack_is_installed, wait_until
from requirements import require

from rtdrums.hits import Drum, Hit
from rtdrums.practice.history import History

require(chromium_path(), "Chromium is not installed")

from playwright.sync_api import expect  # noqa: E402

ECHO_S = 0.04
NAME = "=1+1 <b id=bold>drill</b>"


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture
def server():
    require(jack_is_installed(), "JACK is not installed")
    with Server(period_frames=512) as server:
        yield server


@contextmanager
def kept_attached(rig):
    """Plug the cables in again whenever the program opens a new stream."""
    import jack

    def attach():
        while not done.wait(0.02):
            with suppress(jack.JackError, AssertionError):
                rig.attach(midi=False)

    done, thread = threading.Event(), threading.Thread(target=attach, daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()


class Drummer(Rig):
    """Hears the program through speakers, and comes in after a count-in of two seconds."""

    def __init__(self, server):
        self._drums = self.first_click = None
        super().__init__(server, echo_frames=round(ECHO_S * RATE_HZ))

    def get_ready(self, hits):
        result = self.start(np.zeros(60 * RATE_HZ, np.float32))
        self._drums = render(hits)
        return result

    def _process(self, frames):
        sounding = np.flatnonzero(self.microphone.get_array())
        if self._drums is not None and self.first_click is None and len(sounding):
            self.first_click = self._position + sounding[0] - 1  # a click's first sample is 0
            first_stroke = self.first_click + round((2 + ECHO_S) * RATE_HZ)
            self._take[0][first_stroke:][: len(self._drums)] = self._drums
        super()._process(frames)


def fits_the_window(page):
    return page.evaluate("document.documentElement.scrollWidth <= innerWidth")


def test_a_run_against_a_click_that_the_microphone_hears(browser, server, tmp_path):
    hits = [Hit(beat / 2, Drum.SNARE if beat % 2 else Drum.KICK, 110) for beat in range(8)]
    hits = [replace(hit, seconds=hit.seconds + 0.03 * (hit.drum == "snare")) for hit in hits]
    with (
        Drummer(server) as rig,
        serving(tmp_path, "practice", "--tempo", 114, "--json", server=server) as program,
        open_page(browser, f"{program.address}#setup") as page,
    ):
        with kept_attached(rig):
            page.click("#measure")
            expect(page.locator("#latency-text")).to_contain_text("Measured")
            expect(page.locator("#measure")).to_be_enabled()
        rig.attach(midi=False)
        page.click("nav >> text=Play")
        page.fill("#run-name", NAME)
        for key in ("Enter", "Shift+ArrowUp", "ArrowUp"):
            page.keyboard.press(key)
        expect(page.locator("#bpm")).to_have_value("120")

        result = rig.get_ready(hits)
        page.keyboard.press(" ")
        expect(page.locator("#gauge-snare")).to_contain_text("late")
        first = rig.first_click
        wait_until(lambda: result.audio[first + round(6.4 * RATE_HZ) :].any(), "two bars")
        page.keyboard.press(" ")
        expect(page.locator(".sentences")).to_contain_text("the click")

        beats = result.audio[first:][: 12 * RATE_HZ // 2].reshape(3, 4, -1)
        assert (beats == beats[0]).all(), "every bar of clicks is the same to the sample"
        summary = json.loads(program.wait_for(r"\{.*\n")[0])
        assert summary["drums"]["snare"]["mean_offset_ms"] == pytest.approx(30, abs=4)

        with page.expect_download() as saving:
            page.click("text=CSV")
        with saving.value.path().open(encoding="utf-8-sig") as file:
            rows = list(csv.DictReader(file))
        assert rows[0]["run"] == f"'{NAME}"
        late_s = np.array([[float(row["seconds"]) - 2 - h.seconds for h in hits] for row in rows])
        assert np.abs(late_s).min(axis=1).max() < 0.005, "a click was counted"
        assert np.sum(np.abs(late_s).min(axis=0) < 0.005) >= len(hits) - 1
        expect(page.locator("#summary h2")).to_contain_text(NAME)
        page.click("nav >> text=History")
        expect(page.locator("#runs a")).to_have_text(NAME)
        expect(page.locator("#trends figure")).to_have_count(3)
        page.once("dialog", lambda dialog: dialog.accept())
        page.click("#runs button")
        expect(page.locator("#run-count")).to_contain_text("No runs")
        assert program.stop() == 0


def test_the_demo_needs_no_sound_system_and_its_run_outlasts_a_crash(browser, tmp_path):
    with serving(tmp_path, "demo", "--web") as program, open_page(browser, program.address) as page:
        history = History(tmp_path / "rtdrums" / "history.sqlite")

        def run_is_saved():  # a run ends with the take, so one that began at its end is empty
            page.request.post(f"{program.address}commands/start", headers=own_origin)
            return history.listing()

        own_origin = {"Origin": program.address.rstrip("/")}
        expect(page.locator("#bpm")).to_have_value("108")
        expect(page.locator("#gauge-kick")).to_contain_text("on time")
        wait_until(run_is_saved, "a saved run")
        os.killpg(program.process.pid, signal.SIGKILL)
        expect(page.locator("#notices")).to_contain_text("not running")
    assert history.listing()[0]["timing"]["all"][0] > 0


def test_a_take_is_drawn_and_plays_either_side(browser, take_file, tmp_path):
    with (
        serving(tmp_path, "practice", "--from", take_file) as program,
        open_page(browser, program.address, PHONE) as page,
    ):
        expect(page.locator(".sentences")).to_contain_text("100 bpm")
        page.wait_for_function("""() => {
            const canvas = document.getElementById("take-view"), { width, height } = canvas;
            const row = canvas.getContext("2d").getImageData(0, height * 0.4, width, 1).data;
            return new Set(row).size > 50;
        }""")
        peaks = page.evaluate("""async () => {
            const file = await (await fetch("take/audio.wav")).arrayBuffer();
            const sound = await new OfflineAudioContext(1, 1, 44100).decodeAudioData(file);
            return [0, 1].map((side) => sound.getChannelData(side).findIndex((x) => x > 0.05));
        }""")
        assert np.divide(peaks, 44100) == pytest.approx([0.3, 0.3], abs=0.02)
        page.check("[value=both]")
        page.click("#take-play")
        expect(page.locator("#take-time")).not_to_contain_text("0:00 of")
        assert fits_the_window(page)
        assert program.stop() == 0
