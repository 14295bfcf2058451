"""The system's own Chromium, and `rtdrums` serving its page with a history of its own."""

import shutil
import sys
from contextlib import contextmanager
from types import SimpleNamespace

from jack_rig import Program, Server

LAPTOP, PHONE = {"width": 1366, "height": 768}, {"width": 390, "height": 800}
PATIENCE_MS = 60_000


def chromium_path():
    return shutil.which("chromium") or shutil.which("chromium-browser")


@contextmanager
def chromium():
    from playwright.sync_api import expect, sync_playwright

    expect.set_options(timeout=PATIENCE_MS)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=chromium_path(), args=["--disable-gpu"]
        )
        try:
            yield browser
        finally:
            browser.close()


@contextmanager
def open_page(browser, address, viewport=LAPTOP):
    """It fails on a script error, a breach of the page's policy or a request to anywhere else."""
    faults, origin = [], address.partition("#")[0]
    with browser.new_context(viewport=viewport) as context:
        page = context.new_page()
        page.set_default_timeout(PATIENCE_MS)
        page.on("pageerror", faults.append)
        page.on("console", lambda line: "Security Policy" in line.text and faults.append(line.text))
        page.on("request", lambda asked: asked.url.startswith(origin) or faults.append(asked.url))
        page.goto(address)
        yield page
    assert not faults


@contextmanager
def serving(data_folder, *arguments, server=None):
    """The program, with the page's `.address`. Its history is in data_folder/rtdrums, on Linux."""
    own = {"XDG_DATA_HOME": str(data_folder), "BROWSER": f'"{sys.executable}" -c pass %s'}
    environment = (server or Server()).environment | own
    with Program(SimpleNamespace(environment=environment), *arguments) as program:
        program.address = program.wait_for(r"http://\S+")[0]
        yield program
