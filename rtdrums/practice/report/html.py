"""A summary as HTML with no script and no outside file."""

from collections.abc import Iterable, Sequence
from datetime import datetime
from html import escape
from pathlib import Path

import numpy as np

from rtdrums.practice.keeping import Keeping
from rtdrums.practice.marks import ON_TIME_MS, Mark
from rtdrums.practice.recounting import can_be_recounted
from rtdrums.practice.report.sentences import sentences, spoken
from rtdrums.practice.report.staff import staff_html
from rtdrums.practice.report.text import DRUM_HEADINGS, drum_rows, facts, limb_rows
from rtdrums.practice.runs import Marked
from rtdrums.practice.summary import summarise
from rtdrums.rhythm.strokes import FAMILY_NAMES

STYLE_FILES = [Path(__file__).with_name(name) for name in ("summary.css", "staff.css")]
PLOTTED_MS, MOST_DOTS = 50, 1500
SMALLEST_TEMPO_SPAN_BPM = 4


def as_document(marked: Marked) -> str:
    style = "".join(path.read_text(encoding="utf-8") for path in STYLE_FILES)
    return (
        '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f"<title>{escape(marked.run.title)}</title>"
        f"<style>{style}</style></head>"
        f"<body>{as_fragment(marked)}</body></html>\n"
    )


def as_fragment(marked: Marked, remark: str = "") -> str:
    summary = summarise(marked)
    when = datetime.fromtimestamp(marked.run.started_at).strftime("%d %B %Y, %H:%M")
    listed = (f"<div><dt>{k}</dt><dd>{escape(v)}</dd></div>" for k, v in facts(summary).items())
    parts = [
        f"<h2>{escape(summary.name)} <small>{when}</small></h2>",
        f'<p class="sentences">{escape(" ".join(sentences(summary)))}</p>',
        f'<p class="remark">{escape(remark)}</p>' if remark else "",
        f"<dl>{''.join(listed)}</dl>",
        staff_html(marked),
        _table(DRUM_HEADINGS, drum_rows(summary)),
        _table(("Limbs", "Offset"), limb_rows(summary)),
        *(_offsets_plot(marked, family) for family in FAMILY_NAMES),
        _tempo_plot(marked),
    ]
    # The page offers other ways of counting a run that has this.
    metre = f' data-metre="{summary.metre}"' if can_be_recounted(marked) else ""
    return f'<article class="summary"{metre}>{"".join(parts)}</article>'


def _table(headings: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    def row(tag: str, cells: Iterable[str]) -> str:
        return f"<tr>{''.join(f'<{tag}>{escape(cell)}</{tag}>' for cell in cells)}</tr>"

    body = "".join(row("td", cells) for cells in rows)
    return f'<div class="table"><table>{row("th", headings)}{body}</table></div>' if rows else ""


def _figure(caption: str, labels: Sequence[str], shapes: str) -> str:
    """The drawing is stretched over 0 to 1000 across and -100 to 100 down."""
    return (
        f"<figure><figcaption>{caption}</figcaption>"
        f'<div class="axis">{"".join(f"<span>{label}</span>" for label in labels)}</div>'
        f'<svg viewBox="-15 -108 1030 216" preserveAspectRatio="none" role="img" '
        f'aria-label="{caption}">{shapes}<path class="zero" d="M0 0H1000"/></svg></figure>'
    )


def _across(marked: Marked, seconds: float) -> float:
    first_s, last_s = marked.marks[0].hit.seconds, marked.marks[-1].hit.seconds
    return round(1000 * (seconds - first_s) / max(last_s - first_s, 1), 1)


def _offsets_plot(marked: Marked, family: str) -> str:
    def dot(mark: Mark) -> str:
        down = -100 * min(max((mark.offset_ms or 0) / PLOTTED_MS, -1), 1)
        return f"M{_across(marked, mark.hit.seconds)} {down:.0f}h0"

    marks = [m for m in marked.marks if m.hit.drum.family == family and m.offset_ms is not None]
    if not marks or (marked.reference == "click" and marked.keeping is not Keeping.KEPT):
        return ""
    half = 100 * ON_TIME_MS / PLOTTED_MS
    dots = "".join(map(dot, marks[:: len(marks) // MOST_DOTS + 1]))
    return _figure(
        f"{spoken(family).capitalize()}, stroke by stroke",
        (f"{PLOTTED_MS} ms late", "on time", f"{PLOTTED_MS} ms early"),
        f'<rect y="{-half}" width="1000" height="{2 * half}"/>'
        f'<path class="dots {family}" d="{dots}"/>',
    )


def _tempo_plot(marked: Marked) -> str:
    beats = np.unique(np.floor([mark.beat for mark in marked.marks if mark.beat is not None]))
    if marked.grid is None or len(beats) < 2:
        return ""
    seconds = marked.grid.seconds_at(beats)
    bpm = 60 / (marked.grid.seconds_at(beats + 1) - seconds)
    if marked.reference != "followed" and np.ptp(bpm) < 0.01:
        return ""
    middle = round((bpm.min() + bpm.max()) / 2)
    span = max(int(np.abs(bpm - middle).max()) + 1, SMALLEST_TEMPO_SPAN_BPM)
    points = (
        f"{_across(marked, at_s)} {100 * (middle - value) / span:.1f}"
        for at_s, value in zip(seconds.tolist(), bpm, strict=True)
    )
    labels = [f"{middle + side * span} bpm" for side in (1, 0, -1)]
    return _figure("Tempo", labels, f'<path class="curve" d="M{"L".join(points)}"/>')
