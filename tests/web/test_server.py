"""The real server in this process, with a list in place of the audio process."""

import asyncio
import socket
from types import SimpleNamespace

import numpy as np
import pytest
from drumming import RATE_HZ, groove
from jack_rig import wait_until
from practice_site import OPENED, running_site
from websockets.exceptions import InvalidStatus
from websockets.sync.client import connect

from rtdrums.practice.metronome import Schedule
from rtdrums.web.link import Heard, Measured
from rtdrums.web.pages import LONGEST_BACKLOG, Pages
from rtdrums.web.safety import listen_on_loopback


@pytest.fixture
def site(tmp_path):
    with running_site(tmp_path) as site:
        yield site


def test_it_listens_on_loopback_alone_and_a_busy_port_moves_on():
    with listen_on_loopback(0) as first, listen_on_loopback(first.getsockname()[1]) as second:
        assert first.getsockname()[0] == second.getsockname()[0] == "127.0.0.1"
        assert second.getsockname()[1] > first.getsockname()[1]
        socket.create_connection(second.getsockname()).close()


def test_another_host_or_origin_is_refused(site):
    assert site.ask("/runs")[0] == site.ask("/runs", Host=f"localhost:{site.port}")[0] == 200
    for host in (f"other.test:{site.port}", "127.0.0.1", f"127.0.0.1.other.test:{site.port}"):
        assert site.ask("/runs", Host=host)[0] == 403
    for origin in ("http://other.test", "null", f"http://127.0.0.1:{site.port + 1}"):
        assert site.ask("/runs", Origin=origin)[0] == 403
        assert site.ask("/commands/start", "POST", Origin=origin)[0] == 403
        with pytest.raises(InvalidStatus):
            connect(f"ws://127.0.0.1:{site.port}/events", origin=origin, proxy=None)
    assert site.ask("/commands/start", "POST")[0] == site.ask("/runs/1", "DELETE")[0] == 403
    assert not site.practice.state()["running"]


def test_it_serves_its_own_files_and_no_others(site):
    assert site.ask("/main.js")[0] == 200
    outside = ("/../routes.py", "/..%2Froutes.py", "/..%5Croutes.py", f"/{site.history.path}")
    for path in (*outside, "/%00", f"/runs/{10**30}/summary", "/runs/1/export.exe"):
        assert site.ask(path)[0] == 404, path


def test_a_bad_command_is_refused_with_a_reason_and_changes_nothing(site):
    before = site.practice.state()
    for name, values in [
        ("tempo", {"bpm": 9999}),
        ("tempo", {"by": "x"}),
        ("click", {"colour": 1}),
        ("mode", {"with_click": True, "exercise": "../beat.mid"}),
        ("kit", {"name": str(site.history.path)}),
        ("input", {"name": "other"}),
        ("sensitivity", {}),
        ("start", {"name": "x" * 81}),
    ]:
        status, reason = site.command(name, **values)
        assert (status, reason[-1]) == (400, "."), name
    assert site.ask("/exercises", "POST", b"not MIDI", Origin=site.origin)[0] == 400
    assert site.ask("/commands/start", "POST", b" " * 20_000, Origin=site.origin)[0] == 413
    assert (site.practice.state(), site.sent) == (before, [])


@pytest.mark.parametrize(("measured_ms", "offset_ms"), [(None, 25), (35, 0)])
def test_the_latency_is_taken_out_and_the_run_is_saved_as_it_goes(site, measured_ms, offset_ms):
    if measured_ms:
        site.receive(Measured(measured_ms))
        site.receive(OPENED)
    site.command("start")
    frames = next(message for message in site.sent if isinstance(message, Schedule)).frames
    assert set(np.diff(frames)) == {0.6 * RATE_HZ}
    hits = groove(2, start_s=frames[4] / RATE_HZ + 0.035)
    site.receive(Heard([], hits, np.zeros(1, np.float32), 9 * RATE_HZ, 0))
    (listed,) = wait_until(site.history.listing, "the run to be saved")
    assert listed["timing"]["all"] == [len(hits), offset_ms, 0]
    assert site.command("measure") == (400, "Stop the run first.")


def test_a_stalled_page_holds_up_no_other_and_keeps_a_bounded_backlog():
    async def tell_two_pages():
        pages, resumed, heard = Pages(lambda: {"state": 1}), asyncio.Event(), ([], [])

        def page(texts, stalled):
            async def send_text(text):
                if stalled:
                    await resumed.wait()
                texts.append(text)

            waits = {"accept": lambda: asyncio.sleep(0), "receive": asyncio.Event().wait}
            return asyncio.create_task(pages.serve(SimpleNamespace(send_text=send_text, **waits)))

        tasks = [page(heard[0], False), page(heard[1], True)]
        await asyncio.sleep(0.01)
        for number in range(5 * LONGEST_BACKLOG):
            pages.tell({"n": number})
            await asyncio.sleep(0)
        resumed.set()
        await asyncio.sleep(0.01)
        assert not any(task.done() for task in tasks)
        return heard

    lively, stalled = asyncio.run(tell_two_pages())
    assert len(lively) == 5 * LONGEST_BACKLOG + 1
    assert len(stalled) <= LONGEST_BACKLOG + 1
    assert (stalled[1], stalled[-1]) == ('{"state": 1}', lively[-1])
