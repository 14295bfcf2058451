"""Explains why a recording gave no hits."""

from pathlib import Path

from rtdrums.engines.microphones import parse_microphones
from rtdrums.formats.audio.decoders import open_track
from rtdrums.formats.audio.survey import (
    QUIET_DB,
    Content,
    channels_named,
    loudest_strokes_db,
    survey_track,
    track_with_strokes,
)


def why_no_hits(path: Path, track: int | None, channel: str | int | None, left_out: int) -> str:
    """A line with the likeliest cause and a remedy. `left_out` counts what --only dropped."""
    if left_out:
        return f"{path} has no hits of the drums in --only, but {left_out} of others."
    with open_track(path) as first:
        choices = first.choices
    track = track or track_with_strokes(path, choices)
    found = heard = survey_track(path, track)
    where = f"track {track}" if len(choices) > 1 else "it"
    if channel is not None:
        columns = [microphone.channel - 1 for microphone in parse_microphones(channel)]
        heard, where = [found[column] for column in columns], channels_named(columns)
    loudest_db = max(one.loudest_db for one in heard)
    remedy = "Check that the right input was recorded."
    if all(one.content is Content.SILENCE for one in heard):
        cause = f"{where} has only silence"
    elif loudest_db < QUIET_DB:
        cause = f"{where} is very quiet, at most {loudest_db} dB"
    elif all(one.content is not Content.STROKES for one in heard):
        cause = f"{where} has {Content.STEADY}"
    else:
        cause, remedy = f"nothing on {where} sounded like a drum", "Try a higher --sensitivity."
    if loudest_strokes_db(found) > loudest_strokes_db(heard):
        remedy = "Try another --channel."
    elif others := [str(number) for number in choices if number != track]:
        remedy = f"Try --track {' or '.join(others)}."
    return f"{path} gave no hits: {cause}. {remedy}"
