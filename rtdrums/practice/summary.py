"""The figures of a run. Late is positive, and a spread is a standard deviation."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from rtdrums.practice.keeping import Keeping
from rtdrums.practice.marks import Mark, Verdict, mark_on_grid
from rtdrums.practice.runs import Marked
from rtdrums.practice.scoring import Score, score_of
from rtdrums.practice.tempos import played_tempo, tempos_in_turn
from rtdrums.practice.timing import LimbOffset, Timing, limb_offsets, timing_by, timing_of
from rtdrums.rhythm.feel import FEELS, measured_swing
from rtdrums.rhythm.strokes import Strokes, onset_shares

SUMMARY_VERSION = 1
# A few late notes between the beats are not a swing.
SMALLEST_SHARE_FOR_SWING = 0.15
ON_GRID_LOG_ODDS = 0.2  # an onset
# With this many beats of notes left unplayed at its end, a run was given up.
GIVEN_UP_BEATS = 2
EXERCISE_VERDICTS = [verdict for verdict in Verdict if verdict is not Verdict.UNTIMED]


@dataclass(frozen=True)
class Summary:
    name: str
    duration_s: float
    reference: str
    keeping: Keeping
    overall: Timing | None
    drums: dict[str, Timing]
    limbs: list[LimbOffset]
    exercise: dict[str, int] | None
    #: The click's mean tempo, or the one given for a take.
    asked_bpm: float | None = None
    has_click: bool = False
    tempo_bpm: float | None = None
    #: Each tempo in turn, where it changed at once.
    tempos_bpm: tuple[float, ...] = ()
    start_bpm: float | None = None
    end_bpm: float | None = None
    slowest_bpm: float | None = None
    fastest_bpm: float | None = None
    #: The change from start to end, less the metronome's own, and its standard error.
    drift_bpm: float | None = None
    drift_error_bpm: float | None = None
    start_offset_ms: float | None = None
    end_offset_ms: float | None = None
    metre: str | None = None
    downbeat_s: float | None = None
    subdivision: int | None = None
    swing: float | None = None
    swing_error: float | None = None
    #: Whether the strokes are near enough to the lines to say which note each was meant for.
    is_on_grid: bool | None = None
    asked_swing: float | None = None
    #: The length that was due, and where the playing stopped short of it.
    bars: int | None = None
    stopped_in_bar: int | None = None
    score: int | None = None
    accents: int | None = None
    accents_made: int | None = None
    is_clean: bool | None = None


def summarise(marked: Marked) -> Summary:
    run, marks = marked.run, marked.marks
    played = [mark for mark in marks if mark.verdict is not Verdict.MISSED]
    verdicts = Counter(mark.verdict for mark in marks)
    is_timed = marked.keeping is Keeping.KEPT or marked.reference == "followed"
    length = _length(marked, played)
    return Summary(
        name=run.title,
        duration_s=run.duration_s,
        reference=marked.reference,
        keeping=marked.keeping,
        overall=timing_of(played) if played else None,
        drums=timing_by(played, lambda hit: hit.drum.value),
        limbs=limb_offsets(played) if is_timed else [],
        exercise={v.value: verdicts[v] for v in EXERCISE_VERDICTS} if run.exercise else None,
        **_asked(marked, played),
        **_tempo(marked, played),
        **_feel(marked, played),
        **length,
        **_score(marked, is_whole="stopped_in_bar" not in length),
    )


def _asked(marked: Marked, played: list[Mark]) -> dict[str, Any]:
    run = marked.run
    if not (run.click and played):
        return {"asked_bpm": run.click.bpm if run.click else run.given_bpm}
    click = run.click_grid(played[-1].hit.seconds)
    first, last = click.within_beats(np.array([played[0].hit.seconds, played[-1].hit.seconds]))[0]
    is_divided = run.exercise is None and len(run.click.playing_feels) < len(FEELS)
    return {
        "asked_bpm": click.bpm_between(first, last + 1),
        "has_click": True,
        "asked_swing": click.feel.swing if is_divided and click.feel.subdivision % 3 else None,
    }


def _tempo(marked: Marked, played: list[Mark]) -> dict[str, Any]:
    bars, is_with_click = marked.bars, marked.reference == "click"
    if bars is None or (is_with_click and marked.keeping is not Keeping.KEPT):
        bars, is_with_click = marked.played, False
        played = mark_on_grid([mark.hit for mark in played], bars.grid if bars else None)
    timed = [mark for mark in played if mark.offset_ms is not None]
    if not (bars and timed):
        return {}
    found: dict[str, Any] = {"tempo_bpm": played_tempo(bars.grid, timed).bpm}
    if marked.keeping is Keeping.TOO_LITTLE:
        return found
    if bars.tempo_changes and not is_with_click:
        found["tempos_bpm"] = tuple(bpm for _, bpm in bars.tempos())
    if parts := tempos_in_turn(bars.grid, timed):
        start, end = parts[0], parts[-1]
        found |= {
            "start_bpm": start.bpm,
            "end_bpm": end.bpm,
            "slowest_bpm": min(part.bpm for part in parts),
            "fastest_bpm": max(part.bpm for part in parts),
            "drift_bpm": end.bpm - start.bpm - is_with_click * (end.grid_bpm - start.grid_bpm),
            "drift_error_bpm": math.hypot(start.error_bpm, end.error_bpm),
            "start_offset_ms": start.mean_offset_ms,
            "end_offset_ms": end.mean_offset_ms,
        }
    return found


def _feel(marked: Marked, played: list[Mark]) -> dict[str, Any]:
    if not (bars := marked.played) or marked.keeping is Keeping.TOO_LITTLE:
        return {}
    if marked.run.exercise and marked.keeping is Keeping.KEPT:  # leave out grace notes and strays
        played = [mark for mark in played if mark.note]
    strokes = Strokes.of([mark.hit for mark in played])
    swing, fit = measured_swing(bars.grid, strokes), bars.grid.log_odds(strokes.seconds).sum()
    is_a_habit = swing and swing.pairs >= SMALLEST_SHARE_FOR_SWING * len(played)
    counted = marked.bars if marked.keeping is Keeping.KEPT and marked.bars else bars
    return {
        "metre": str(bars.metre),
        "is_on_grid": bool(fit >= ON_GRID_LOG_ODDS * onset_shares(strokes.seconds).sum()),
        "downbeat_s": float(counted.grid.seconds_at(np.array([counted.downbeat]))[0]),
        "subdivision": bars.grid.feel.subdivision,
        "swing": swing.share if swing else bars.grid.feel.swing,
        "swing_error": swing.error if swing and is_a_habit else None,
    }


def _length(marked: Marked, played: list[Mark]) -> dict[str, Any]:
    run, bars = marked.run, marked.bars
    if not (played and bars and (run.exercise or (run.bars and marked.reference == "click"))):
        return {"bars": run.bars}
    beats_per_bar = bars.metre.beats_per_bar
    last_played = float(bars.grid.beats_at(np.array([played[-1].hit.seconds]))[0]) - bars.downbeat
    last_due: float = (run.bars or 0) * beats_per_bar - 1
    if run.exercise:
        last_due = max(mark.beat or 0 for mark in marked.marks) - bars.downbeat
    length = {"bars": run.bars or int(max(last_due, 0) // beats_per_bar) + 1}
    if last_due - last_played >= GIVEN_UP_BEATS:
        length["stopped_in_bar"] = int(max(last_played + 0.1, 0) // beats_per_bar) + 1
    return length


def _score(marked: Marked, is_whole: bool) -> dict[str, Any]:
    """Playing that has left the click meets some notes by chance, and earns nothing for them."""
    if not (marked.run.exercise and marked.marks) or marked.keeping is Keeping.TOO_LITTLE:
        return {}
    is_judged = marked.keeping is Keeping.KEPT or marked.reference == "followed"
    score = score_of(marked.marks) if is_judged else Score(0, 0, 0)
    return {
        "score": score.points,
        "accents": score.accents,
        "accents_made": score.accents_made,
        "is_clean": score.is_clean and is_whole and marked.keeping is Keeping.KEPT,
    }


def as_json(summary: Summary, sentences: Sequence[str]) -> dict[str, Any]:
    def rounded(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: rounded(entry) for key, entry in value.items()}
        if isinstance(value, list | tuple):
            return [rounded(entry) for entry in value]
        return round(value, 2) + 0.0 if isinstance(value, float) else value

    return {"version": SUMMARY_VERSION, **rounded(asdict(summary)), "sentences": list(sentences)}
