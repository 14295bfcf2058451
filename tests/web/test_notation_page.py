"""Exercises and takes as notation, in Chromium."""

import numpy as np
import pytest
from browsing import PHONE, chromium, chromium_path, open_page, serving
from jack_rig import Server, jack_is_installed
from requirements import require

require(chromium_path(), "Chromium is not installed")

from playwright.sync_api import expect  # noqa: E402

NOTE_SOUNDS = """() => {
    const start = AudioBufferSourceNode.prototype.start;
    window.sounded = [];
    AudioBufferSourceNode.prototype.start = function (seconds) {
        const peak = this.buffer.getChannelData(0).reduce((most, x) => Math.max(most, x), 0);
        sounded.push([seconds, peak]);
        start.call(this, seconds);
    };
}"""
CURSOR_IS_IN_BEAT_3 = """(place) => {
    const across = (selector) => document.querySelector(selector).getBoundingClientRect().x;
    const [from, until] = ["2.2500", "2.7500"].map((at) => across(`[data-beat="${at}"] .notehead`));
    const says = document.getElementById("place").textContent;
    return says.includes(place) && from < across("#cursor") && across("#cursor") < until;
}"""


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


def upload(page, text):
    file = {"name": "mine.txt", "mimeType": "text/plain", "buffer": text.encode()}
    page.set_input_files("#midi-file", file)


def test_an_exercise_is_shown_played_and_followed(browser, tmp_path):
    require(jack_is_installed(), "JACK is not installed")
    (tmp_path / "rtdrums/exercises").mkdir(parents=True)
    (tmp_path / "rtdrums/exercises/kept.txt").write_text("title: <b>Kept</b>\nsnare: L - R -")
    arguments = ("practice", "--exercise", "paradiddle", "--tempo", 150)
    with (
        Server(period_frames=1024) as server,
        serving(tmp_path, *arguments, server=server) as program,
        open_page(browser, program.address, PHONE) as page,
    ):
        sticking = page.locator("#exercise .verse")
        expect(sticking).to_have_text(list("RLRRLRLL" * 2))
        assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")

        page.evaluate(NOTE_SOUNDS)
        page.click("#listen")
        page.wait_for_function(CURSOR_IS_IN_BEAT_3, arg="")
        page.wait_for_function("() => sounded.length > 16")
        seconds, peaks = np.transpose(page.evaluate("sounded"))
        assert np.diff(seconds).min() == pytest.approx(0.1), "sixteenths at 150 bpm"
        accents = np.diff(seconds[peaks > 1.3 * peaks.min()]) / 0.4
        assert len(accents) and accents == pytest.approx(accents.round()), "one a beat"

        page.click("#start")
        expect(page.locator("#listen")).to_have_text("Listen")
        page.wait_for_function(CURSOR_IS_IN_BEAT_3, arg="beat 3")
        page.click("#start")
        expect(page.locator("#cursor")).to_be_hidden()

        page.select_option("#mode", label="<b>Kept</b>")
        expect(page.locator("#exercise h2")).to_have_text("<b>Kept</b>")
        upload(page, "snare: R R L")
        expect(page.locator("#notices")).to_contain_text("mine.txt, line 1")
        for hands in ("RRLL", "LLRR"):  # the same file, edited and chosen again
            upload(page, f"snare: {hands}")
            expect(sticking).to_have_text(list(hands))
        page.select_option("#mode", "free")
        expect(page.locator("#exercise")).to_be_hidden()


def test_a_takes_notes_are_coloured_and_lead_its_playback(browser, take_file, tmp_path):
    with (
        serving(tmp_path, "practice", "--from", take_file) as program,
        open_page(browser, program.address) as page,
    ):
        notes = page.locator(".notation .wide g.hit")
        expect(notes.nth(5).locator(".notehead")).to_have_css("fill", "rgb(79, 224, 160)")
        expect(page.locator(".notation .narrow")).to_be_hidden()
        notes.nth(5).locator(".notehead").click()
        place_s = page.evaluate("document.getElementById('take-audio').currentTime")
        assert place_s == pytest.approx(float(notes.nth(5).get_attribute("data-seconds")) - 0.05)
        page.evaluate("document.getElementById('take-audio').loop = true")
        page.click("#take-play")
        page.wait_for_function("() => document.querySelector('.notation .sounding')")
        page.set_viewport_size(PHONE)
        expect(page.locator(".notation .narrow svg")).to_be_visible()
