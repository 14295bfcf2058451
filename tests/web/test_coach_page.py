"""What the page says about simulated drummers, in Chromium."""

import pytest
from browsing import PHONE, chromium, chromium_path, open_page
from drummers import Drummer
from practice_site import running_site
from requirements import require

from rtdrums.web.link import Notice

require(chromium_path(), "Chromium is not installed")

from playwright.sync_api import expect  # noqa: E402

PHONE_ON_ITS_SIDE = {"width": 844, "height": 390}


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture
def site(tmp_path):
    with running_site(tmp_path) as site:
        yield site


def start(page):
    page.click("#start")
    expect(page.locator("#start")).to_have_text("Stop")


def test_a_wrong_tempo_is_named_and_every_lane_fits_under_a_notice(browser, site):
    with open_page(browser, f"{site.origin}/", PHONE) as page:
        start(page)
        hits = Drummer(bpm=110, bars=4, start_s=site.first_click_s() + 2.4).hits()
        site.hear(hits, hits[-1].seconds + 0.2)
        expect(page.locator(".pace")).to_have_text("Off the clickYou are at 110 bpm")
        site.receive(Notice("The input is clipping, so turn it down. " * 4))
        expect(page.locator("#notices")).to_be_visible()
        for size in (PHONE, PHONE_ON_ITS_SIDE):
            page.set_viewport_size(size)
            for shown in ("#lanes", "#gauge-snare", "#gauge-kick", "#start"):
                expect(page.locator(shown)).to_be_in_viewport(ratio=0.99)


def test_free_play_is_doubled_on_the_page_and_halved_in_its_report(browser, site):
    with open_page(browser, f"{site.origin}/") as page:
        page.select_option("#mode", "free")
        start(page)
        hits = Drummer(bpm=80, bars=3, start_s=1).hits()
        site.hear(hits, 6)
        expect(page.locator("#bpm")).to_have_value("80")
        with page.expect_response("**/count"):
            page.click("#double")
        site.hear(hits, 11)
        expect(page.locator("#bpm")).to_have_value("160")
        page.click("#start")
        expect(page.locator(".sentences")).to_contain_text("160 bpm")
        page.click("#counting >> text=÷2")
        expect(page.locator(".sentences")).to_contain_text("80 bpm")
        page.select_option("#metre", "3/4")
        expect(page.locator("#summary dl")).to_contain_text("3/4")


def test_a_clean_run_climbs_the_ladder_and_shows_in_the_history(browser, site):
    with open_page(browser, f"{site.origin}/") as page:
        page.select_option("#mode", "exercise:rock")
        expect(page.locator("#bars")).to_have_value("8")
        for field, value in {"#bpm": "100", "#bars": "2", "#ladder": "4"}.items():
            page.fill(field, value)
            page.keyboard.press("Enter")
        start(page)
        hits = Drummer(bars=2, start_s=site.first_click_s() + 2.4).hits()
        site.hear(hits, hits[-1].seconds + 1.5)
        expect(page.locator("#ladder-text")).to_contain_text("goes up to 104 bpm")
        expect(page.locator("#summary dl")).to_contain_text("100 of 100, clean")
        page.click("nav >> text=History")
        expect(page.locator("#progress-charts")).to_contain_text("Best clean tempo: 100")
