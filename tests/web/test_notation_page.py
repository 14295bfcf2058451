"""Exercises and takes as notation, in Chromium."""

import numpy as np
import pytest
from browsing import PHONE, chromium, chromium_path, open_page, serving
from practice_site import running_site
from requirements import require

from rtdrums.hits import Drum, Hit
from rtdrums.practice.exercises import library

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
CURSOR_IS_BETWEEN = """(beats) => {
    const across = (selector) => document.querySelector(selector).getBoundingClientRect().x;
    const [from, until] = beats.map((at) => across(`[data-beat="${at}"] .notehead`));
    return from < across("#cursor") && across("#cursor") < until;
}"""


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


def upload(page, text):
    file = {"name": "mine.txt", "mimeType": "text/plain", "buffer": text.encode()}
    page.set_input_files("#midi-file", file)


@pytest.fixture
def site(tmp_path, monkeypatch):
    monkeypatch.setattr(library, "own_folder", lambda: tmp_path)
    (tmp_path / "kept.txt").write_text("title: <b>Kept</b>\nsnare: L - R -")
    with running_site(tmp_path) as site:
        yield site


def test_an_exercise_is_shown_played_and_followed(browser, site):
    with open_page(browser, f"{site.origin}/", PHONE) as page:
        page.select_option("#mode", "exercise:paradiddle")
        expect(page.locator("#exercise .verse")).to_have_text(list("RLRRLRLL" * 2))
        assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
        site.command("tempo", bpm=150)
        expect(page.locator("#bpm")).to_have_value("150")

        page.evaluate(NOTE_SOUNDS)
        page.click("#listen")
        page.wait_for_function(CURSOR_IS_BETWEEN, arg=["2.0000", "3.7500"])
        page.wait_for_function("() => sounded.length > 16")
        seconds, peaks = np.transpose(page.evaluate("sounded"))
        assert np.diff(seconds).min() == pytest.approx(0.1), "sixteenths at 150 bpm"
        accents = np.diff(seconds[peaks > 1.3 * peaks.min()]) / 0.4
        assert len(accents) and accents == pytest.approx(accents.round()), "one a beat"

        page.click("#start")
        expect(page.locator("#start")).to_have_text("Stop")
        expect(page.locator("#listen")).to_have_text("Listen")
        site.hear([], site.first_click_s() + 6 * 0.4)
        expect(page.locator("#place")).to_contain_text("beat 3")
        page.wait_for_function(CURSOR_IS_BETWEEN, arg=["2.0000", "3.5000"])
        page.click("#start")
        expect(page.locator("#cursor")).to_be_hidden()


def test_the_lanes_are_the_exercises_and_those_of_drums_that_are_played(browser, site):
    with open_page(browser, f"{site.origin}/") as page:
        names = page.locator("#names div")
        expect(names).to_have_text(["Hi-hat", "Snare", "Kick"])
        page.select_option("#mode", "exercise:singles")
        expect(names).to_have_text(["Snare"])
        site.hear([Hit(0.1, Drum.KICK), Hit(0.3, Drum.CRASH)], 1)
        expect(names).to_have_text(["Cymbals", "Snare", "Kick"])
        page.click("#start")
        expect(names).to_have_text(["Snare"])


def test_a_users_own_exercises_are_shown_and_a_mistake_is_named(browser, site):
    with open_page(browser, f"{site.origin}/") as page:
        page.select_option("#mode", label="<b>Kept</b>")
        expect(page.locator("#exercise h2")).to_have_text("<b>Kept</b>")
        upload(page, "snare: R R L")
        expect(page.locator("#notices")).to_contain_text("mine.txt, line 1")
        for hands in ("RRLL", "LLRR"):  # the same file, edited and chosen again
            upload(page, f"snare: {hands}")
            expect(page.locator("#exercise .verse")).to_have_text(list(hands))
        upload(page, "snare: x" + " -" * 803)
        expect(page.locator("#exercise p")).to_have_text("The first 200 of 201 bars are shown.")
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
