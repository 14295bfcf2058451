"""Every run, and each device's measured latency, in one SQLite file."""

import json
import logging
import sqlite3
import time
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import Any

import platformdirs

from rtdrums.errors import RtdrumsError
from rtdrums.formats.metre import Metre
from rtdrums.hits import Drum, Hit
from rtdrums.practice.click import Click
from rtdrums.practice.exercises import stored_exercise
from rtdrums.practice.marking import mark_run
from rtdrums.practice.runs import Marked, Run
from rtdrums.practice.summary import summarise
from rtdrums.practice.timing import timing_by
from rtdrums.rhythm.bars import Counting

# Version 2 has the tables of version 1, and more keys in a run's `plan` and `figures`.
SCHEMA_VERSION = 2
# Runs with older figures are marked again, for this long each time that the list is read.
FIGURES_VERSION, REMARKING_S = 2, 0.3
# `figures` is what the list of runs shows, so that the list never reads a hit. It is NULL from
# each save until the run is marked, which after a crash is when the list is next read.
SCHEMA = f"""
BEGIN IMMEDIATE;
CREATE TABLE IF NOT EXISTS runs (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    started_at REAL NOT NULL, name TEXT NOT NULL, duration_s REAL NOT NULL, figures TEXT,
    tempo_changes TEXT NOT NULL, plan TEXT NOT NULL
);
CREATE TABLE IF NOT EXISTS hits (
    run_id INTEGER NOT NULL REFERENCES runs ON DELETE CASCADE,
    seconds REAL NOT NULL, drum TEXT NOT NULL, velocity INTEGER NOT NULL,
    confidence REAL NOT NULL, variant TEXT NOT NULL, own_note INTEGER
);
CREATE INDEX IF NOT EXISTS hits_by_run ON hits (run_id);
CREATE TABLE IF NOT EXISTS latencies (device TEXT PRIMARY KEY, round_trip_ms REAL NOT NULL);
PRAGMA user_version = {SCHEMA_VERSION};
COMMIT;
"""


def data_folder() -> Path:
    return platformdirs.user_data_path("rtdrums", appauthor=False)


