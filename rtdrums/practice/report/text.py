"""A summary's figures in words and rows, for the terminal and the page alike."""

from rtdrums.practice.report.sentences import is_swung, sentences, spoken
from rtdrums.practice.summary import Summary

DRUM_HEADINGS = ("Drum", "Strokes", "Mean offset", "Spread", "Velocity", "Evenness")
NO_FIGURE = "-"
REFERENCES = {
    "click": "the click",
    "steady": "a steady grid at the given tempo",
    "followed": "your own tempo",
}


def offset_text(offset_ms: float | None, late: str = "late", early: str = "early") -> str:
    if offset_ms is None:
        return NO_FIGURE
    if round(offset_ms) == 0:
        return "0 ms"
    return f"{abs(offset_ms):.0f} ms {late if offset_ms > 0 else early}"


def facts(summary: Summary) -> dict[str, str]:
    minutes, seconds = divmod(int(summary.duration_s), 60)
    found = {}
    if summary.score is not None:
        found["Score"] = f"{summary.score} of 100{', clean' * bool(summary.is_clean)}"
    found["Length"] = f"{minutes}:{seconds:02}"
    if summary.tempo_bpm and summary.metre:
        tempos = " then ".join(f"{bpm:.1f}" for bpm in summary.tempos_bpm or [summary.tempo_bpm])
        found["Tempo"] = f"{tempos} bpm"
        if summary.drift_bpm is not None and not summary.tempos_bpm:
            found["Drift"] = f"{round(summary.drift_bpm, 1) + 0.0:+.1f} bpm"
        found["Metre"] = summary.metre or NO_FIGURE
        if is_swung(summary):
            found["Swing"] = f"{summary.swing:.0%}"
        found["Timed against"] = REFERENCES[summary.reference]
        if summary.has_click and summary.reference != "click":
            found["Timed against"] += ", not the click"
    found |= {verdict.title(): str(n) for verdict, n in (summary.exercise or {}).items()}
    if summary.accents:
        found["Accents"] = f"{summary.accents_made} of {summary.accents}"
    return found


def drum_rows(summary: Summary) -> list[tuple[str, ...]]:
    return [
        (
            spoken(name).capitalize(),
            str(timing.count),
            offset_text(timing.mean_offset_ms),
            NO_FIGURE if timing.spread_ms is None else f"{timing.spread_ms:.1f} ms",
            f"{timing.mean_velocity:.0f}",
            f"{timing.evenness:.0%}",
        )
        for name, timing in summary.drums.items()
    ]


def limb_rows(summary: Summary) -> list[tuple[str, ...]]:
    return [
        (
            f"{spoken(limb.drum).capitalize()} against {spoken(limb.against)}",
            offset_text(limb.offset_ms, "behind", "ahead"),
        )
        for limb in summary.limbs
    ]


def as_text(summary: Summary) -> str:
    tables: list[list[tuple[str, ...]]] = [list(facts(summary).items()), limb_rows(summary)]
    if summary.drums:
        tables.insert(1, [DRUM_HEADINGS, *drum_rows(summary)])
    return "\n\n".join([" ".join(sentences(summary)), *(_aligned(t) for t in tables if t)])


def _aligned(rows: list[tuple[str, ...]]) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)
