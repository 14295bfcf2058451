import asyncio
import os
import sqlite3
from contextlib import closing
from dataclasses import replace

import pytest
from drummers import Drummer
from drumming import groove, write_take

from rtdrums.engines.listening import Listening
from rtdrums.errors import RtdrumsError
from rtdrums.hits import Drum, Hit
from rtdrums.practice.click import Click
from rtdrums.practice.exercises import BUILT_IN
from rtdrums.practice.history import SCHEMA_VERSION, History
from rtdrums.practice.progress import progress_of, standing
from rtdrums.practice.runs import Run
from rtdrums.practice.takes import run_of_take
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


def test_a_take_is_listed_once_and_another_of_its_name_and_date_beside_it(history, tmp_path):
    takes = [write_take(tmp_path / f"{bpm}/take.wav", groove(2, bpm)) for bpm in (100, 120)]
    for take in (*takes, takes[0]):
        os.utime(take, (1e9, 1e9))
        history.add(run_of_take(take, Listening("live"), Run()))
    assert sorted(round(run["tempo_bpm"]) for run in history.listing()) == [100, 120]


def test_each_exercise_has_its_own_progress(history):
    played = [("rock", 100, 0), ("singles", 60, 0), ("rock", 130, 30), ("rock", 90, 0)]
    for day, (name, bpm, lag_ms) in enumerate(played):
        hits = Drummer(name, bpm, 2, lag_ms=lag_ms).hits()
        history.add(Run("", Click(bpm), BUILT_IN[name], started_at=day, hits=hits, bars=2))
    history.add(Run(hits=groove()))
    listing = history.listing()
    bests = [(own.name, len(own.attempts), own.best_clean_bpm) for own in progress_of(listing)]
    assert bests == [("rock", 3, 100), ("singles", 1, 60)]
    assert "fastest clean run 100 bpm" in standing(listing, 4)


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
