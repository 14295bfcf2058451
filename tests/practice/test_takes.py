import csv
import io
import json
from dataclasses import replace

import numpy as np
import pytest
import soundfile
from drumming import groove, write_take
from program import rtdrums

from rtdrums.formats.midi import read_midi
from rtdrums.hits import Drum, Hit
from rtdrums.practice.marking import mark_run
from rtdrums.practice.report.exports import EXPORTS
from rtdrums.practice.runs import Run


@pytest.mark.parametrize("options", [(), ("--tempo", 97.3)])
def test_a_planted_snare_lag_is_found_in_a_recording(tmp_path, options):
    hits = [
        replace(hit, seconds=hit.seconds + 0.012 * (hit.drum is Drum.SNARE))
        for hit in groove(6, 97.3)
        if not (hit.drum.family == "hihat" and hit.velocity == 100)
    ]
    take = write_take(tmp_path / "late.wav", hits)
    code, out, _ = rtdrums("practice", "--from", take, "--json", *options)
    summary = json.loads(out)
    kick, snare = summary["drums"]["kick"], summary["drums"]["snare"]
    assert (code, summary["tempo_bpm"]) == (0, pytest.approx(97.3, abs=0.5))
    assert snare["mean_offset_ms"] - kick["mean_offset_ms"] == pytest.approx(12, abs=2)
    assert snare["count"] == pytest.approx(12, abs=1)
    assert snare["spread_ms"] < 3


def test_silence_has_a_summary_that_says_so(tmp_path):
    soundfile.write(tmp_path / "quiet.wav", np.zeros(8000), 16000)
    summary = json.loads(rtdrums("practice", "--from", tmp_path / "quiet.wav", "--json").out)
    assert (summary["tempo_bpm"], summary["drums"]) == (None, {})
    assert "No strokes" in summary["sentences"][0]


def test_the_exported_page_needs_no_other_file(take_file, tmp_path):
    outcome = rtdrums("practice", "--from", take_file, "--export", tmp_path / "a.html")
    page = (tmp_path / "a.html").read_text()
    assert "100 bpm" in outcome.out
    assert "100 bpm" in page
    outside = page.replace('href="#', "")  # the notation refers to its own note heads
    assert not any(link in outside for link in ("src=", "href=", "url(", "@import", "<script"))


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        (("--tempo", 0), "from 30 to 300"),
        (("--tempo", "nan"), "from 30 to 300"),
        (("--export", "a.pdf"), ".html"),
        (("--input", "usb"), "Leave out --from"),
        (("--metre", "4/5"), "such as 4/4"),
        (("--downbeat", 60), "is only 5"),
        (("--ladder", 5), "Leave out --from"),
        (("--exercise", "rock", "--metre", 3), "its own bars"),
        (("--exercise", "polka"), "paradiddle"),
    ],
)
def test_a_bad_option_gets_one_line(take_file, options, reason):
    code, out, err = rtdrums("practice", "--from", take_file, *options)
    assert (code, out, err.count("\n")) == (1, "", 1)
    assert reason in err


def test_an_export_never_replaces_the_exercise(take_file, tmp_path):
    path = tmp_path / "beat.mid"
    path.write_bytes(content := EXPORTS["mid"].write(mark_run(Run(hits=groove()))))
    outcome = rtdrums("practice", "--from", take_file, "--exercise", path, "--export", path)
    assert (outcome.code, path.read_bytes()) == (1, content)


def test_exported_midi_keeps_the_strokes_where_they_were(tmp_path):
    hits = groove(4, 97.3, start_s=1.7)
    (tmp_path / "a.mid").write_bytes(EXPORTS["mid"].write(mark_run(Run(hits=hits))))
    read = [hit.seconds for hit in read_midi(tmp_path / "a.mid")]
    assert read == pytest.approx([hit.seconds for hit in hits], abs=0.001)


def test_names_stay_text_in_a_spreadsheet_and_a_page():
    name = '=SUM(1,"2")<img src=x>'
    marked = mark_run(Run(name, hits=[Hit(0, Drum.OTHER, variant="@bell"), *groove()]))
    rows = list(csv.DictReader(io.StringIO(EXPORTS["csv"].write(marked).decode("utf-8-sig"))))
    assert (rows[0]["run"], rows[0]["sound"], len(rows)) == (f"'{name}", "'@bell", 25)
    assert b"<img" not in EXPORTS["html"].write(marked)
