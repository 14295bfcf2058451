"""The Kit page in Chromium, against `rtdrums live` with the drums played through JACK."""

import pytest
from browsing import PHONE, chromium, chromium_path, open_page, serving
from drumming import render
from jack_rig import Rig, Server, jack_is_installed
from requirements import require

from rtdrums.hits import Drum, Hit
from rtdrums.kits.kit_file import read_kit

require(chromium_path(), "Chromium is not installed")
require(jack_is_installed(), "JACK is not installed")

from playwright.sync_api import expect  # noqa: E402

SNARES = render([Hit(0.2 + n / 3, Drum.SNARE, 110) for n in range(4)])
SNARE_NOTE, TOM_NOTES = 38, {41, 43, 45, 47, 48, 50}
COUNT_GLOWS = """() => {
  window.glows = [];
  const animate = Element.prototype.animate;
  Element.prototype.animate = function (...how) {
    glows.push(this.parentNode.dataset.sound);
    return animate.apply(this, how);
  };
}"""


@pytest.fixture
def server():
    with Server(period_frames=512) as server:
        yield server


def done(page, command):
    return page.expect_response(lambda answer: answer.url.endswith(command) and answer.ok)


def test_a_drummer_corrects_adjusts_saves_and_is_remembered(server, tmp_path):
    def notes():
        return [note for _, note, _ in rig.play(SNARES).note_ons]

    def correct_to(label):
        page.locator("#recent button", has_text="snare").first.click()
        page.click("#hear")
        page.wait_for_function("() => document.getElementById('stroke-audio').duration > 0.3")
        with done(page, "correct"):
            page.click(f"#answers >> text={label}")
        expect(page.locator("#undo")).to_have_text("Undo (1)")

    with (
        chromium() as browser,
        Rig(server) as rig,
        serving(tmp_path, "live", "--web", "--play", server=server) as program,
        open_page(browser, f"{program.address}#kit") as page,
    ):
        rig.attach()  # only once: a device that was opened again would lose these cables
        expect(page.locator(".pad")).to_have_count(11)
        page.evaluate(COUNT_GLOWS)
        assert notes().count(SNARE_NOTE) == 4
        page.wait_for_function("() => glows.filter((sound) => sound === 'snare').length === 4")

        page.click(".pad[data-sound=snare]")
        with done(page, "pad"):
            page.fill("#pad-settings [name=note]", "40")
            page.keyboard.press("Enter")
        assert notes().count(40) == 4
        with done(page, "pad"):
            page.check("#pad-settings [name=muted]")
        assert 40 not in notes()
        page.click("#pad-reset")
        expect(page.locator(".pad[data-sound=snare]")).not_to_contain_text("Muted")
        expect(page.locator("#pad-settings [name=note]")).to_have_value(str(SNARE_NOTE))
        page.click("#pad-close")

        correct_to("nothing")
        page.click("#undo")
        expect(page.locator("#undo")).to_be_disabled()
        correct_to("floor tom")
        notes()  # the correction takes a moment to spread
        assert TOM_NOTES & set(notes())

        page.set_viewport_size(PHONE)
        with done(page, "sensitivity"):
            page.fill("#sensitivity", "0.6")
        page.fill("#kit-name", "<b>garage")
        page.click("#save-kit")
        expect(page.locator("#kit-choice")).to_have_value("b-garage")
        kits = tmp_path / "rtdrums" / "kits"
        assert any(stroke.is_corrected for stroke in read_kit(kits / "b-garage.kit").played)
        assert TOM_NOTES & set(notes())
        assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")

        page.once("dialog", lambda dialog: dialog.accept())
        with done(page, "forget-kit"):
            page.click("#forget-kit")
        assert (kits / "forgotten" / "b-garage.kit").exists()
        assert notes().count(SNARE_NOTE) == 4
        correct_to("high tom")
        assert program.stop() == 0 and "Traceback" not in program.err

    with serving(tmp_path, "practice", "--no-browser", server=server) as again:
        line = again.wait_for("Remembered for .*")[0]
        assert "kit my-kit-corrected" in line and "sensitivity 0.6" in line
