import asyncio
import sqlite3
from contextlib import closing
from dataclasses import replace

import pytest
from drumming import groove

from rtdrums.errors import RtdrumsError
from rtdrums.hits import Drum, Hit
from rtdrums.practice.click import Click
from rtdrums.practice.exercises import BUILT_IN
from rtdrums.practice.history import SCHEMA_VERSION, History
from rtdrums.practice.runs import Run
from rtdrums.web.history_writer import HistoryWriter


@pytest.fixture
def history(tmp_path):
    return History(tmp_path / "new folder" / "history.sqlite")


def query(history, sql):
    with closing(sqlite3.connect(history.path)) as database:
        return database.execute(sql).fetchall()


def test_a_run_comes_back_as_it_was_whatever_its_name(history):
    hits = [*groove(), Hit(9, Drum.OTHER, 5, 0.25, "cowbell", 56)]
    click = Click(97.5, swing=0.6, ramp_to_bpm=120)
    run = Run("'); DROP TABLE runs; --", click, BUILT_IN["funk"], None, 1e9, 9.5, [(8, 99)], hits)
    assert History(history.path).read(history.add(run)) == run


def test_a_run_that_was_never_finished_is_listed_with_all_that_was_saved(history):
    run, hits = Run(duration_s=9), groove(4)
    run_id = history.add(replace(run, hits=hits[:10]))
    assert history.listing()[0]["timing"]["all"][0] == 10
    history.extend(run_id, run, hits[10:])
    (listed,) = History(history.path).listing()
    assert (listed["timing"]["all"][0], listed["tempo_bpm"]) == (len(hits), 100)


def test_a_deleted_run_leaves_nothing_and_its_number_is_not_used_again(history):
    run = Run(hits=groove())
    run_id = history.add(run)
    history.delete(run_id)
    history.extend(run_id, run, groove())
    assert (history.listing(), query(history, "SELECT * FROM hits")) == ([], [])
    assert history.add(run) != run_id


def test_a_take_that_is_opened_twice_is_listed_once(history):
    for _ in range(2):
        history.add(Run("take.wav", started_at=1e9, hits=groove(), audio_digest="a"))
    assert len(history.listing()) == 1


def test_a_newer_or_damaged_history_is_refused_and_left_alone(history):
    query(history, f"PRAGMA user_version = {SCHEMA_VERSION + 1}")
    for content, reason in ((history.path.read_bytes(), "newer"), (b"my notes" * 99, "move that")):
        history.path.write_bytes(content)
        with pytest.raises(RtdrumsError, match=reason):
            History(history.path)
        assert history.path.read_bytes() == content


def test_strokes_that_could_not_be_saved_are_saved_later(history):
    async def keep():
        complaints, good_path = asyncio.Queue(), history.path
        history_writer = HistoryWriter(history, Run(), complaints.put_nowait)
        history.path = good_path.parent
        for hit in groove():
            history_writer.add(hit)
        history_writer.save()
        assert "Cannot use the history" in await asyncio.wait_for(complaints.get(), 30)
        history.path = good_path
        await history_writer.finish()
        return history_writer.run_id

    assert history.read(asyncio.run(keep())).hits == groove()
