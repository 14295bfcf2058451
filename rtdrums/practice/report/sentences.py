"""Says in plain words what stands out in a summary."""

from rtdrums.practice.marks import ON_TIME_MS
from rtdrums.practice.summary import LimbOffset, Summary

MOST_SENTENCES = 2
NOTABLE_GAP_MS, NOTABLE_DRIFT = 5.0, 0.015
# The kick is what drummers measure the rest against, so a gap to it wins a near tie.
KICK_BONUS_MS = 3.0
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
    if summary.overall.spread_ms is None:
        return ["There was too little to time. Play a steady groove for a few bars."]
    said = [_about_exercise(summary), _about_limbs(summary), _about_pace(summary)]
    return [sentence for sentence in said if sentence][:MOST_SENTENCES]


def _about_exercise(summary: Summary) -> str | None:
    if summary.exercise is None:
        return None
    counts = summary.exercise
    notes = sum(counts.values()) - counts["extra"]
    return f"You played {counts['hit']} of {notes} notes within {ON_TIME_MS:.0f} ms."


def _about_limbs(summary: Summary) -> str | None:
    def weight(limb: LimbOffset) -> float:
        return abs(limb.offset_ms) - limb.error_ms + KICK_BONUS_MS * (limb.against == "kick")

    # A gap within two standard errors may be chance.
    gaps = [gap for gap in summary.limbs if abs(gap.offset_ms) >= NOTABLE_GAP_MS]
    sure = [gap for gap in gaps if abs(gap.offset_ms) >= 2 * gap.error_ms]
    if not sure:
        worth_saying = summary.limbs and not gaps and not summary.exercise
        return "Your limbs land together." if worth_saying else None
    gap = max(sure, key=weight)
    side = "behind" if gap.offset_ms > 0 else "ahead of"
    return (
        f"Your {spoken(gap.drum)} lands {abs(gap.offset_ms):.0f} ms {side} "
        f"your {spoken(gap.against)}."
    )


def _about_pace(summary: Summary) -> str | None:
    if not (summary.overall and summary.tempo_bpm):
        return None
    spread = f"with a spread of {summary.overall.spread_ms:.0f} ms"
    if summary.reference == "click":
        offset_ms = summary.overall.mean_offset_ms or 0
        if abs(offset_ms) < NOTABLE_GAP_MS:
            return f"You are on the click, {spread}."
        side = "behind" if offset_ms > 0 else "ahead of"
        return f"You play {abs(offset_ms):.0f} ms {side} the click, {spread}."
    drift_bpm = summary.drift_bpm or 0
    if abs(drift_bpm) < NOTABLE_DRIFT * summary.tempo_bpm:
        return f"You hold {summary.tempo_bpm:.0f} bpm, {spread}."
    verb = "rush" if drift_bpm > 0 else "drag"
    return f"You {verb}, from {summary.start_bpm:.0f} to {summary.end_bpm:.0f} bpm."
