"""Tells tracks and channels that may hold drums from those with silence, timecode or a tone."""

from collections.abc import Iterable, Sequence
from enum import StrEnum
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from rtdrums.errors import RtdrumsError
from rtdrums.formats.audio.decoders import open_track
from rtdrums.formats.audio.track import SoundTrack

WINDOW_S = 0.02  # a whole cycle of mains hum
FLOOR_DB, CEILING_DB = -120, 200
# A steady sound has nearly all of its energy within a few dB of one level. Strokes never have.
STEADY_SPAN_DB, STEADY_SHARE, SHORTEST_STEADY_S = 3, 0.9, 0.5
# How far below the loudest channel with strokes another is silent. Hiss is, much sooner.
SILENT_BELOW_DB, HISS_BELOW_DB = 60, 30
# Below this a track is taken for an idle input, if the file has a louder one.
QUIET_DB = -50
# The survey ends after the first such stretch in which every channel has shown strokes.
STRETCH_S = 10


class Content(StrEnum):
    SILENCE = "silence"
    STEADY = "only timecode, a tone or steady noise"
    STROKES = "sound that comes and goes"


class ChannelSurvey(NamedTuple):
    content: Content
    loudest_db: int  # the loudest window's RMS level against full scale


def survey_track(path: Path, number: int) -> list[ChannelSurvey]:
    with open_track(path, number) as track:
        return _survey(track)


def track_with_strokes(path: Path, choices: Sequence[int]) -> int:
    """The first with strokes at a usual level, or else the one with the loudest."""
    levels_db = {}
    for number in choices:
        try:
            levels_db[number] = loudest_strokes_db(survey_track(path, number))
        except RtdrumsError:
            continue
        if levels_db[number] >= QUIET_DB:
            break
    return max(levels_db, key=levels_db.__getitem__, default=choices[0])


def channels_named(columns: Sequence[int]) -> str:
    return f"channel{'s' * (len(columns) > 1)} {', '.join(str(column + 1) for column in columns)}"


def _survey(track: SoundTrack) -> list[ChannelSurvey]:
    window = round(WINDOW_S * track.rate_hz)
    counts, frames = np.zeros((track.channels, CEILING_DB - FLOOR_DB), np.int64), 0
    for block in track.blocks:
        size = min(window, len(block))
        windows = block[: len(block) // size * size].reshape(-1, size, track.channels)
        levels_db = 10 * np.log10(windows.var(axis=1, dtype=np.float64) + 10 ** (FLOOR_DB / 10))
        np.add.at(counts, (np.arange(track.channels), (levels_db - FLOOR_DB).astype(int)), 1)
        frames += len(block)
        if frames >= STRETCH_S * track.rate_hz:
            if all(channel.content is Content.STROKES for channel in _judged(counts)):
                break
            frames = 0
    return _judged(counts)


def loudest_strokes_db(channels: Iterable[ChannelSurvey]) -> int:
    return max((c.loudest_db for c in channels if c.content is Content.STROKES), default=FLOOR_DB)


def _judged(counts: np.ndarray) -> list[ChannelSurvey]:
    """`counts` has, for each channel, how many windows had each level."""
    alone = [_judged_alone(row) for row in counts]
    loudest_db = loudest_strokes_db(alone)
    return [
        ChannelSurvey(Content.SILENCE, level_db)
        if loudest_db - level_db > (HISS_BELOW_DB if content is Content.STEADY else SILENT_BELOW_DB)
        else ChannelSurvey(content, level_db)
        for content, level_db in alone
    ]


def _judged_alone(counts: np.ndarray) -> ChannelSurvey:
    if not counts[1:].any():
        return ChannelSurvey(Content.SILENCE, FLOOR_DB)
    energy = counts * 10 ** (np.arange(len(counts)) / 10)
    spans = sliding_window_view(energy, STEADY_SPAN_DB).sum(axis=1)
    usual = int(spans.argmax())
    lasts = counts[usual : usual + STEADY_SPAN_DB].sum() * WINDOW_S >= SHORTEST_STEADY_S
    is_steady = lasts and spans[usual] >= STEADY_SHARE * energy.sum()
    loudest_db = FLOOR_DB + int(np.flatnonzero(counts)[-1])
    return ChannelSurvey(Content.STEADY if is_steady else Content.STROKES, loudest_db)
