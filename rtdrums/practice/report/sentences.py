"""Says in plain words what stands out in a summary, and only what the strokes bear out."""

import math

from rtdrums.practice.keeping import Keeping
from rtdrums.practice.marks import ON_TIME_MS
from rtdrums.practice.scoring import CLEAN_ACCENTS
from rtdrums.practice.summary import Summary
from rtdrums.practice.timing import LimbOffset
from rtdrums.rhythm.grid import STRAIGHT

NOTABLE_GAP_MS, NOTABLE_SLIDE_MS = 5.0, 25.0
NOTABLE_DRIFT, NOTABLE_WANDER, NOTABLE_SWING = 0.015, 0.04, 0.025
# The engine itself can put a hi-hat that is under a kick 5 ms from its attack.
NOTABLE_LIMB_GAP_MS = 7.0
SMALLEST_DRIFT_BPM = 2.5
#: A difference of fewer standard errors may be chance, since several are looked at.
SURE_ERRORS = 3.0
# Nothing is praised with a wider spread, or with a smaller share of its strokes on the grid.
TIGHT_MS, MOSTLY_TIMED = 22.0, 0.85
TOGETHER_MS = 10.0
# The kick is what drummers measure the rest against, so a gap to it wins a near tie.
KICK_BONUS = 1.4
SPOKEN = {
    "hihat": "hi-hat",
    "hihat_closed": "closed hi-hat",
    "hihat_open": "open hi-hat",
    "hihat_pedal": "hi-hat pedal",
    "other": "other sound",
}


def spoken(name: str) -> str:
    return SPOKEN.get(name, name)


def sentences(summary: Summary) -> list[str]:
    if summary.overall is None:
        return ["No strokes were heard. Check the input and its level."]
    if summary.keeping is Keeping.NO_BEAT:
        fault = "Your strokes fit the click no better than chance"
        if not summary.has_click:
            fault = "No beat was found that fits your strokes better than chance"
        return [f"{fault}. Try it slower, or simpler."]
    if summary.keeping is Keeping.OTHER_TEMPO:
        said = [_about_other_tempo(summary), _about_stopping(summary)]
    elif summary.keeping is Keeping.TOO_LITTLE or summary.overall.spread_ms is None:
        guess = f", at perhaps {summary.tempo_bpm:.0f} bpm" if summary.tempo_bpm else ""
        return [f"There was too little to time{guess}. Play a steady groove for a few bars."]
    else:
        topics = (_about_stopping, _about_exercise, _about_limbs, _about_swing, _about_pace)
        said = [about(summary) for about in topics]
    return [sentence for sentence in said if sentence]


def is_swung(summary: Summary, against: float = STRAIGHT) -> bool:
    """Whether the swing surely differs from this one."""
    if summary.swing is None or summary.swing_error is None or not summary.is_on_grid:
        return False
    return abs(summary.swing - against) >= max(NOTABLE_SWING, SURE_ERRORS * summary.swing_error)


def _in_turn(tempos_bpm: tuple[float, ...]) -> str:
    return " to ".join(f"{bpm:.0f}" for bpm in tempos_bpm)


def _about_other_tempo(summary: Summary) -> str:
    asked = f"{summary.asked_bpm:.0f}"
    against = f"and the click at {asked}" if summary.has_click else f"not at the {asked} given"
    if summary.tempos_bpm:
        return f"You went from {_in_turn(summary.tempos_bpm)} bpm, {against}."
    if summary.tempo_bpm is None or f"{summary.tempo_bpm:.0f}" == asked:
        return f"You did not stay with the click at {asked} bpm."
    return f"You were at {summary.tempo_bpm:.0f}, {against}."


def _about_stopping(summary: Summary) -> str | None:
    if summary.stopped_in_bar is None:
        return None
    return f"You stopped in bar {summary.stopped_in_bar} of {summary.bars}."


def _about_exercise(summary: Summary) -> str | None:
    if (counts := summary.exercise) is None:
        return None
    notes = sum(counts.values()) - counts["extra"]
    said = f"You played {counts['hit']} of {notes} notes within {ON_TIME_MS:.0f} ms"
    if counts["extra"] > 0.1 * notes:
        said += f", and {counts['extra']} that are not in the exercise"
    if summary.accents and (summary.accents_made or 0) < CLEAN_ACCENTS * summary.accents:
        said += f". {summary.accents_made} of {summary.accents} accents and ghost notes stood out"
    return f"{said}."


def _is_tight(summary: Summary) -> bool:
    assert summary.overall
    overall, counts = summary.overall, summary.exercise
    expected = sum(counts.values()) if counts else overall.count
    return (overall.spread_ms or 0) <= TIGHT_MS and overall.timed >= MOSTLY_TIMED * expected