class History:
    """Each call is one transaction on its own connection, so any thread or process may make it."""

    def __init__(self, path: Path | None = None) -> None:
        self.path = path or data_folder() / "history.sqlite"
        with self._transaction() as database:
            (version,) = database.execute("PRAGMA user_version").fetchone()
            if version > SCHEMA_VERSION:
                raise RtdrumsError(
                    f"{self.path} is from a newer version of rtdrums. Upgrade rtdrums."
                )
            if version < SCHEMA_VERSION:
                database.executescript(SCHEMA)

    def add(self, run: Run) -> int:
        """Store a run with the hits it has so far. A take that is added again replaces itself."""
        key = (run.started_at, run.name)
        with self._transaction() as database:
            query = "SELECT id, plan FROM runs WHERE started_at = ? AND name = ?"
            for other_id, plan in database.execute(query, key).fetchall():
                if run.audio_digest and json.loads(plan).get("audio_digest") == run.audio_digest:
                    database.execute("DELETE FROM runs WHERE id = ?", (other_id,))
            (run_id,) = database.execute(
                "INSERT INTO runs VALUES (NULL, ?, ?, 0, NULL, '[]', ?) RETURNING id",
                (*key, _plan_of(run)),
            ).fetchone()
            _extend(database, run_id, run, run.hits)
        return run_id

    def rewrite(self, run_id: int, run: Run) -> None:
        """Store other hits for a run, or another way of counting it."""
        with self._transaction() as database:
            database.execute("UPDATE runs SET plan = ? WHERE id = ?", (_plan_of(run), run_id))
            database.execute("DELETE FROM hits WHERE run_id = ?", (run_id,))
            _extend(database, run_id, run, run.hits)

    def extend(self, run_id: int, run: Run, new_hits: Sequence[Hit]) -> None:
        with self._transaction() as database:
            _extend(database, run_id, run, new_hits)

    def settle(self, run_id: int, marked: Marked) -> dict[str, Any]:
        """Store the figures that the list shows."""
        summary, exercise = summarise(marked), marked.run.exercise
        timings = timing_by(marked.marks, lambda hit: hit.drum.family)
        timings |= {"all": summary.overall} if summary.overall else {}
        figures = {
            "version": FIGURES_VERSION,
            "title": summary.name,
            "keeping": summary.keeping,
            "exercise": exercise and [exercise.name, exercise.heading],
            "score": summary.score,
            "is_clean": summary.is_clean,
            "reference": summary.reference,
            "tempo_bpm": _tenths(summary.tempo_bpm),
            "timing": {
                name: [timing.count, _tenths(timing.mean_offset_ms), _tenths(timing.spread_ms)]
                for name, timing in timings.items()
            },
        }
        with self._transaction() as database:
            database.execute(
                "UPDATE runs SET figures = ? WHERE id = ?", (json.dumps(figures), run_id)
            )
        return figures

    def read(self, run_id: int) -> Run | None:
        with self._transaction() as database:
            row = database.execute("SELECT * FROM runs WHERE id = ?", (run_id,)).fetchone()
            hits = database.execute("SELECT * FROM hits WHERE run_id = ?", (run_id,)).fetchall()
        if row is None:
            return None
        _, started_at, name, duration_s, _, changes, plan = row
        plan = json.loads(plan)
        bpm, metre, downbeat_s, is_sure = plan.get("counting", Counting())
        return Run(
            name,
            plan["click"] and Click(**plan["click"]),
            plan["exercise"] and stored_exercise(plan["exercise"]),
            plan["given_bpm"],
            started_at,
            duration_s,
            [(beat, bpm) for beat, bpm in json.loads(changes)],
            [Hit(seconds, Drum(drum), *rest) for _, seconds, drum, *rest in hits],
            plan.get("bars"),
            Counting(bpm, metre and Metre(*metre), downbeat_s, is_sure),
            plan.get("audio_digest", ""),
        )

    def listing(self) -> list[dict[str, Any]]:
        """The figures of every run, newest first. Those of an earlier version are `is_stale`."""
        with self._transaction() as database:
            query = "SELECT id, started_at, name, duration_s, figures FROM runs"
            rows = database.execute(f"{query} ORDER BY started_at DESC, id DESC").fetchall()
        listed, deadline_s = [], time.monotonic() + REMARKING_S
        for run_id, started_at, name, duration_s, text in rows:
            figures = json.loads(text) if text else {}
            is_stale = figures.get("version") != FIGURES_VERSION
            if is_stale and (not figures or time.monotonic() < deadline_s):
                figures = (
                    self._marked_again(run_id) or {"title": name or "Run", "timing": {}} | figures
                )
                is_stale = False
            own = {"id": run_id, "started_at": started_at, "duration_s": duration_s}
            listed.append(own | figures | {"is_stale": is_stale})
        return listed

    def _marked_again(self, run_id: int) -> dict[str, Any] | None:
        try:
            run = self.read(run_id)
            return self.settle(run_id, mark_run(run)) if run else None
        except Exception:  # one damaged run must not hide the others, and can still be deleted
            logging.getLogger(__name__).exception("Cannot mark run %d of %s", run_id, self.path)
            return None

    def delete(self, run_id: int) -> None:
        with self._transaction() as database:
            database.execute("DELETE FROM runs WHERE id = ?", (run_id,))

    def round_trip_ms(self, device: str) -> float | None:
        with self._transaction() as database:
            query = "SELECT round_trip_ms FROM latencies WHERE device = ?"
            row = database.execute(query, (device,)).fetchone()
        return row[0] if row else None

    def set_round_trip_ms(self, device: str, round_trip_ms: float | None) -> None:
        with self._transaction() as database:
            database.execute("DELETE FROM latencies WHERE device = ?", (device,))
            if round_trip_ms is not None:
                database.execute("INSERT INTO latencies VALUES (?, ?)", (device, round_trip_ms))

    @contextmanager
    def _transaction(self) -> Iterator[sqlite3.Connection]:
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            with closing(sqlite3.connect(self.path)) as database, database:
                database.execute("PRAGMA foreign_keys = ON")
                yield database
        except (sqlite3.Error, OSError) as error:
            raise RtdrumsError(
                f"Cannot use the history in {self.path}: {error}. "
                "Check that the disk has room, or move that file away to start afresh."
            ) from None


def _plan_of(run: Run) -> str:
    return json.dumps(
        {
            "click": run.click and asdict(run.click),
            "exercise": run.exercise and asdict(run.exercise),
            "given_bpm": run.given_bpm,
            "bars": run.bars,
            "counting": run.counting,
            "audio_digest": run.audio_digest,
        }
    )


def _extend(database: sqlite3.Connection, run_id: int, run: Run, hits: Sequence[Hit]) -> None:
    still_there = database.execute(
        "UPDATE runs SET duration_s = ?, tempo_changes = ?, figures = NULL WHERE id = ?",
        (run.duration_s, json.dumps(run.tempo_changes), run_id),
    ).rowcount
    rows = [
        (run_id, h.seconds, h.drum.value, h.velocity, h.confidence, h.variant, h.own_note)
        for h in hits
    ]
    if still_there:
        database.executemany("INSERT INTO hits VALUES (?, ?, ?, ?, ?, ?, ?)", rows)


def _tenths(value: float | None) -> float | None:
    return None if value is None else round(value, 1)
