"""Whole runs through the server, played by simulated drummers."""

import json
import logging
import sqlite3
from dataclasses import replace

import pytest
from drummers import Drummer
from jack_rig import wait_until
from practice_site import running_site

from rtdrums.hits import Drum, Hit
from rtdrums.practice.coach import Coach
from rtdrums.practice.runs import Run
from rtdrums.practice.summary import summarise


@pytest.fixture
def site(tmp_path):
    with running_site(tmp_path) as site:
        yield site


def played(site, **habits):
    """Start a run, and return the strokes of a drummer who comes in after its count-in."""
    site.command("start")
    bpm = site.practice.plan.click.bpm
    return Drummer(bpm=bpm, bars=2, start_s=site.first_click_s() + 240 / bpm, **habits).hits()


def ended(site, hits, reviewed=None):
    """The summary of a run that ends by itself."""
    count = len(site.reports)
    site.hear(hits, hits[-1].seconds + 1, reviewed)
    wait_until(lambda: site.hear([], site.now_s + 0.1) or site.reports[count:], "the run's end")
    return summarise(site.reports[-1])


def test_the_ladder_rises_after_a_clean_run_alone_and_the_best_is_kept(site):
    site.command("mode", with_click=True, exercise="paradiddle")
    site.command("tempo", bpm=100)
    site.command("ladder", ladder_bpm=5)
    site.command("bars", bars=2)
    tempos_bpm = []
    for habits in ({}, {"plays_accents": False}, {"jitter_ms": 5}):
        ended(site, played(site, exercise="paradiddle", **habits))
        tempos_bpm.append(site.practice.plan.click.bpm)
    assert tempos_bpm == [105, 105, 110]
    (progress,) = json.loads(site.ask("/runs")[1])["exercises"]
    assert [attempt["clean_bpm"] for attempt in progress["attempts"]] == [100, None, 105]
    assert "A personal best: clean at 105 bpm." in site.ask("/runs/3/summary")[1]


def test_the_report_and_the_history_have_the_reviewed_hits(site):
    site.command("bars", bars=2)
    reviewed = played(site)
    misheard = [replace(hit, drum=Drum.TOM) if hit.drum == "snare" else hit for hit in reviewed]
    summary = ended(site, misheard[3:], reviewed)
    assert (summary.overall.count, summary.drums["snare"].count) == (len(reviewed), 4)
    assert [hit.drum for hit in site.history.read(1).hits] == [hit.drum for hit in reviewed]


def test_a_run_that_cannot_be_saved_says_so_and_is_still_reported(site, monkeypatch, caplog):
    def fail(_):
        raise ZeroDivisionError("while saving")

    monkeypatch.setattr(site.history, "add", fail)
    site.command("bars", bars=2)
    assert ended(site, played(site)).tempo_bpm == pytest.approx(100)
    assert "The run was not saved" in site.practice.state()["notices"][0]
    assert "while saving" in caplog.text


def test_a_fault_while_listening_is_logged_once_and_shown(site, monkeypatch, caplog):
    monkeypatch.setattr(Coach, "glance", lambda *_: [][0])
    site.hear([Hit(n / 4, Drum.SNARE) for n in range(8)], 2)
    assert "IndexError" in site.practice.state()["notices"][0]
    assert caplog.text.count("Traceback") == 1


def test_a_fault_in_a_command_is_logged_and_not_blamed_on_the_page(site, monkeypatch, caplog):
    monkeypatch.setattr(logging.getLogger("uvicorn"), "propagate", True)
    monkeypatch.setattr(site.practice.plan, "new_run", lambda _: len(7))
    status, text = site.command("start")
    assert (status, "TypeError" in text, "Reload" in text) == (500, True, False)
    wait_until(lambda: "has no len()" in caplog.text, "the traceback")


def test_a_damaged_run_hides_no_other(site):
    for name in "ab":
        site.history.add(Run(name, hits=Drummer().hits()))
    with sqlite3.connect(site.history.path) as database:
        database.execute("UPDATE runs SET plan = '{' WHERE name = 'a'")
    database.close()
    runs = json.loads(site.ask("/runs")[1])["runs"]
    assert [(run["title"], run.get("tempo_bpm")) for run in runs] == [("b", 100), ("a", None)]


@pytest.mark.parametrize(
    ("change", "counted"),
    [
        ({"factor": 2}, (200, "4/4", 2.4)),
        ({"factor": 0.5}, (50, "4/4", 2.4)),
        ({"metre": "3/4"}, (100, "3/4", 2.4)),
        ({"later_beats": 1}, (100, "4/4", 3.0)),
        ({"later_beats": 0.5}, (100, "4/4", 2.7)),
        ({"downbeat_s": 6.03}, (100, "4/4", 3.6)),
    ],
)
def test_free_play_can_be_counted_in_another_way(site, change, counted):
    site.history.add(Run(hits=Drummer().hits(), duration_s=22))
    assert site.ask("/runs/1/count", "POST", json.dumps(change), Origin=site.origin)[0] == 204
    summary = json.loads(site.ask("/runs/1/export.json")[1])
    assert (summary["tempo_bpm"], summary["metre"], summary["downbeat_s"]) == counted


@pytest.mark.parametrize(
    "change", [{"factor": 3}, {"metre": "4/5"}, {"later_beats": "x"}, {"downbeat_s": -1}, {"a": 1}]
)
def test_a_bad_way_of_counting_is_refused(site, change):
    site.history.add(Run(hits=Drummer().hits(), duration_s=22))
    assert site.ask("/runs/1/count", "POST", json.dumps(change), Origin=site.origin)[0] == 400