def _about_limbs(summary: Summary) -> str | None:
    def weight(gap: LimbOffset) -> float:
        """A habit matters more the more strokes it touches."""
        bonus = KICK_BONUS if gap.against == "kick" else 1
        return (abs(gap.offset_ms) - gap.error_ms) * math.sqrt(gap.strokes) * bonus

    def is_sure(gap: LimbOffset) -> bool:
        # The error of a few strokes is itself uncertain.
        errors = SURE_ERRORS + 8 / gap.strokes
        return abs(gap.offset_ms) >= max(NOTABLE_LIMB_GAP_MS, errors * gap.error_ms)

    if not (summary.is_on_grid or summary.exercise):
        return None
    # While a stick is on the hi-hat, some of its strokes are heard as the pedal.
    pairs = [(gap.drum, gap.against) for gap in summary.limbs]
    doubtful = "hihat_pedal" if any("hihat" in pair for pair in pairs) else ""
    gaps = [gap for gap in summary.limbs if doubtful not in (gap.drum, gap.against)]
    if sure := list(filter(is_sure, gaps)):
        gap = max(sure, key=weight)
        return f"Your {spoken(gap.drum)} lands {_offset(gap.offset_ms)} your {spoken(gap.against)}."
    together = all(abs(gap.offset_ms) + 2 * gap.error_ms < TOGETHER_MS for gap in summary.limbs)
    if summary.limbs and together and _is_tight(summary) and not summary.exercise:
        return "Your limbs land together."
    return None


def _about_swing(summary: Summary) -> str | None:
    if summary.exercise or not is_swung(summary, summary.asked_swing or STRAIGHT):
        return None
    notes = "eighths" if summary.subdivision == 2 else "sixteenths"
    if summary.asked_swing:
        asked = f"and the click at {summary.asked_swing:.0%}"
        return f"You swing your {notes} at {summary.swing:.0%}, {asked}."
    if (summary.swing or STRAIGHT) < STRAIGHT:
        return f"Your off-beat {notes} come early, for a swing of {summary.swing:.0%}."
    return f"You swing your {notes} at {summary.swing:.0%}."


def _about_pace(summary: Summary) -> str | None:
    if not (summary.overall and summary.tempo_bpm):
        return None
    spread = f"with a spread of {summary.overall.spread_ms:.0f} ms"
    untimed = summary.overall.count - summary.overall.timed
    if not summary.exercise and summary.overall.timed < MOSTLY_TIMED * summary.overall.count:
        spread += f" and {untimed} of {summary.overall.count} strokes off the grid"
    return _about_click(summary, spread) if summary.has_click else _about_tempo(summary, spread)


def _about_click(summary: Summary, spread: str) -> str | None:
    assert summary.overall
    overall, start_ms, end_ms = summary.overall, summary.start_offset_ms, summary.end_offset_ms
    error_ms = (overall.spread_ms or 0) / math.sqrt(overall.timed)
    # Each end is about a quarter of the strokes.
    slide_ms = max(NOTABLE_SLIDE_MS, SURE_ERRORS * math.sqrt(8) * error_ms)
    if start_ms is not None and end_ms is not None and abs(end_ms - start_ms) >= slide_ms:
        return f"You start {_offset(start_ms)} the click, and end {_offset(end_ms)} it."
    offset_ms = overall.mean_offset_ms or 0
    if abs(offset_ms) >= max(NOTABLE_GAP_MS, 2 * error_ms):
        return f"You play {_offset(offset_ms)} the click, {spread}."
    if (overall.spread_ms or 0) > TIGHT_MS:
        return f"Your strokes scatter around the click, {spread}."
    if _is_tight(summary) and not summary.stopped_in_bar:
        return f"You are on the click, {spread}."
    return None if summary.exercise else f"Only some strokes are with the click, {spread}."


def _about_tempo(summary: Summary, spread: str) -> str:
    assert summary.tempo_bpm
    if summary.tempos_bpm:
        return f"You change tempo, from {_in_turn(summary.tempos_bpm)} bpm."
    sure_bpm = SURE_ERRORS * (summary.drift_error_bpm or 0)
    drift_bpm, notable_bpm = summary.drift_bpm or 0, NOTABLE_DRIFT * summary.tempo_bpm
    if abs(drift_bpm) >= max(notable_bpm, sure_bpm, SMALLEST_DRIFT_BPM):
        verb = "rush" if drift_bpm > 0 else "drag"
        return f"You {verb}, from {summary.start_bpm:.0f} to {summary.end_bpm:.0f} bpm."
    slowest_bpm, fastest_bpm = summary.slowest_bpm or 0, summary.fastest_bpm or 0
    if fastest_bpm - slowest_bpm >= max(NOTABLE_WANDER * summary.tempo_bpm, 1.5 * sure_bpm):
        return f"Your tempo wanders between {slowest_bpm:.0f} and {fastest_bpm:.0f} bpm."
    if _is_tight(summary) and summary.drift_bpm is not None and abs(drift_bpm) < notable_bpm:
        return f"You hold {summary.tempo_bpm:.0f} bpm, {spread}."
    return f"You play at about {summary.tempo_bpm:.0f} bpm, {spread}."


def _offset(offset_ms: float) -> str:
    if abs(offset_ms) < 0.5:
        return "on"
    return f"{abs(offset_ms):.0f} ms {'behind' if offset_ms > 0 else 'ahead of'}"
