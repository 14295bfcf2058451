import threading

import pytest

from rtdrums import RtdrumsError
from rtdrums.devices import driver_thread
from rtdrums.devices.detachable import Detachable
from rtdrums.devices.driver_thread import close_on_driver_thread, on_driver_thread


def test_a_driver_that_hangs_gives_one_line_and_is_closed_when_it_can_be(monkeypatch):
    is_free, is_closed = threading.Event(), threading.Event()
    has_hung = threading.Event()
    threading.Thread(target=on_driver_thread(lambda: (has_hung.set(), is_free.wait()))).start()
    try:
        has_hung.wait()
        monkeypatch.setattr(driver_thread, "PATIENCE_S", 0.05)
        with pytest.raises(RtdrumsError, match="does not answer"):
            on_driver_thread(int)()
        close_on_driver_thread(is_closed.set)
        assert not is_closed.is_set()
    finally:
        is_free.set()
    assert is_closed.wait(30)


def test_detaching_waits_for_a_call_that_is_under_way():
    has_begun, may_end, calls = threading.Event(), threading.Event(), []
    function = Detachable(lambda: (has_begun.set(), may_end.wait(), calls.append("ended")))
    threading.Thread(target=function).start()
    has_begun.wait()
    threading.Timer(0.05, may_end.set).start()
    function.detach()
    function()
    assert calls == ["ended"]
