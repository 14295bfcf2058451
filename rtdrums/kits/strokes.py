"""Finds the strokes in a recording of one sound, whatever the sound is, and cuts them out."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from rtdrums.dsp.arrays import Floats
from rtdrums.engines.kit import ATTACK_FRAME, KIT_RATE_HZ

WINDOW, HOP = 512, 128
BAND_STARTS = np.unique(np.geomspace(1, 180, 16).astype(int))
RISE_HOPS, BEFORE_HOPS = 4, 8
LEAST_RISE_DB = 4.0
CLOSEST_S, LONGEST_S = 0.08, 2.0
# Anything this far under the loudest stroke is a pedal's squeak or a bump, not a soft stroke.
SOFTEST_DB = -30.0
ABOVE_NOISE_DB = 14.0
SILENCE_DB = -80.0
BODY_FRAMES = KIT_RATE_HZ // 50


def level_db(samples: Floats) -> float:
    return float(10 * np.log10(np.mean(np.square(samples, dtype=float)) + 1e-20))


def stroke_level_db(stroke: Floats) -> float:
    return level_db(stroke[ATTACK_FRAME : ATTACK_FRAME + BODY_FRAMES])


def band_levels_db(audio: Floats) -> Floats:
    """A coarse spectrogram, as (hop, band)."""
    frames = sliding_window_view(audio, WINDOW)[::HOP]
    window = np.hanning(WINDOW).astype(np.float32)
    bands = [
        np.add.reduceat(np.abs(np.fft.rfft(part * window)) ** 2, BAND_STARTS, axis=1)
        for part in np.array_split(frames, len(frames) // 2000 + 1)
    ]
    levels: Floats = 10 * np.log10(np.vstack(bands) + 1e-14)
    return levels


def find_attacks(audio: Floats, noise_db: float = -200) -> list[int]:
    """The frame of each attack. `audio` is at `KIT_RATE_HZ`; `noise_db` is the room's level."""
    lead = WINDOW + BEFORE_HOPS * HOP
    padded = np.pad(audio - np.median(audio), (lead, lead + BODY_FRAMES))
    levels = band_levels_db(padded)
    levels = np.maximum(levels, levels.max() - 65)
    before = sliding_window_view(levels, BEFORE_HOPS, axis=0).max(axis=2)
    after = levels[BEFORE_HOPS + RISE_HOPS - 1 :]
    rise_db = np.maximum(after - before[: len(after)], 0).mean(axis=1)

    reach = int(CLOSEST_S * KIT_RATE_HZ / HOP)
    # The end of the recording clicks against the padding, so it is left out.
    rise_db[max(len(audio) // HOP - RISE_HOPS, 0) :] = 0
    highest_near = sliding_window_view(np.pad(rise_db, reach), 2 * reach + 1).max(axis=1)
    peaks = np.flatnonzero((rise_db >= highest_near) & (rise_db > LEAST_RISE_DB))
    attacks = [_exact_attack(padded, int(hop) * HOP + lead) for hop in peaks]
    loudness = np.array([level_db(padded[at : at + BODY_FRAMES]) for at in attacks])
    least_db = max(loudness.max(initial=-200) + SOFTEST_DB, noise_db + ABOVE_NOISE_DB, SILENCE_DB)
    found = [max(at - lead, 0) for at, db in zip(attacks, loudness, strict=True) if db > least_db]
    return [at for at in found if at > HOP or _dies_away(audio)]


def _dies_away(audio: Floats) -> bool:
    """Whether a recording that starts at full level starts with a stroke and not with noise."""
    later = audio[3 * BODY_FRAMES : 15 * BODY_FRAMES]
    quietest_db = min(map(level_db, np.array_split(later, 6))) if len(later) > 6 else 0
    return level_db(audio[:BODY_FRAMES]) > quietest_db + 6


def _exact_attack(audio: Floats, near: int) -> int:
    """The first frame whose slope stands clear of what was ringing before."""
    start = near - 4 * HOP
    slope = np.abs(np.diff(audio[start - 4 * HOP : near + 5 * HOP]))
    ringing, rest = slope[: 4 * HOP].max(), slope[4 * HOP :]
    threshold = min(max(1.5 * ringing, 0.08 * rest.max()), 0.6 * rest.max())
    return start + int(np.argmax(rest >= threshold))


def cut_strokes(audio: Floats, attacks: list[int]) -> list[Floats]:
    """Each stroke up to the next, faded at both ends, with its attack at `ATTACK_FRAME`."""
    padded = np.pad(audio - np.median(audio), (ATTACK_FRAME, 0))
    strokes = []
    for attack, following in zip(attacks, [*attacks[1:], len(audio)], strict=False):
        stroke = padded[attack : min(following - HOP, attack + int(LONGEST_S * KIT_RATE_HZ))].copy()
        if len(stroke) > 2 * BODY_FRAMES:
            fade_frames = len(stroke) // 3
            stroke[: ATTACK_FRAME - 16] *= np.linspace(0, 1, ATTACK_FRAME - 16)
            stroke[-fade_frames:] *= np.linspace(1, 0, fade_frames) ** 2
            strokes.append(stroke.astype(np.float32))
    return strokes
