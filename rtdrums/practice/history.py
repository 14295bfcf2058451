"""Every run, and each device's measured latency, in one SQLite file."""

import json
import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import Any

import platformdirs

from rtdrums.errors import RtdrumsError
from rtdrums.hits import Drum, Hit
from rtdrums.practice.click import Click
from rtdrums.practice.exercises import stored_exercise
from rtdrums.practice.runs import Marked, Run, mark_run
from rtdrums.practice.summary import summarise, timing_by

SCHEMA_VERSION = 1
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
        plan = {
            "click": run.click and asdict(run.click),
            "exercise": run.exercise and asdict(run.exercise),
            "given_bpm": run.given_bpm,
        }
        key = (run.started_at, run.name)
        with self._transaction() as database:
            database.execute("DELETE FROM runs WHERE started_at = ? AND name = ?", key)
            (run_id,) = database.execute(
                "INSERT INTO runs VALUES (NULL, ?, ?, 0, NULL, '[]', ?) RETURNING id",
                (*key, json.dumps(plan)),
            ).fetchone()
            _extend(database, run_id, run, run.hits)
        return run_id

    def extend(self, run_id: int, run: Run, new_hits: Sequence[Hit]) -> None:
        with self._transaction() as database:
            _extend(database, run_id, run, new_hits)

    def settle(self, run_id: int, marked: Marked) -> None:
        """Store the figures that the list shows."""
        summary = summarise(marked)
        timings = timing_by(marked.marks, lambda hit: hit.drum.family)
        timings |= {"all": summary.overall} if summary.overall else {}
        figures = {
            "title": summary.name,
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

    def read(self, run_id: int) -> Run | None:
        with self._transaction() as database:
            row = database.execute("SELECT * FROM runs WHERE id = ?", (run_id,)).fetchone()
            hits = database.execute("SELECT * FROM hits WHERE run_id = ?", (run_id,)).fetchall()
        if row is None:
            return None
        _, started_at, name, duration_s, _, changes, plan = row
        plan = json.loads(plan)
        return Run(
            name,
            plan["click"] and Click(**plan["click"]),
            plan["exercise"] and stored_exercise(plan["exercise"]),
            plan["given_bpm"],
            started_at,
            duration_s,
            [(beat, bpm) for beat, bpm in json.loads(changes)],
            [Hit(seconds, Drum(drum), *rest) for _, seconds, drum, *rest in hits],
        )

    def listing(self) -> list[dict[str, Any]]:
        """The figures of every run, newest first."""
        with self._transaction() as database:
            unsettled = database.execute("SELECT id FROM runs WHERE figures IS NULL").fetchall()
        for (run_id,) in unsettled:
            if run := self.read(run_id):
                self.settle(run_id, mark_run(run))
        with self._transaction() as database:
            rows = database.execute(
                "SELECT id, started_at, duration_s, figures FROM runs "
                "WHERE figures IS NOT NULL ORDER BY started_at DESC"
            ).fetchall()
        return [
            {"id": run_id, "started_at": started_at, "duration_s": seconds, **json.loads(figures)}
            for run_id, started_at, seconds, figures in rows
        ]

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
