"""Tells a close microphone's own drum from bleed, whatever the channels' gains.

For each pair of channels it learns the lowest ratio of their levels at any attack. That is the
ratio at which the one hears the other's drum, and a change of gain moves it and every later
reading alike. A channel leads when its burst, the part of its level that is new, is well above
what any other channel's burst accounts for. Until a pair has heard two drums, the channel that
the sound reached first leads.
"""

import math
from collections.abc import Sequence
from enum import IntEnum

import numpy as np

from rtdrums.dsp.arrays import Floats, Record
from rtdrums.dsp.compiling import kernel, new_records, specialised
from rtdrums.dsp.filterbank import LOUDEST_SAMPLE
from rtdrums.dsp.shaping import section

ZONES_HZ = ((35, 400), (150, 2500), (3000, 16000))
ZONES = len(ZONES_HZ)
LOW, MID, HIGH = range(ZONES)
ZONE_OF_FAMILY = {"kick": LOW, "snare": MID, "hihat": HIGH, "tom": LOW, "cymbal": HIGH, "": MID}
# A burst is the peak of the latest few hops, less that of the hops before: the ring.
BURST_HOPS, KEPT_HOPS = 4, 12
PEAK_MS = 20000.0
# Against the ring: less than the first is its own ripple, and the second is plainly an attack.
FRESH_RISE, CLEAR_RISE = 1.26, 2.0
RING_SHARE = 0.1  # a burst this small could hide in the ring
LOUD_SHARE, FAINT_SHARE, OWN_SHARE = 0.25, 0.005, 0.35  # of a channel's peak, or its own drum's
RELAX_DB = 0.1  # at each loud attack, so that a gain can be changed while playing
BLEED_DB, LEAD_DB, LEAD_SHARE, KNOWN_RANGE_DB = 3.0, 7.0, 0.25, 9.0
# Sound takes this long from one drum's microphone to another's.
NEAREST_MS, FURTHEST_MS = 0.3, 10.0
TINY, UNKNOWN_DB = 1e-12, 1000.0
FOLLOWS, LEVEL, CAME_FIRST, LEADS = range(4)


class Standing(IntEnum):
    """Of a channel against the others, from the worst."""

    SILENCED = 0  # its like was struck: one tom sounds too like another to ask the model
    BEHIND = 1
    RINGING = 2
    UNCLEAR = 3
    STRONG = 4  # it heard the sound first, or is as loud as its own drum has been
    AHEAD = 5
    STRUCK = 6  # ahead, with a plain and loud attack


CHANNEL = np.dtype(
    [
        ("levels", "f8", (KEPT_HOPS, ZONES)),
        *((name, "f8", (ZONES,)) for name in ("level", "ring", "peak")),
        *((name, "i8", (ZONES,)) for name in ("is_attacking", "learn_hop")),
        *((name, "f8") for name in ("own_peak", "arrival_ms")),
        *((name, "i8") for name in ("zone", "family")),
    ]
)


class BleedJudge:
    """A channel here is all the microphones with one tie."""

    def __init__(self, families: Sequence[str], channel_of: Sequence[int], rate_hz: int) -> None:
        """`families` are the channels', and `channel_of` says which each microphone belongs to."""
        count = len(families)
        channels = new_records(CHANNEL, count)
        channels.zone = [ZONE_OF_FAMILY[family] for family in families]
        channels.family = [families.index(family) for family in families]
        channels.learn_hop = channels.arrival_ms = -(10**6)
        sections = [
            [section("highpass", low_hz, rate_hz), section("lowpass", high_hz, rate_hz)]
            for low_hz, high_hz in ZONES_HZ
        ]
        self._standings, self._hops = np.zeros(count, np.int64), 0
        self._state = (
            np.asarray(channels),
            np.array(channel_of, np.int64),
            np.array(sections),
            np.zeros((len(channel_of), ZONES, 2, 2)),
            np.full((ZONES, count, count), UNKNOWN_DB),
            self._standings,
            1000 / rate_hz,
        )
        self._judge = specialised(_judge, *self._state, np.zeros((1, 1), np.float32), 0)

    def judge(self, hop: Floats) -> list[int]:
        """Take a hop of (microphone, frame), and give each channel's `Standing`."""
        self._judge(*self._state, hop, self._hops)
        self._hops += 1
        return list(self._standings.tolist())


@kernel
def _judge(
    channels: np.ndarray,
    channel_of: np.ndarray,
    sections: np.ndarray,
    delayed: np.ndarray,
    bleed_db: np.ndarray,
    standings: np.ndarray,
    frame_ms: float,
    audio: Floats,
    hop: int,
) -> None:
    for microphone, index in enumerate(channel_of):
        _measure(channels[index], audio[microphone], sections, delayed[microphone], hop, frame_ms)
    for channel in channels:
        _follow(channel, hop, math.exp(-frame_ms * audio.shape[1] / PEAK_MS))
    _learn_bleed(channels, bleed_db, hop)
    for index in range(len(channels)):
        standings[index] = _standing(channels, index, bleed_db[channels[index].zone])


@kernel
def _measure(
    channel: Record,
    samples: Floats,
    sections: np.ndarray,
    delayed: np.ndarray,
    hop: int,
    frame_ms: float,
) -> None:
    """Each zone's peak in this hop, and the moment at which a new sound arrived."""
    levels, arrival = channel.levels[hop % KEPT_HOPS], CLEAR_RISE * channel.level[MID] + TINY
    for frame in range(len(samples)):
        for zone in range(ZONES):
            value = samples[frame] if abs(samples[frame]) < LOUDEST_SAMPLE else 0.0
            for stage in range(2):
                row, state = sections[zone, stage], delayed[zone, stage]
                out = row[0] * value + state[0] + 1e-20  # keeps it out of denormals
                state[0] = row[1] * value - row[3] * out + state[1]
                state[1] = row[2] * value - row[4] * out
                value = out
            levels[zone] = max(levels[zone], abs(value))
        now_ms = (hop * len(samples) + frame) * frame_ms
        if levels[MID] > arrival and now_ms - channel.arrival_ms > 2 * FURTHEST_MS:
            channel.arrival_ms = now_ms


@kernel
def _follow(channel: Record, hop: int, peak_fall: float) -> None:
    channel.own_peak *= peak_fall
    for zone in range(ZONES):
        level = ring = TINY
        for age in range(BURST_HOPS):
            level = max(level, channel.levels[(hop - age) % KEPT_HOPS, zone])
        for age in range(BURST_HOPS, KEPT_HOPS):
            ring = max(ring, channel.levels[(hop - age) % KEPT_HOPS, zone])
        channel.levels[(hop + 1) % KEPT_HOPS, zone] = 0
        channel.level[zone], channel.ring[zone] = level, ring
        channel.peak[zone] = max(level, channel.peak[zone] * peak_fall)
        if level > CLEAR_RISE * ring and not channel.is_attacking[zone]:
            channel.learn_hop[zone] = hop + BURST_HOPS - 1
        channel.is_attacking[zone] = level > CLEAR_RISE * ring


@kernel
def _learn_bleed(channels: np.ndarray, bleed_db: np.ndarray, hop: int) -> None:
    """`bleed_db[zone, source, other]` is how loud `other` hears the drum that is at `source`."""
    for source in range(len(channels)):
        channel = channels[source]
        for zone in range(ZONES):
            level = channel.level[zone]
            if hop != channel.learn_hop[zone] or level < LOUD_SHARE * channel.peak[zone]:
                continue
            for other in range(len(channels)):
                if channels[other].level[zone] > TINY:
                    ratio_db = 20 * math.log10(channels[other].level[zone] / level)
                    known_db = bleed_db[zone, source, other]
                    bleed_db[zone, source, other] = min(ratio_db, known_db + RELAX_DB)


@kernel
def _standing(channels: np.ndarray, index: int, bleed_db: np.ndarray) -> int:
    channel, worst = channels[index], LEADS if len(channels) > 1 else LEVEL
    for rival in range(len(channels)):
        if rival != index:
            lead = _lead(channel, channels[rival], bleed_db[rival, index], -bleed_db[index, rival])
            if lead == FOLLOWS and channels[rival].family == channel.family:
                return Standing.SILENCED.value
            worst = min(worst, lead)
    zone = channel.zone
    level, ring, peak = channel.level[zone], channel.ring[zone], channel.peak[zone]
    if worst == FOLLOWS:
        return Standing.BEHIND.value
    if level <= FRESH_RISE * ring:
        return Standing.RINGING.value
    if worst == LEADS and level - ring > FAINT_SHARE * peak:
        channel.own_peak = max(channel.own_peak, level - ring)
        is_plain = channel.is_attacking[zone] and level > LOUD_SHARE * peak
        return Standing.STRUCK.value if is_plain else Standing.AHEAD.value
    is_strong = worst == CAME_FIRST or level - ring > OWN_SHARE * channel.own_peak > 0
    return Standing.STRONG.value if is_strong else Standing.UNCLEAR.value


@kernel
def _lead(channel: Record, rival: Record, lowest_db: float, highest_db: float) -> int:
    zone, range_db = channel.zone, highest_db - lowest_db
    burst = max(channel.level[zone] - channel.ring[zone], 1e-6 * channel.ring[zone])
    rival_burst = max(rival.level[zone] - rival.ring[zone], 1e-6 * rival.ring[zone])
    least_db = 20 * math.log10(burst / (rival_burst + RING_SHARE * rival.ring[zone]))
    most_db = 20 * math.log10((burst + RING_SHARE * channel.ring[zone]) / rival_burst)
    if lowest_db < UNKNOWN_DB:
        if least_db > lowest_db + max(LEAD_DB, LEAD_SHARE * range_db):
            return LEADS
        if range_db > KNOWN_RANGE_DB:
            return FOLLOWS if most_db < lowest_db + BLEED_DB else LEVEL
        if most_db < lowest_db - LEAD_DB:
            return FOLLOWS
    if rival.peak[zone] <= TINY:  # nothing is plugged in, or a gate has never opened
        return LEADS
    later_ms = channel.arrival_ms - rival.arrival_ms
    if NEAREST_MS < later_ms < FURTHEST_MS:
        return FOLLOWS
    return CAME_FIRST if -FURTHEST_MS < later_ms < -NEAREST_MS or later_ms >= FURTHEST_MS else LEVEL
